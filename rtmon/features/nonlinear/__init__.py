"""Nonlinear features: fractal dimensions, DFA and mutual information."""
