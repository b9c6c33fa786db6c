"""A run's options: one table of them, and one merge of all that gives them."""
