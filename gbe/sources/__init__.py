"""A sub-package for each way that news of an aid arrives. Each turns it into sessions."""
