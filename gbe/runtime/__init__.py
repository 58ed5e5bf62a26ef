"""What every process stands on: the clock, tasks, links, logs and tables."""
