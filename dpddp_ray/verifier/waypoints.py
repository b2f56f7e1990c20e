"""The promises to pass each waypoint in order, and to hold there.

A flight is cut into cells of time. A waypoint is passed at an instant whose flown position is near enough, and held
over cells whose whole path is. Taking the earliest each time leaves the most room for the rest.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.deadline import check_deadline
from dpddp_ray.mission.mission import Mission, Waypoint
from dpddp_ray.verifier.ledger import ROUNDING, Ledger
from dpddp_ray.verifier.tracks import Tracks, norm

_LEVELS, _PARTS, _MOST_CELLS = 12, 8, 400_000


class _Visit(NamedTuple):
    nearest: float
    held: float
    time: float
    kept: bool


def check_waypoints(ledger: Ledger, mission: Mission, tracks: Tracks, times: Sequence[Array]) -> None:
    """`times` has each agent's first cells."""
    slack, found = tracks.rounding * mission.separation, []
    for agent, task in enumerate(mission.agents):
        if task.via:
            visits = _visits(tracks, agent, task.via, times[agent], slack)
            for index, (waypoint, visit) in enumerate(zip(task.via, visits, strict=True)):
                found.append((agent, index, waypoint.within, waypoint.hold, *visit[:3]))
    if not found:
        return
    agents, indices, within, hold, nearest, held, time = np.transpose(found)
    for promise, unit, cases, margin, worst, limit in (
        ("via", "m", within > 0, 1 - (nearest - slack) / within, nearest, within),
        ("hold", "s", hold > 0, held / hold - 1, held, hold),
    ):
        ledger.record(
            promise,
            unit,
            [agents[cases].astype(np.int64)],
            margin=margin[cases],
            worst=worst[cases],
            limit=limit[cases],
            time=time[cases],
            subject=[f"via[{index:.0f}]" for index in indices[cases]],
        )


def passed(tracks: Tracks, agent: int, via: Sequence[Waypoint], times: Array, separation: float) -> int:
    """How many of its first waypoints the agent has passed and held at, between these instants."""
    visits = _visits(tracks, agent, via, times, tracks.rounding * separation)
    return next((index for index, visit in enumerate(visits) if not visit.kept), len(visits))


def _visits(tracks: Tracks, agent: int, via: Sequence[Waypoint], times: Array, slack: float) -> list[_Visit]:
    """Cells that may cross a waypoint's edge are cut until every visit is proven."""
    times = np.repeat(times, 2) if len(times) == 1 else times
    for _ in range(_LEVELS):
        check_deadline()
        positions, strays = (part[..., 0] for part in tracks.sample(np.array([agent]), times[:, None]))
        doubtful = np.zeros(len(times) - 1, dtype=bool)
        visits = list(_in_turn(via, times, positions + tracks.origin[:, None], norm(strays), slack, doubtful))
        if (
            all(visit.kept for visit in visits)
            or not doubtful.any()
            or len(times) + _PARTS * doubtful.sum() > _MOST_CELLS
        ):
            break
        shares = np.arange(1, _PARTS) / _PARTS
        times = np.union1d(times, times[:-1][doubtful, None] + np.diff(times)[doubtful, None] * shares)
    return visits


def _in_turn(
    via: Sequence[Waypoint], times: Array, positions: Array, strays: Array, slack: float, doubtful: np.ndarray
) -> Iterator[_Visit]:
    """Also marks the `doubtful` cells."""
    free_from, chords = times[0], norm(np.diff(positions))
    for waypoint in via:
        distances, radius = norm(positions - waypoint.position[:, None]), waypoint.within + slack
        inside = np.maximum(distances[:-1], distances[1:]) + strays <= radius
        doubtful |= ~inside & ((distances[:-1] + distances[1:] - chords) / 2 - strays <= radius)
        first = min(int(np.searchsorted(times, free_from)), len(times) - 1)
        closest = first + int(np.argmin(distances[first:]))
        nearest, when, held = float(distances[closest]), float(times[closest]), 0.0
        if not waypoint.hold:
            passed = times[first:][distances[first:] <= radius]
            free_from = passed[0] if len(passed) else free_from
            yield _Visit(nearest, 0.0, when, bool(len(passed)))
            continue
        edges = times[np.flatnonzero(np.diff(inside, prepend=False, append=False))]
        begins = np.maximum(edges[::2], free_from)
        stays = edges[1::2] - begins
        enough = np.flatnonzero(stays >= waypoint.hold * (1 - ROUNDING))
        if len(stays) and stays.max() > 0:
            chosen = enough[0] if len(enough) else stays.argmax()
            held, when = float(stays[chosen]), float(begins[chosen])
            free_from = when + min(held, waypoint.hold)
        yield _Visit(nearest, held, when, bool(len(enough)))
