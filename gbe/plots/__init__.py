"""Every plot, as SVG. Values go in and markup comes out. Only svg.py writes the markup itself."""
