"""Maximum-likelihood fits and log densities for angles, amplitudes and proportions.

A fit takes values of shape (n_rows, n_values), ignores NaN, and returns two parameters
for each row, shape (2, n_rows). Every row must hold at least one value. ``weights``,
of shape (n_values,), count as repetitions.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

_MAX_STEPS = 200
# Identical values have no finite fit, so every fit stops this short of the limit.
_MARGIN = 1e-9


def fit_wrapped_cauchy(
    angles: NDArray, weights: NDArray | float = 1.0
) -> NDArray[np.float64]:
    """Return the mean direction μ and concentration ρ (Kent and Tyler 1988)."""
    present = np.isfinite(angles)
    angles = np.where(present, angles, 0.0)
    points = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    counts = (present * weights)[:, None]
    eta = np.zeros((len(angles), 1, 2))
    for _ in range(_MAX_STEPS):
        pulls = counts / (1 - eta @ points)
        previous, eta = eta, pulls @ points.swapaxes(1, 2)
        eta *= (1 - _MARGIN) / pulls.sum(axis=2, keepdims=True)
        if np.abs(eta - previous).max() < 1e-8:
            break
    x, y = eta[:, 0].T
    length = np.hypot(x, y)
    return np.array([np.arctan2(y, x), length / (1 + np.sqrt(1 - length**2))])


def log_wrapped_cauchy(angles: NDArray, mu: NDArray, rho: NDArray) -> NDArray:
    """Return the log of (1 − ρ²) / (2π (1 + ρ² − 2ρ cos(θ − μ)))."""
    spread = 1 + rho**2 - 2 * rho * np.cos(angles - mu)
    return np.log((1 - rho**2) / (2 * np.pi)) - np.log(spread)


def fit_rice(
    amplitudes: NDArray, weights: NDArray | float = 1.0
) -> NDArray[np.float64]:
    """Return the steady amplitude ν and the noise's SD σ (Sijbers et al. 1998)."""
    rows = zip(*_with_shares(amplitudes, weights), strict=True)
    return np.array([_fit_one_rice(*row) for row in rows]).T


def _fit_one_rice(amplitudes: NDArray, shares: NDArray) -> tuple[float, float]:
    rms = np.sqrt(shares @ amplitudes**2)
    scaled = amplitudes / rms

    # At the maximum ν² + 2σ² is the mean square, which leaves one unknown.
    def excess(nu: float) -> float:
        argument = scaled * (2 * nu / (1 - nu**2))
        return shares @ (scaled * special.i1e(argument) / special.i0e(argument)) - nu

    lowest, highest = 0.01, 1 - _MARGIN
    if excess(lowest) <= 0:  # tails as heavy as a Rayleigh's, or heavier
        nu = 0.0
    elif excess(highest) >= 0:
        nu = highest
    else:
        nu = optimize.brentq(excess, lowest, highest, xtol=1e-10)
    return nu * rms, np.sqrt((1 - nu**2) / 2) * rms


def log_rice(amplitudes: NDArray, nu: NDArray, sigma: NDArray) -> NDArray:
    """Return the log of (x / σ²) exp(−(x² + ν²) / 2σ²) I₀(xν / σ²)."""
    x, b = amplitudes / sigma, nu / sigma
    return np.log(x * special.i0e(x * b) / sigma) - (x - b) ** 2 / 2


def fit_beta(
    proportions: NDArray, weights: NDArray | float = 1.0
) -> NDArray[np.float64]:
    """Return the shapes a and b, by Newton's method from the moments' estimate."""
    x, shares = _with_shares(np.clip(proportions, _MARGIN, 1 - _MARGIN), weights)
    mean = np.vecdot(shares, x)
    variance = np.vecdot(shares, (x - mean[:, None]) ** 2)
    size = np.clip(mean * (1 - mean) / (variance + _MARGIN**2) - 1, 1e-3, 1e6)
    shapes = size * np.array([mean, 1 - mean])
    free = size < 1e6
    mean_logs = np.vecdot(shares[free], [np.log(x[free]), np.log1p(-x[free])])
    for _ in range(_MAX_STEPS):
        current = shapes[:, free]
        total = current.sum(axis=0)
        slope = mean_logs - special.digamma(current) + special.digamma(total)
        own, shared = special.polygamma(1, current), special.polygamma(1, total)
        coupling = (slope / own).sum(axis=0) / (1 / shared - (1 / own).sum(axis=0))
        step = (slope + coupling) / own
        shapes[:, free] = np.maximum(current + step, current / 10)
        if np.all(np.abs(step) < 1e-8 * current):
            break
    return shapes


def log_beta(proportions: NDArray, a: NDArray, b: NDArray) -> NDArray:
    """Return the log of x^(a − 1) (1 − x)^(b − 1) / B(a, b)."""
    x = np.clip(proportions, _MARGIN, 1 - _MARGIN)
    return (a - 1) * np.log(x) + (b - 1) * np.log1p(-x) - special.betaln(a, b)


def _with_shares(values: NDArray, weights: NDArray | float) -> tuple[NDArray, NDArray]:
    """Return values, and their shares of each row. NaN becomes ½, with no share."""
    present = np.isfinite(values)
    counts = present * weights
    return np.where(present, values, 0.5), counts / counts.sum(axis=1, keepdims=True)
