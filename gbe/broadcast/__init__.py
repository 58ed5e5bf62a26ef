"""What GBE says to ships: synthetic and virtual AIS, and the count of what went on the air."""
