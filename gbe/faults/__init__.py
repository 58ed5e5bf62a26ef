"""The fault log: what people have reported of aids."""
