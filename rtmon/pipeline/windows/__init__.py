"""Windowing: sliding windows, epochs, and windows of ICA sources."""
