"""The terminal: logs, progress bars, the live view and stop signals."""
