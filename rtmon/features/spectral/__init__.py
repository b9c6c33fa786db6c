"""Spectral features: band power, envelopes and cross-frequency coupling."""
