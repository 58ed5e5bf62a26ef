"""One module for each `gbe` command, found by its name and exporting `command`."""
