"""The commands. Each turns flags into a call of the public API, and prints the result."""
