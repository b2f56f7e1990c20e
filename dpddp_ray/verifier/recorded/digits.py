"""How coarsely numbers were rounded. The values tell, since zeros may have been added or dropped afterwards."""

import numpy as np
from numpy.typing import NDArray

from dpddp_ray.arrays import Array

COARSE = 0.01  # metres: numbers with so few digits may also be exact
MANY_ROWS = 20

_MOST_DECIMALS = 9
_FINE_TIMES = 0.01  # seconds


def rounding_step(values: Array) -> float:
    """The coarsest step, up to 1, that a fixed number of decimals or of significant digits explains; 0 for none."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    decimals = _decimals(sizes)
    step = 0.0 if decimals is None else 10.0**-decimals
    exponents = np.floor(np.log10(sizes))
    mantissas = sizes / 10**exponents
    if digits := _decimals(mantissas):
        step = max(step, 10.0 ** (exponents[~_is_whole(mantissas * 10 ** (digits - 1))].max() - digits))
    return min(float(step), 1.0)


def looks_exact(times: Array, points: Array, step: float) -> bool:
    """Rounding makes a path jitter. Long runs of exactly steady acceleration, with no zigzag, are not rounded."""
    gaps = np.diff(times)[:, None]
    velocities = np.diff(points, axis=0) / gaps
    moving = np.count_nonzero(velocities.any(axis=1))
    if moving < MANY_ROWS:
        return False
    bends = np.diff(velocities, axis=0) / (gaps[1:] + gaps[:-1])
    sags = bends * gaps[1:] * gaps[:-1] / step  # of each point from the line between its neighbours
    slight = (np.abs(sags) > 1e-4) & (np.abs(sags) <= 1)
    zigzags = slight[1:] & slight[:-1] & (sags[1:] * sags[:-1] < 0)
    unsteady = (np.abs(np.diff(bends, axis=0)) * gaps[1:-1] ** 2 > 1e-4 * step).any(axis=1)
    return bool(not zigzags.any() and np.count_nonzero(unsteady) < moving / 4)


def clock_errors(times: Array, step: float) -> tuple[Array, float]:
    """How far each time may be off, and by what share the whole clock may run slow.

    Evenly spaced times and whole seconds are taken to be exact, but for a drift too small to show in the last digit.
    """
    gaps, errors = np.diff(times), np.full(len(times), step / 2 if step < 1 else 0.0)
    if not step:
        return errors + min(np.spacing(np.float32(times[-1])), 1e-4) * (times == times.astype(np.float32)).all(), 0.0
    if len(gaps) < 4 or np.ptp(gaps[1:-1]) > step / 2:
        return errors, 0.0
    errors[1:-1] = 0
    errors[[0, -1]] *= 2 * (np.abs(gaps[[0, -1]] - gaps[1]) > step / 2)
    return errors, min(step, _FINE_TIMES) / float(times[-1] - times[0])


def _decimals(sizes: Array) -> int | None:
    for decimals in range(_MOST_DECIMALS + 1):
        if all(_is_whole(some * 10**decimals).all() for some in (sizes[::101], sizes)):
            return decimals
    return None


def _is_whole(values: Array) -> NDArray[np.bool_]:
    return np.abs(values - np.rint(values)) <= 1e-6 + 1e-15 * values
