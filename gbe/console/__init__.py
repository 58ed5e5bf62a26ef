"""The web interface. It runs as a process of its own, and reads and writes only through SQL."""
