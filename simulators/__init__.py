"""Stand-ins for the equipment around GBE, each with faults to order."""
