"""Connectivity features: PLV, coherence and MVAR measures."""
