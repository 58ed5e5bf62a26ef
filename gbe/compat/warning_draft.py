"""From before SQL decided whether a buoy is adrift."""

# A buoy that is this far outside its guard ring is no longer on its mooring.
ADRIFT_M = 1852
