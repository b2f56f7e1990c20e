"""Speed, acceleration and jerk, from positions alone.

A divided difference of order k, times k!, is an average of the k-th derivative. Less all that rounding can add to it,
it is a value that every flight through the samples has reached. Short spans find brief breaches, and long ones
find slight breaches, since the share of rounding falls with the span.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.verifier.recorded.recording import Samples

RESOLVED = 0.05  # of a limit
_NEGLIGIBLE = 1e-3


class Peak(NamedTuple):
    value: float  # reached at the least
    time: float
    span: float = 0.0  # seconds over which rounding hides no more than RESOLVED; infinite if it always may


class Jolt(NamedTuple):
    """A jump of the velocity that is no breach: the speed at which a flight may end, when a hover follows."""

    size: float
    first: float
    last: float


def strides(samples: Samples) -> Iterator[tuple[Samples, int]]:
    """Ever wider steps: each is so many rows of these samples."""
    yield samples, 1
    for power in range((len(samples.times) - 1).bit_length() - 1):
        yield samples[:: 2**power], 2


def peak(samples: Samples, order: int, limit: float, top_speed: float, jolt: Jolt | None = None) -> Peak:
    """Of the norm of a derivative or, for a single axis, of its signed value."""
    best, resolved = Peak(0.0, float(samples.times[0])), math.inf
    for some, stride in strides(samples):
        times, values, noise = some.times, some.points, some.radii(top_speed)
        if len(times) <= order * stride:
            break
        spans = []
        for k in range(1, order + 1):
            spans.append(times[k * stride :] - times[: -k * stride])
            values = (values[stride:] - values[:-stride]) * (k / spans[-1])[:, None]
            noise = (noise[stride:] + noise[:-stride]) * (k / spans[-1])
        if noise.mean() <= RESOLVED * limit:
            resolved = min(resolved, float(spans[-1].mean()))
        begins = times[: len(noise)]
        if jolt and order > 1:  # the height, or the slope, of the B-spline by which the difference averages
            weight = 2 / spans[1] if order == 2 else 6 / spans[2] / np.minimum(spans[1][stride:], spans[1][:-stride])
            noise += jolt.size * weight * ((begins <= jolt.last) & (begins + spans[-1] >= jolt.first))
        sizes = values[:, 0] if values.shape[1] == 1 else np.sqrt(np.einsum("ij,ij->i", values, values))
        reached = (sizes - noise) / (1 + some.drift) ** order
        row = reached.argmax()
        best = max(best, Peak(float(reached[row]), float(begins[row] + spans[-1][row] / 2)))
        # Wider differences are averages of these, so none can exceed them.
        if noise.max() <= _NEGLIGIBLE * limit or (resolved < math.inf and sizes.max() <= limit):
            break
    return best._replace(span=resolved)


def peak_from_start(samples: Samples, order: int, start_time: float, velocity: Array, top_speed: float) -> Peak:
    """The acceleration, or the jerk, that it takes to get from the mission's first velocity to each sample."""
    elapsed, radii = (samples.times - start_time).clip(0), samples.radii(top_speed)
    moved = samples.points[1:] - samples.points[0] - velocity * np.diff(elapsed).cumsum()[:, None]
    noise = radii[1:] + radii[0] + top_speed * samples.drift * elapsed[1:]
    first = max(elapsed[0], samples.time_errors.max())  # the whole clock may be late by that much
    reach = ((elapsed[1:] - elapsed[0] + first) ** order - first**order) / math.factorial(order)
    needed = (np.linalg.norm(moved, axis=1) - noise) / np.maximum(reach, 1e-300)
    return Peak(float(needed.max(initial=0)), start_time)


def greatest_speed(samples: Samples, acceleration: float) -> float:
    """No flight within this limit is faster, which bounds how far a rounded time can move a position."""
    gaps, doubts = np.diff(samples.times), samples.time_errors[1:] + samples.time_errors[:-1]
    means = (samples.speeds * gaps + 2 * samples.radius) / np.maximum(gaps * (1 - samples.drift) - doubts, 1e-300)
    return float((means + acceleration * (gaps + doubts)).max(initial=0))


def last_speed(samples: Samples, acceleration: float) -> float:
    """No flight within this limit is slower at the last sample."""
    seconds = (samples.times[-1] - samples.times[:-1]) * (1 + samples.drift)
    seconds += samples.time_errors[:-1] + samples.time_errors[-1]
    lengths = np.linalg.norm(samples.points[:-1] - samples.points[-1], axis=1) - 2 * samples.radius
    return float((lengths / seconds - acceleration * seconds / 2).max(initial=0))
