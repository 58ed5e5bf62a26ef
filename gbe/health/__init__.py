"""How the daemon is doing, for Nagios and Prometheus."""
