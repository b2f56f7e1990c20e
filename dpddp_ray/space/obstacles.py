"""A mission's obstacles and bounds as the kernels take them: convex shapes, and a grid that says which are near."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpddp_ray.arrays import Array, Indices, repeated
from dpddp_ray.compiling import inner_kernel, kernel
from dpddp_ray.mission.mission import Mission, Obstacle
from dpddp_ray.space.merging import convex_pieces
from dpddp_ray.space.shapes import (
    DISC,
    HALF_X,
    KIND,
    LOW,
    POLYGON,
    SHAPE_COLUMNS,
    SPHERE,
    WALL,
    X,
    distance,
    is_beyond,
    nearest_on_chord,
)
from dpddp_ray.space.vectors import Vector, mix, norm, point

REACH = 0.5  # separations beyond the clearance
_MOST_CELLS, _MOST_ENTRIES, _ENTRIES_A_SHAPE = 250_000, 2_000_000, 12


class Obstacles(NamedTuple):
    """Read-only, and shared by the agents of a process.

    A chord no longer than `stride` can come within `clearance + reach` only of the shapes that `near` gives for its
    middle.
    """

    shapes: Array = np.empty((0, SHAPE_COLUMNS))
    corners: Array = np.empty((0, 5))
    everywhere: int = 0  # so many shapes, the last, are near every place: the walls of the bounds
    starts: Indices = np.zeros(1, np.int64)  # by cell, into `members`
    members: Indices = np.empty(0, np.int64)
    west: float = 0.0
    south: float = 0.0
    cell: float = 1.0
    columns: int = 0
    rows: int = 0
    clearance: float = 0.0
    reach: float = 0.0
    stride: float = math.inf


def index_obstacles(mission: Mission, origin: Array) -> Obstacles:
    shapes, corners = convex_shapes(mission.obstacles, mission.separation, origin)
    walls, reach = _walls(mission.bounds - origin), REACH * mission.separation
    plain = Obstacles(np.vstack([shapes, walls]), corners, len(walls), clearance=mission.clearance, reach=reach)
    if not len(shapes):
        return plain
    low, high = (shapes[:, X : X + 2] + sign * shapes[:, HALF_X:] for sign in (-1, 1))
    extent = high.max(axis=0) - low.min(axis=0) + 2 * (mission.clearance + reach)
    cells = min(400 * len(shapes), _MOST_CELLS)
    cell = max(1.5 * mission.separation, math.sqrt(extent.prod() / cells), extent.max() / cells)
    while True:
        cover = mission.clearance + reach + cell / 2
        corner = low.min(axis=0) - cover
        first, last = (((edge - corner) // cell).astype(np.int64).clip(0) for edge in (low - cover, high + cover))
        counts = (last - first + 1).prod(axis=1)
        if counts.sum() <= max(_MOST_ENTRIES, _ENTRIES_A_SHAPE * len(shapes)):
            break
        cell *= 2
    members, ranks = repeated(counts)
    up, across = np.divmod(ranks, (last - first + 1)[members, 0])
    columns, rows = (last.max(axis=0) + 1).tolist()
    homes = (first[members, 1] + up) * columns + first[members, 0] + across
    starts = np.concatenate([[0], np.cumsum(np.bincount(homes, minlength=rows * columns))])
    return plain._replace(
        starts=starts,
        members=members[np.argsort(homes, kind="stable")],
        west=float(corner[0]),
        south=float(corner[1]),
        cell=float(cell),
        columns=columns,
        rows=rows,
        stride=float(cell),
    )


def with_disc(obstacles: Obstacles, centre: Array, radius: float) -> Obstacles:
    """One more obstacle, of unbounded height."""
    shapes = np.vstack([obstacles.shapes, [DISC, *centre, radius, -np.inf, np.inf, 0, 0, radius, radius]])
    return obstacles._replace(shapes=shapes, everywhere=obstacles.everywhere + 1)


def without_floor(obstacles: Obstacles) -> Obstacles:
    """Without the bounds on z, for what keeps them by itself."""
    level = (obstacles.shapes[:, KIND] == WALL) & (obstacles.shapes[:, LOW] != 0)
    if not level.any():
        return obstacles
    return obstacles._replace(shapes=obstacles.shapes[~level], everywhere=obstacles.everywhere - int(level.sum()))


@inner_kernel
def near(obstacles: Obstacles, a: Vector, b: Vector) -> tuple[int, int]:
    """The range of entries for a short chord. `shape_of` turns each into a shape."""
    column = ((a[0] + b[0]) / 2 - obstacles.west) / obstacles.cell
    row = ((a[1] + b[1]) / 2 - obstacles.south) / obstacles.cell
    if 0 <= column < obstacles.columns and 0 <= row < obstacles.rows:
        cell = int(row) * obstacles.columns + int(column)
        return obstacles.starts[cell], obstacles.starts[cell + 1] + obstacles.everywhere
    return 0, obstacles.everywhere


@inner_kernel
def shape_of(obstacles: Obstacles, entry: int, end: int) -> tuple[int, float]:
    """The shape, and the distance to keep from it."""
    shape = obstacles.members[entry] if end - entry > obstacles.everywhere else len(obstacles.shapes) - end + entry
    return shape, 0.0 if obstacles.shapes[shape, KIND] == WALL else obstacles.clearance


@inner_kernel
def room_along(obstacles: Obstacles, start: Vector, stop: Vector, most: float) -> float:
    """By how much a straight line keeps more than the clearance; at most `most`, which may be up to `reach`."""
    shapes, line = obstacles.shapes, mix(1.0, stop, -1.0, start)
    parts, room = int(norm(line) / obstacles.stride) + 1, most
    for part in range(parts):
        a, b = mix(1.0, start, part / parts, line), mix(1.0, start, (part + 1) / parts, line)
        first, end = near(obstacles, a, b)
        for entry in range(first, end):
            shape, keep = shape_of(obstacles, entry, end)
            if not is_beyond(shapes, shape, a, b, max(keep + room, 0.0)):
                at_b = distance(shapes, obstacles.corners, shape, b)
                room = min(room, nearest_on_chord(shapes, obstacles.corners, shape, a, b, at_b)[0][0] - keep)
    return room


@kernel
def rooms(obstacles: Obstacles, starts: Array, stops: Array, most: float) -> Array:
    """`room_along` for rows of x, y, z. A line may be a point."""
    found = np.empty(len(starts))
    for line in range(len(starts)):
        found[line] = room_along(obstacles, point(starts, line), point(stops, line), most)
    return found


def convex_shapes(obstacles: Sequence[Obstacle], separation: float, origin: Array) -> tuple[Array, Array]:
    rows, outlines, rectangles = [], defaultdict(list), defaultdict(list)
    floor = origin[2] if len(origin) == 3 else 0.0
    for obstacle in obstacles:
        if obstacle.shape == "map":  # merged already
            rectangles[obstacle.heights].append(obstacle.outline)
        elif len(obstacle.outline) > 1:
            outlines[obstacle.heights].append(obstacle.outline - origin[:2])
        else:
            kind, radius = SPHERE if obstacle.shape == "sphere" else DISC, obstacle.radius
            centre, heights = obstacle.outline[0] - origin[:2], np.subtract(obstacle.heights, floor)
            rows.append([kind, *centre, radius, *heights, 0, 0, radius, radius])
    groups = [(heights, convex_pieces(alike, 1e-6 * separation), 0.0) for heights, alike in outlines.items()]
    shapes, corners, count = [np.array(rows, dtype=float).reshape(-1, SHAPE_COLUMNS)], [np.empty((0, 5))], 0
    for heights, pieces, shift in (*groups, *((*group, origin[:2]) for group in rectangles.items())):
        points, ends = np.concatenate(pieces) - shift, np.cumsum([*map(len, pieces)])
        firsts, following = np.append(0, ends[:-1]), np.arange(1, len(points) + 1)
        following[ends - 1] = firsts
        edges = points[following] - points
        lengths = np.hypot(*edges.T)[:, None]
        corners.append(np.hstack([points, edges / lengths, lengths]))
        low, high = np.minimum.reduceat(points, firsts), np.maximum.reduceat(points, firsts)
        columns = (POLYGON, *(high + low).T / 2, 0.0, *np.subtract(heights, floor), count + firsts, count + ends)
        shapes.append(np.column_stack(np.broadcast_arrays(*columns, *(high - low).T / 2)))
        count += len(points)
    return np.concatenate(shapes), np.concatenate(corners)


def _walls(bounds: Array) -> Array:
    rows = []
    for limits, sign in zip(bounds, (1.0, -1.0), strict=True):
        for axis in np.flatnonzero(np.isfinite(limits)):
            x, y, z = sign * np.eye(3)[axis]
            rows.append([WALL, x, y, 0.0, z, sign * limits[axis], 0, 0, 0, 0])
    return np.array(rows, dtype=float).reshape(-1, SHAPE_COLUMNS)
