"""The named numbers that aids report, and what is forecast from them."""
