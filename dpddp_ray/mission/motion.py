"""An obstacle's `velocity`, `track`, `from_time` and `until_time`."""

import math
from typing import Any

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.mission import limits
from dpddp_ray.mission.source import Keys, Source


def centred_on_track(data: dict[str, Any]) -> dict[str, Any]:
    """A track says where the centre is, so `center` may be left out."""
    track = data.get("track")
    if data["shape"] == "polygon" or data.get("center") or not (isinstance(track, list) and track):
        return data
    return (
        data | {"center": track[0][1 : 3 if data["shape"] == "circle" else 4]} if isinstance(track[0], list) else data
    )


def motion_of(
    entry: dict[str, Any], dimension: int | None, keys: Keys, source: Source
) -> tuple[Array, tuple[float, float]] | None:
    """Its `track` and `during`. None for an obstacle that always stands still, or once its problems are reported."""
    during = (entry.get("from_time", 0.0), entry.get("until_time", math.inf))
    anchor = entry.get("center") or entry.get("points", [[0.0, 0.0]])[0]
    rows, key = [[0.0, *anchor]], "track"
    if during[0] >= during[1]:
        source.report((*keys, "until_time"), f"must be after from_time, {during[0]:g}")
    if "velocity" in entry and "track" in entry:
        source.report((*keys, "track"), "give a velocity or a track, not both")
    elif "velocity" in entry:
        travel = limits.LATEST * np.pad(entry["velocity"], (0, 3 - len(entry["velocity"])))
        rows, key = [[0.0, 0.0, 0.0, 0.0], [limits.LATEST, *travel]], "velocity"
    elif "track" in entry:
        rows = entry["track"]
    if len({len(row) for row in rows}) > 1:
        source.report((*keys, key), "every row needs the same values: t, x, y and perhaps z")
        return None
    track = np.pad(np.array(rows), ((0, 0), (0, 4 - len(rows[0]))))
    if key == "track":  # from positions to offsets; a shape without a centre's height follows the changes of z
        track[:, 1:3] -= anchor[:2]
        track[:, 3] -= anchor[2] if len(anchor) == 3 and len(rows[0]) == 4 else track[0, 3]
    for row in np.flatnonzero(np.diff(track[:, 0]) <= 0)[:1].tolist():
        cause = f"its times must rise, but {track[row + 1, 0]:g} follows {track[row, 0]:g}"
        source.report((*keys, key, row + 1), cause)
    if dimension == 2 and track[:, 3].any():
        source.report((*keys, key), "it moves in z, but no vehicle is 3D")
    return (track, during) if track[:, 1:].any() or during != (0, math.inf) else None
