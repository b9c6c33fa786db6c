"""The web routes: the live view, which the dashboard has too, and the app's own."""
