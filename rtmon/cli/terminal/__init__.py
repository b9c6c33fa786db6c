"""Terminal output: logs, progress bars and the live view."""
