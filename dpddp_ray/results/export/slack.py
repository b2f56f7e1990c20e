"""By how many seconds a vehicle may be off its schedule before it comes too close to another."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from dpddp_ray.arrays import Array
from dpddp_ray.mission import Mission
from dpddp_ray.verifier.boxes import Forest, close_boxes
from dpddp_ray.verifier.curves import Curve

_BATCH = 100_000  # pairs of legs
_INSIDE = 1 - 1e-8  # a squared distance in separations: vehicles that only touch are far enough apart


def slack(mission: Mission, lines: Sequence[Curve]) -> tuple[float, int, int]:
    """The least |t - s| at which one agent's place at t is within the separation of another's at s, and the two.

    Infinite if no two of the polylines come that close.
    """
    agent = np.concatenate([np.full(len(line.times) - 1, number) for number, line in enumerate(lines)])
    begin, seconds = np.concatenate([np.array([line.times[:-1], np.diff(line.times)]) for line in lines], axis=1)
    scaled = [line.points[:, : mission.dimension] * mission.to_sphere / mission.separation for line in lines]
    first, last = (np.vstack([points[part] for points in scaled]) for part in (np.s_[:-1], np.s_[1:]))
    velocity = (last - first) / seconds[:, None]
    forest = Forest(*(part.T[:, None] for part in (np.minimum(first, last), np.maximum(first, last), first)))
    pairs = np.array(close_boxes(forest, forest, 1.0)[1:] if len(agent) > 1 else [[], []], dtype=int)
    pairs, least = pairs[:, agent[pairs[0]] != agent[pairs[1]]], (math.inf, 0, 0)
    for one, other in (pairs[:, done : done + _BATCH] for done in range(0, pairs.shape[1], _BATCH)):
        with np.errstate(all="ignore"):
            legs = (first[one] - first[other], velocity[one], velocity[other], seconds[one], seconds[other])
            leads = np.array(list(_extreme_leads(*legs))) + begin[one] - begin[other]
        gaps = np.nan_to_num(np.maximum(np.fmin.reduce(leads), -np.fmax.reduce(leads)), nan=np.inf, posinf=np.inf)
        best = gaps.argmin()
        earlier, later = sorted(agent[[one[best], other[best]]].tolist())
        least = min(least, (max(float(gaps[best]), 0.0), earlier, later))
    return least


def _extreme_leads(offset: Array, ours: Array, theirs: Array, our_end: Array, their_end: Array) -> Iterator[Array]:
    """Values of t - s, or NaN, among which are the extremes where |offset + ours t - theirs s| <= 1 on both legs.

    That set is an ellipse cut by a rectangle, so an extreme lies on a side, or where a line of equal t - s touches it.
    """
    for end in (0, 1):
        t, s = end * our_end, end * their_end
        yield from (t - each for each in _within(offset + ours * t[:, None], -theirs, their_end))
        yield from (each - s for each in _within(offset - theirs * s[:, None], ours, our_end))
    closing = ours - theirs

    def along(vectors: Array) -> Array:
        return _dot(vectors, closing) / _dot(closing, closing)

    for lead in _roots(*(vectors - along(vectors)[:, None] * closing for vectors in (offset, ours))):
        s = -along(offset + ours * lead[:, None])
        yield np.where(_between(s, their_end) & _between(s + lead, our_end), lead, np.nan)


def _within(point: Array, velocity: Array, end: Array) -> tuple[Array, Array]:
    """The first and the last instant from 0 to `end` at which a moving point is in the unit ball, or NaN."""
    low, high = _roots(point, velocity)
    stays = ~velocity.any(axis=1) & (_dot(point, point) <= _INSIDE)
    low, high = np.where(stays, 0, np.maximum(low, 0)), np.where(stays, end, np.minimum(high, end))
    return np.where(low <= high, low, np.nan), np.where(low <= high, high, np.nan)


def _roots(point: Array, velocity: Array) -> tuple[Array, Array]:
    """When it enters the ball and when it leaves."""
    nearest = -_dot(point, velocity) / _dot(velocity, velocity)
    miss = point + velocity * nearest[:, None]
    half = np.sqrt((_INSIDE - _dot(miss, miss)) / _dot(velocity, velocity))
    return nearest - half, nearest + half


def _dot(one: Array, other: Array) -> Array:
    return (one * other).sum(axis=1)


def _between(time: Array, end: Array) -> NDArray[np.bool_]:
    return (time >= 0) & (time <= end)
