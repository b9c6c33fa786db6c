"""Features of empirical mode decomposition (EMD)."""
