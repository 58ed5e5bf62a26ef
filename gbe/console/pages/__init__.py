"""The console's pages. Each module here exports `page`, and is found by itself."""
