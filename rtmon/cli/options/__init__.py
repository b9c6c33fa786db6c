"""Flags that several commands share, and the settings file."""
