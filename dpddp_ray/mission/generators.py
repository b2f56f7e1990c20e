"""Seeded missions of any size for the paper's vehicle, as format-1 documents."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from dpddp_ray.arrays import Array
from dpddp_ray.mission import schema
from dpddp_ray.mission.documents import from_mapping
from dpddp_ray.mission.validation import chosen, validated

Document = dict[str, Any]

# The obstacles of the paper's scenario 4, as x, y and radius. They repeat every 23 lanes.
_TILE = np.array(
    [(200, 200, 15), (150, 120, 20), (180, 300, 20), (150, 390, 20), (210, 500, 20), (150, 580, 15), (180, 680, 20)],
    dtype=float,
)
_TILE_LANES = 23


def line(count: int, seed: int = 0) -> Document:
    """Scenario 4 tiled: lanes 30 m apart through a field of discs. A seed but 0 moves each disc by up to 5 m."""
    lane = np.arange(count)
    starts = np.column_stack([10 + 20 * (lane % 2), 100 + 30 * lane, np.zeros(count)]).astype(float)
    tiles = range(math.ceil(count / _TILE_LANES))
    discs = np.vstack([_TILE + np.array([0, 30 * _TILE_LANES * tile, 0]) for tile in tiles])
    if seed:
        discs[:, :2] += np.random.default_rng(seed).uniform(-5, 5, (len(discs), 2))
    return _document(
        "line",
        starts,
        _ahead(starts, 270),
        discs,
        neighbors={"nearest": 4, "max_distance": 170},
        flight_time={"min": 0.1, "max": 20, "guess": 9.2},
        steps=149,
    )


def ring(count: int, seed: int = 0) -> Document:
    """Scenario 3 at any size: all cross a ring and arrive together. A seed but 0 turns each start by up to 5°."""
    growth = max(count / 16, 1)
    radius = 135 * growth
    angles = np.linspace(0, math.tau, count, endpoint=False)
    starts = np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.degrees(angles) + 180])
    goals = _ahead(starts, 2 * radius)
    if seed:
        starts[:, 2] += np.random.default_rng(seed).uniform(-5, 5, count)
    return _document(
        "ring",
        starts,
        goals,
        np.array([[0.0, 0.0, 20.0]]),
        neighbors={"nearest": 4, "max_distance": 120 * max(16 / count, 1)},  # a sparser ring needs longer links
        flight_time={"min": 0.1, "max": 20 * growth, "guess": 9.2 * growth},
        arrival={"mode": "together", "tolerance": 0.01},
        steps=149 if growth == 1 else None,
    )


def crossing(count: int, seed: int = 0) -> Document:
    """Two streams, with lanes about 40 m apart, that cross at a right angle among a few discs."""
    rng = np.random.default_rng(seed)
    lanes = math.ceil(count / 2)
    width = 40.0 * lanes
    across = 40 * (np.arange(count) % lanes + 0.5) + rng.uniform(-8, 8, count)
    eastward = [(-100, y, 0) for y in across[:lanes]]
    northward = [(x, -100, 90) for x in across[lanes:]]
    starts = np.array(eastward + northward, dtype=float)
    sites = _scattered(rng, max(lanes // 3, 1), max(int(width // 160), 1), 160)
    discs = np.column_stack([sites, rng.uniform(10, 20, len(sites))])
    return _document("crossing", starts, _ahead(starts, width + 200), discs, neighbors={"nearest": 2})


def random(count: int, seed: int = 0) -> Document:
    """Flights of 200 to 400 m in any direction among discs, on a square that grows to keep the traffic's density."""
    rng = np.random.default_rng(seed)
    side = math.ceil(math.sqrt(count))
    bearings = rng.uniform(-180, 180, count)
    starts = np.column_stack([_scattered(rng, count, side, 140), bearings])
    goals = _ahead(starts, rng.uniform(200, 400, count))
    starts[:, 2] += rng.uniform(-30, 30, count)
    goals[:, 2] += rng.uniform(-30, 30, count)
    # The starts sit near the middles of the cells, so the discs take the corners, with room to turn at both ends.
    sites = _scattered(rng, (side + 1) ** 2, side + 1, 140) - 70
    room = KDTree(np.vstack([starts, goals])[:, :2]).query(sites)[0]
    sites = sites[room > 75][: math.ceil(count / 2)]
    return _document("random", starts, goals, np.column_stack([sites, rng.uniform(10, 20, len(sites))]))


def show(count: int, seed: int = 0) -> Document:
    """Multirotors go from a grid on the ground to a sphere above it, with downwash. A seed turns the sphere."""
    side, rank = math.ceil(math.sqrt(count)), np.arange(count)
    pads = 3.0 * (np.column_stack(np.divmod(rank, side)) - (side - 1) / 2)
    radius = max(1.2 * math.sqrt(count), 3.0)  # a Fibonacci lattice on it has its points over 3.7 m apart
    ups, turns = 1 - (2 * rank + 1) / count, rank * math.pi * (3 - math.sqrt(5)) + seed
    points = radius * np.column_stack([np.sqrt(1 - ups**2) * np.cos(turns), np.sqrt(1 - ups**2) * np.sin(turns), ups])
    return {
        "format": schema.FORMAT,
        "name": f"show-{count}",
        "vehicle": {"model": "multirotor_3d", "max_speed": 4, "max_acceleration": 2},
        "separation": {"horizontal": 1.0, "vertical": 2.0},
        "after_arrival": "stay",
        "cost": {"time": 1, "control": 0.1},
        "agents": [{"start": {"x": x, "y": y, "z": 0.0}} for x, y in pads.tolist()],
        "goals": [{"x": x, "y": y, "z": z + radius + 10} for x, y, z in points.round(6).tolist()],
    }


GENERATORS: dict[str, Callable[[int, int], Document]] = {
    generator.__name__: generator for generator in (line, ring, crossing, random, show)
}


def generate(config: Mapping[str, Any]) -> Document:
    """The document for `{generator, count, seed}`. Any key of format 1 beside those replaces the generated one.

    A vehicle that names no model amends the generated vehicle.
    """
    source = from_mapping(config)
    changes = {key: source.data.pop(key) for key in schema.Document.model_fields if key in source.data}
    name = chosen(source.data, "generator", GENERATORS, (), source)
    settings = validated(schema.Generated, source.data, (), source)
    source.refuse_problems()
    assert name is not None and settings is not None
    document = GENERATORS[name](settings.count, settings.seed)
    if isinstance(vehicle := changes.get("vehicle"), dict) and "model" not in vehicle:
        changes["vehicle"] = document["vehicle"] | vehicle
    return document | changes


def _scattered(rng: np.random.Generator, count: int, side: int, pitch: float) -> Array:
    """Points near the middles of different cells of a square grid, so at least 0.64 of a pitch apart."""
    cells = np.column_stack(np.divmod(rng.permutation(side * side)[:count], side))
    return pitch * (cells + 0.5 + rng.uniform(-0.18, 0.18, cells.shape))


def _ahead(poses: Array, distance: Array | float) -> Array:
    x, y, heading = poses.T
    return np.column_stack(
        [x + distance * np.cos(np.radians(heading)), y + distance * np.sin(np.radians(heading)), heading]
    )


def _document(kind: str, starts: Array, goals: Array, discs: Array, **settings: Any) -> Document:
    def poses(rows: Array) -> list[dict[str, float]]:
        return [{"x": x, "y": y, "heading_deg": heading} for x, y, heading in rows.round(6).tolist()]

    ends = zip(poses(starts), poses(goals), strict=True)
    return {
        "format": schema.FORMAT,
        "name": f"{kind}-{len(starts)}",
        "vehicle": {"model": "unicycle", "speed": 30, "max_turn_rate": 0.5768},
        "separation": 10,
        "clearance": 10,
        **{key: value for key, value in settings.items() if value is not None},
        "agents": [{"name": f"uav{n}", "start": start, "goal": goal} for n, (start, goal) in enumerate(ends, 1)],
        "obstacles": [{"shape": "circle", "center": [x, y], "radius": r} for x, y, r in discs.round(6).tolist()],
    }
