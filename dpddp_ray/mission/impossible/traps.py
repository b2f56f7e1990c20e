"""Agents that obstacles and bounds shut in.

Both tests flood a grid. A cell counts as blocked only if all of it is, and the flood passes corners, so wherever a
safe path leads the flood follows.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from dpddp_ray.arrays import Array, Indices, repeated
from dpddp_ray.mission import limits
from dpddp_ray.mission.impossible.geometry import ends, footprints, points_near, rounding, signed_distance
from dpddp_ray.mission.impossible.timing import least_level_speed
from dpddp_ray.mission.mission import Mission, Obstacle, Task

Mask = NDArray[np.bool_]

_ALL_AROUND = np.ones((3, 3), dtype=bool)
_TURN_CELLS = 96  # along a turning radius
_MAP_CELLS, _MOST_CELLS = 90_000, 1_000_000
_FREE, _BOUNDS = -1, -2  # in a grid of walls; any other value is the index of an obstacle
_NAMED_WALLS = 6
_SKY = 10 * limits.LARGEST_NUMBER  # above any obstacle that has a top


def no_room_to_turn(mission: Mission, agents: Sequence[int]) -> Iterator[str]:
    """A vehicle that cannot stop stays between its two tightest turns until it is a turning radius ahead."""
    radii = {agent: _turning_radius(mission.agents[agent]) for agent in agents}
    starts, _ = ends(mission)
    reach = math.sqrt(2) * max(radii.values(), default=0.0)
    nearby: dict[int, list[Obstacle]] = defaultdict(list)
    for obstacle, near in points_near(mission, starts, reach + mission.clearance):
        for agent in near.tolist():
            nearby[agent].append(obstacle)
    for agent, radius in radii.items():
        may_meet = nearby[agent] or np.isfinite(mission.bounds).any()
        if radius > 0 and may_meet and (walls := _walls_ahead(mission, mission.agents[agent], radius, nearby[agent])):
            yield (
                f"{mission.agents[agent].name}: it has no room to turn: it cannot stop, its tightest turn has a radius "
                f"of {radius:.4g} m, and every path from its start runs into {walls}"
            )


def walled_off_goals(mission: Mission, agents: Sequence[int]) -> Iterator[str]:
    if not mission.obstacles or not agents:
        return
    starts, goals = (points[:, :2] for points in ends(mission))
    boxes = footprints(mission.obstacles)
    boxes += np.array([[-mission.clearance], [mission.clearance]])
    waypoints = (stop.position[:2] for task in mission.agents for stop in task.via)
    extent = np.vstack([boxes.reshape(-1, 2), starts, goals, *waypoints])
    size = np.ptp(extent, axis=0)
    cell, finest = (max(math.sqrt(size.prod() / cells), size.max() / cells) for cells in (_MAP_CELLS, _MOST_CELLS))
    if any(
        obstacle.shape == "map" for obstacle in mission.obstacles
    ):  # its rectangles may be thin, however thick a wall
        cell = min(cell, max(mission.clearance, finest))
    origin = extent.min(axis=0) - 2 * cell  # a rim of free cells leads round everything
    centers = origin + cell * (np.moveaxis(np.indices((size // cell + 5).astype(int)), 0, -1) + 0.5)

    def window(low: Array, high: Array) -> tuple[slice, ...]:
        first, last = ((np.array([low, high]) - origin) // cell).astype(int)
        return tuple(slice(max(a, 0), b + 1) for a, b in zip(first, last, strict=True))

    heights = set(np.clip(mission.bounds[:, 2], -_SKY, _SKY)) if mission.dimension == 3 else {0.0}
    walls = np.where(_out_of_bounds(mission, centers, cell), _BOUNDS, _FREE)
    wide_enough = np.flatnonzero(np.ptp(boxes, axis=1).min(axis=1) > cell).tolist()
    for _, alike in groupby(wide_enough, lambda index: mission.obstacles[index].name):
        indices = np.array(list(alike))
        if mission.obstacles[indices[0]].shape == "map":
            for obstacle, owners, cells in _rectangles_by_cell(mission, indices, (boxes[indices] - origin) // cell):
                shut = _blocked(mission, obstacle, centers[*cells.T], cell, heights)
                walls[*cells[shut].T] = owners[shut]
            continue
        for index in indices:
            near = window(*boxes[index])
            walls[near][_blocked(mission, mission.obstacles[index], centers[near], cell, heights)] = index
    rooms, count = ndimage.label(walls == _FREE, _ALL_AROUND)
    if count < 2:
        return
    areas = np.bincount(rooms.ravel())
    names: dict[int, str] = {}
    for agent in agents:
        room = rooms[window(starts[agent], starts[agent])].item()
        task = mission.agents[agent]
        places = {f"via[{index}]": (stop.position[:2], stop.within) for index, stop in enumerate(task.via)}
        for name, (place, radius) in (places | {"goal": (goals[agent], mission.goal_tolerance.distance)}).items():
            arrivals = rooms[window(place - radius - rounding(mission), place + radius + rounding(mission))]
            if room and room not in arrivals:
                smaller = min(room, arrivals.max() or room, key=lambda label: areas[label])
                if smaller not in names:
                    around = ndimage.binary_dilation(rooms == smaller, _ALL_AROUND)
                    names[smaller] = _named(walls[around], mission.obstacles)
                yield f"{task.name}: its {name} is out of reach: every way there is shut by {names[smaller]}"


def _rectangles_by_cell(
    mission: Mission, indices: Indices, windows: Array
) -> Iterator[tuple[Obstacle, Indices, Indices]]:
    """A grid's rectangles, many at a time: an obstacle with an outline for each cell, whose it is, and the cells."""
    firsts, sizes = windows[:, 0].astype(int), np.ptp(windows, axis=1).astype(int) + 1
    batches = np.flatnonzero(np.diff(np.cumsum(sizes.prod(axis=1)) // _MAP_CELLS)) + 1
    for batch in np.split(np.arange(len(indices)), batches):
        outlines = np.array([mission.obstacles[index].outline for index in indices[batch].tolist()])
        own, rank = repeated(sizes[batch].prod(axis=1))
        cells = firsts[batch][own] + np.column_stack(np.divmod(rank, sizes[batch][own, 1]))
        yield replace(mission.obstacles[indices[0]], outline=outlines[own].swapaxes(0, 1)), indices[batch][own], cells


def _turning_radius(task: Task) -> float:
    return least_level_speed(task) / task.vehicle.envelope.turn_rate


def _walls_ahead(mission: Mission, task: Task, radius: float, obstacles: list[Obstacle]) -> str:
    """What shuts the agent in; empty if anything may get through."""
    heading = task.start[task.vehicle.states.index("heading")]
    axes = np.array([[math.cos(heading), math.sin(heading)], [-math.sin(heading), math.cos(heading)]])
    heights = {float(task.start[2]) if mission.dimension == 3 else 0.0}
    if task.vehicle.model.dimension == 3:
        climb = task.vehicle.envelope.climb_rate * math.pi / 2 / task.vehicle.envelope.turn_rate
        heights = {task.start[2] - climb, task.start[2] + climb}
    cell = radius / _TURN_CELLS

    def walls_at(local: Array) -> Indices:
        points = task.start[:2] + local @ axes
        walls = np.where(_out_of_bounds(mission, points, cell), _BOUNDS, _FREE)
        for index, obstacle in enumerate(obstacles):
            walls[_blocked(mission, obstacle, points, cell, heights)] = index
        return walls

    ahead = cell * (np.arange(_TURN_CELLS) + 0.5)
    aside = radius - np.sqrt(radius**2 - ahead**2)
    three_ways = np.stack([np.column_stack([ahead, side * aside]) for side in (-1, 0, 1)])
    if (walls_at(three_ways) == _FREE).all(axis=1).any():
        return ""  # most agents end here, without a grid
    local = np.stack(np.meshgrid(ahead, cell * np.arange(-_TURN_CELLS, _TURN_CELLS + 1), indexing="ij"), axis=-1)
    between_turns = np.hypot(local[..., 0], radius - np.abs(local[..., 1])) > radius - cell
    walls = walls_at(local)
    rooms, _ = ndimage.label(between_turns & (walls == _FREE), _ALL_AROUND)
    reached = (rooms == rooms[0, _TURN_CELLS]) & (rooms > 0)
    from_goal = np.linalg.norm(local - axes @ (task.goal - task.start)[:2], axis=-1)
    if reached[-1].any() or (from_goal[reached] <= mission.goal_tolerance.distance + cell).any():
        return ""
    return _named(walls[ndimage.binary_dilation(reached, _ALL_AROUND)], obstacles)


def _blocked(mission: Mission, obstacle: Obstacle, centers: Array, cell: float, heights: set[float]) -> Mask:
    """Whether each cell lies within the clearance at the given heights, and so at all those between them."""
    farthest = np.max([signed_distance(obstacle, centers, height) for height in heights], axis=0)
    return farthest + cell * math.sqrt(0.5) + rounding(mission) < mission.clearance


def _out_of_bounds(mission: Mission, centers: Array, cell: float) -> Mask:
    low, high = mission.bounds[:, :2]
    margin = cell * math.sqrt(0.5) + rounding(mission)
    return ((centers < low - margin) | (centers > high + margin)).any(axis=-1)


def _named(walls: Indices, obstacles: Sequence[Obstacle]) -> str:
    names = list(dict.fromkeys(obstacles[index].name for index in np.unique(walls[walls >= 0])))
    if len(names) > _NAMED_WALLS:
        names[_NAMED_WALLS:] = [f"{len(names) - _NAMED_WALLS} more obstacles"]
    return " or ".join([", ".join(names)] * bool(names) + ["the bounds"] * (_BOUNDS in walls))
