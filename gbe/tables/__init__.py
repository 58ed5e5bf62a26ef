"""Reading a table of any kind, such as the register or a fault log, from a file as people really save it."""
