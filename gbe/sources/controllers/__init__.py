"""Controllers: their connections, and turning their sessions into reports."""
