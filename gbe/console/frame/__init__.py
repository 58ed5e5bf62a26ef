"""What every page is built from: its declaration, the request, the navigation and the templates."""
