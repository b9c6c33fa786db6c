"""Cross-validation, permutation tests and scores."""
