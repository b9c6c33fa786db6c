"""The report of a group comparison."""
