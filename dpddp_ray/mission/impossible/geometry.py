"""Distances to obstacles, and which points lie near which obstacle."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from dpddp_ray.arrays import Array, Indices
from dpddp_ray.mission.mission import Mission, Obstacle


def rounding(mission: Mission) -> float:
    """A distance that falls short of its limit by less than this is given the benefit of the doubt."""
    return 1e-6 * mission.separation


def ends(mission: Mission) -> tuple[Array, Array]:
    """The positions of the starts and of the goals, each (agents, dimension)."""
    positions = np.array([(task.start[: mission.dimension], task.goal[: mission.dimension]) for task in mission.agents])
    return positions[:, 0], positions[:, 1]


def signed_distance(obstacle: Obstacle, points: Array, heights: Array | float = 0.0) -> Array:
    """From the obstacle's surface to points (..., 2) at `heights`; negative inside."""
    low, high = obstacle.heights
    above = np.maximum(low - heights, heights - high)
    if len(obstacle.outline) > 1:
        beside = _polygon_distance(obstacle.outline, points)
    else:
        from_axis = np.linalg.norm(points - obstacle.outline[0], axis=-1)
        if obstacle.shape == "sphere":
            return np.hypot(from_axis, above) - obstacle.radius
        beside = from_axis - obstacle.radius
    return np.hypot(np.maximum(beside, 0), np.maximum(above, 0)) + np.minimum(np.maximum(beside, above), 0)


def footprint(obstacle: Obstacle) -> tuple[Array, Array]:
    """The least and the greatest x and y."""
    return obstacle.outline.min(axis=0) - obstacle.radius, obstacle.outline.max(axis=0) + obstacle.radius


def footprints(obstacles: Sequence[Obstacle]) -> Array:
    """(obstacles, 2, 2): the `footprint` of each."""
    if not obstacles:
        return np.empty((0, 2, 2))
    outlines, radii = (
        [obstacle.outline for obstacle in obstacles],
        np.array([[obstacle.radius] for obstacle in obstacles]),
    )
    corners, firsts = np.concatenate(outlines), np.cumsum([0, *map(len, outlines[:-1])])
    return np.stack(
        [np.minimum.reduceat(corners, firsts) - radii, np.maximum.reduceat(corners, firsts) + radii], axis=1
    )


def points_near(mission: Mission, points: Array, reach: float) -> Iterator[tuple[Obstacle, Indices]]:
    """Each obstacle with the points that may lie within `reach` of it, if there are any."""
    tree, boxes = KDTree(points[:, :2]), footprints(mission.obstacles)
    centres, halves = boxes.mean(axis=1), np.ptp(boxes, axis=1) / 2 + reach
    for index in np.flatnonzero(tree.query(centres, p=np.inf)[0] <= halves.max(axis=1)).tolist():
        near = np.array(tree.query_ball_point(centres[index], halves[index].max(), p=np.inf, return_sorted=True), int)
        if len(near := near[(np.abs(points[near, :2] - centres[index]) <= halves[index]).all(axis=1)]):
            yield mission.obstacles[index], near


def _polygon_distance(corners: Array, points: Array) -> Array:
    """Corners (corners, 2), or (corners, ..., 2) where each point has a polygon of its own."""
    nearest = np.full(points.shape[:-1], np.inf)
    inside = np.zeros(points.shape[:-1], dtype=bool)
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        (dx, dy), (x, y) = np.moveaxis(end - start, -1, 0), np.moveaxis(points - start, -1, 0)
        along = np.clip((x * dx + y * dy) / np.maximum(dx * dx + dy * dy, 1e-300), 0, 1)
        nearest = np.minimum(nearest, np.hypot(x - along * dx, y - along * dy))
        spans = (start[..., 1] > points[..., 1]) != (end[..., 1] > points[..., 1])
        inside ^= spans & ((dx * y - dy * x > 0) == (dy > 0))
    return np.where(inside, -nearest, nearest)
