"""Turn rate, least speed and heading, from the positions of a vehicle that moves along its heading."""

import math
from typing import NamedTuple

import numpy as np

from dpddp_ray.arrays import Array, Indices
from dpddp_ray.models import Envelope
from dpddp_ray.verifier.recorded.rates import RESOLVED, Peak, strides
from dpddp_ray.verifier.recorded.recording import Samples

_SKIPS = (0, 3, 15)  # chords between the two that are compared; a wider pair shows a slighter breach


class _Chords(NamedTuple):
    """The heading at either end of a chord is within `doubt` of its direction, plus what `lag` seconds can turn."""

    direction: Array
    doubt: Array
    lag: Array


class Steering:
    def __init__(self, envelope: Envelope, climbs: bool) -> None:
        self._rate, self._top = envelope.turn_rate, envelope.top_speed
        steepest = min(max(envelope.climb_rate, envelope.sink_rate) / self._top, 1) if climbs else 0
        self._level = math.sqrt(1 - steepest**2)  # the least share of its speed that is horizontal
        self._least = envelope.least_speed * self._level
        self._reverses = envelope.least_speed < 0

    def turn_rate(self, samples: Samples, start_time: float, heading: float) -> Peak:
        """The limit times the greatest share of the possible turn that two chords, or the start and one, show."""
        best, span = Peak(0.0, start_time), math.inf
        for some, stride in strides(samples):
            rows = np.arange(len(some.times) - stride)
            direction, doubt, lag = self._chords(some, rows, rows + stride)
            waited = max(some.times[0] - start_time, 0) + some.time_errors.max()
            if len(rows):
                seconds = float((some.times[stride:] - some.times[:-stride]).mean())
                if np.quantile(doubt, 0.25) <= RESOLVED * self._rate * seconds:
                    span = min(span, 2 * seconds)
                turn = self._angle(direction[0] - heading) - doubt[0]
                best = max(best, Peak(float(turn / (waited + lag[0])), start_time))
            for skip in _SKIPS:
                one, other = rows[: -stride * (skip + 1)], rows[stride * (skip + 1) :]
                if len(one):
                    begin, end = some.times[one + stride], some.times[other]
                    between = (end - begin) * (1 + some.drift) + 2 * some.time_errors.max() * (skip > 0)
                    turn = self._angle(direction[other] - direction[one]) - doubt[one] - doubt[other]
                    rates = turn / (between + lag[one] + lag[other])
                    best = max(best, Peak(float(rates.max()), float((begin + end)[rates.argmax()] / 2)))
        return best._replace(span=span)

    def least_speed(self, samples: Samples) -> Peak:
        """A speed that it has gone below: even in its tightest turn it would have covered more at a higher one."""
        best = Peak(self._top, float(samples.times[0]))
        for some, stride in strides(samples):
            seconds = (some.times[stride:] - some.times[:-stride]) * (1 - some.drift)
            seconds -= some.time_errors[stride:] + some.time_errors[:-stride]
            half_turn = self._rate * seconds / 2
            straight = np.where((half_turn > 0) & (half_turn < np.pi / 2), 2 * np.sin(half_turn) / self._rate, 0)
            lengths = np.linalg.norm(some.points[stride:, :2] - some.points[:-stride, :2], axis=1) + 2 * some.radius
            if len(speeds := lengths / (straight * self._level)):
                best = min(best, Peak(float(speeds.min()), float(some.times[speeds.argmin()])))
        return best

    def heading_error(self, samples: Samples, heading: float, later: float) -> float:
        """In radians, at the least, up to `later` seconds after the last sample."""
        rows = np.arange(len(samples.times) - 1)
        direction, doubt, lag = self._chords(samples, rows, np.full_like(rows, len(rows)))
        return float((self._angle(direction - heading) - doubt - self._rate * (lag + later)).max(initial=0))

    def _chords(self, samples: Samples, first: Indices, last: Indices) -> _Chords:
        east, north = (samples.points[last, :2] - samples.points[first, :2]).T
        seconds = (samples.times[last] - samples.times[first]) * (1 + samples.drift)
        seconds += samples.time_errors[first] + samples.time_errors[last]
        blur = 2 * samples.radius + self._reverses * self._top * self._rate * seconds**2 / 2  # shunting moves sideways
        length = np.hypot(east, north)
        known = (blur < length) & (self._rate * seconds <= np.pi / 2)
        doubt = np.where(known, np.arcsin(np.minimum(blur / length, 1)), np.pi)
        # A chord's direction is a mean of headings, weighted by speed: at a steady speed, that of its middle.
        share = 1e-9 if self._reverses else self._top / (self._top + self._least)
        return _Chords(np.arctan2(north, east), doubt, share * seconds)

    def _angle(self, turn: Array) -> Array:
        period = np.pi if self._reverses else 2 * np.pi
        return np.abs((turn + period / 2) % period - period / 2)
