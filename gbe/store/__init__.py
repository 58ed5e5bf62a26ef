"""PostgreSQL: finding it, setting it up, and what the daemon keeps there."""
