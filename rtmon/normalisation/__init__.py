"""Normalisation: baselines and z-scores."""
