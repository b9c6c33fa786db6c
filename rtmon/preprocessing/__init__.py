"""Preprocessing: filters, line noise, signal quality, ICA and the filter bank."""
