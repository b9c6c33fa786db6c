"""The report on one or more recorded sessions."""
