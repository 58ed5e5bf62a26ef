"""Every plot, as SVG. Values go in and markup comes out; svg.py is the only module that spells it."""
