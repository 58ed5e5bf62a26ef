"""What every process needs: the clock, tasks, network links, logs and tables."""
