"""Parts that a few related pages share."""
