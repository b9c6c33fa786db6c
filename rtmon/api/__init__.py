"""The public functions that join the parts below: one for each job that a command does."""
