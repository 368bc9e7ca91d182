"""Fit the models that `network.small_network` reads, with scipy alone."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from bbcut.analysis.signal import Floats

Loss = Callable[[Floats], tuple[float, Floats]]  # from each row's log odds to the loss and its gradient


def fit_small_network(rows: Floats, loss: Loss, width: int, decay: float, members: int) -> dict[str, np.ndarray]:
    """Several networks from different starts, averaged into one, which is steadier on sounds unlike the clips."""
    mean, spread = rows.mean(axis=0), rows.std(axis=0) + 0.1
    standard = ((rows - mean) / spread).astype(np.float32)
    fits = [_fit(standard, loss, width, decay, seed) for seed in range(members)]
    hidden = np.concatenate([fit[0] for fit in fits], axis=1)
    direct = np.mean([fit[2] for fit in fits], axis=0)
    arrays = {
        "hidden": hidden[:-1] / spread[:, None],
        "hidden.bias": hidden[-1] - mean / spread @ hidden[:-1],
        "out": np.concatenate([fit[1] for fit in fits]) / members,
        "direct": direct[:-1] / spread,
        "out.bias": direct[-1] - mean / spread @ direct[:-1],
    }
    return {name: np.asarray(array, np.float32) for name, array in arrays.items()}


def _fit(rows: Floats, loss: Loss, width: int, decay: float, seed: int) -> tuple[Floats, Floats, Floats]:
    """The hidden layer, its weights in the output, and the direct path. A last row holds the biases."""
    rows = np.c_[rows, np.ones(len(rows), np.float32)]
    size = rows.shape[1]

    def unpacked(flat: Floats) -> tuple[Floats, Floats, Floats]:
        hidden, out, direct = np.split(flat.astype(np.float32), [size * width, (size + 1) * width])
        return hidden.reshape(size, width), out, direct

    def cost(flat: Floats) -> tuple[float, Floats]:
        hidden, out, direct = unpacked(flat)
        active = np.tanh(rows @ hidden)
        value, slope = loss(active @ out + rows @ direct)
        slope = slope.astype(np.float32)
        inner = rows.T @ (slope[:, None] * out * (1 - active**2))
        gradient = np.concatenate([inner.ravel(), active.T @ slope, rows.T @ slope])
        return value + decay * flat @ flat, gradient + 2 * decay * flat

    start = np.random.default_rng(seed).normal(0, 0.1, (size + 1) * width + size)
    return unpacked(minimize(cost, start, jac=True, method="L-BFGS-B", options={"maxiter": 200}).x)
