"""Autoregressive systems whose connectivity is known."""

import numpy as np

FIVE_NODES = np.zeros((3, 5, 5))
"""(lags, receivers, senders): node 1 drives 2, 3 and 4, and 4 and 5 drive each other."""
FIVE_NODES[0, 0, 0], FIVE_NODES[1, 0, 0] = 0.95 * np.sqrt(2), -0.9025
FIVE_NODES[1, 1, 0], FIVE_NODES[2, 2, 0], FIVE_NODES[1, 3, 0] = 0.5, -0.4, -0.5
FIVE_NODES[0, 3:, 3:] = 0.25 * np.sqrt(2) * np.array([[1, 1], [-1, 1]])

DIRECT = FIVE_NODES.any(axis=0)
REACHED = np.linalg.matrix_power(DIRECT | np.eye(5, dtype=bool), 5)


def simulate(coefficients, samples, noise=None, *, seed=0, run_in=200):
    order, channels, _ = coefficients.shape
    x = np.random.default_rng(seed).normal(size=(samples + run_in, channels))
    if noise is not None:
        x = x @ np.linalg.cholesky(noise).T
    oldest_first = np.hstack(coefficients[::-1])
    for t in range(order, len(x)):
        x[t] += oldest_first @ x[t - order : t].ravel()
    return x[run_in:]


def analytic(coefficients, cycles):
    """PDC and DTF, each (frequencies, receivers, senders)."""
    turns = np.exp(-2j * np.pi * np.outer(cycles, np.arange(1, len(coefficients) + 1)))
    filters = np.eye(coefficients.shape[1]) - np.tensordot(turns, coefficients, 1)
    transfer = np.linalg.inv(filters)
    return (
        np.abs(filters) / np.linalg.norm(filters, axis=1, keepdims=True),
        np.abs(transfer) / np.linalg.norm(transfer, axis=2, keepdims=True),
    )
