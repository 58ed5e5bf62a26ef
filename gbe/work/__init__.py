"""What follows an alarm: jobs, causes, inspections, and the list of work for the tender."""
