"""The places on the ground over which the roadmap has vertices."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from dpddp_ray.arrays import Array, Indices, repeated
from dpddp_ray.search.roadmap.footprints import Footprints

_SHARPEST = math.pi / 3  # of a chain round a corner
_AROUND_A_CIRCLE = 8
_FINE_WITHIN = (math.inf, 40, 20, 10, 5, 2.5, 0)  # spacings from a busy place, tried in turn
_HEXAGONAL = np.array([[1, 0], [0.5, math.sqrt(0.75)]])
_BLOCK = 5_000  # columns at a time: along ragged walls, most pairs are of columns that have already gone
_NO_CHAIN = np.empty((0, 2), np.int64)


class Columns(NamedTuple):
    places: Array  # (n, 2)
    leeway: Array  # another column this near can stand in for each
    chain: Indices = _NO_CHAIN  # pairs that are to be joined, whatever else is near


def gates(footprints: Footprints, narrowest: float, widest: float, spacing: float) -> Columns:
    """Along the middle of each passage that leaves this much room, and where two such middle lines cross.

    The line across the shortest way between two convex shapes clears both all along, at any angle or offset.
    """
    one, other = footprints.pairs_within(widest)
    ends = shapely.get_coordinates(shapely.shortest_line(*footprints.geometries[[one, other]])).reshape(-1, 2, 2)
    widths = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
    room = widths - footprints.keep[one] - footprints.keep[other]
    chosen = (room >= narrowest) & (room <= widest)
    one, other, ends, widths, room = (each[chosen] for each in (one, other, ends, widths, room))
    across = (ends[:, 1] - ends[:, 0]) / widths[:, None]
    middles = ends[:, 0] + (footprints.keep[one] + room / 2)[:, None] * across
    if footprints.is_coarse:  # most pairs are then parts of one wall
        chosen = ~footprints.is_covered(middles, one, other)
        one, other, room, across, middles = (each[chosen] for each in (one, other, room, across, middles))
    along = across[:, ::-1] * (-1, 1)
    spans = np.array([footprints.spans(shapes, middles, along) for shapes in (one, other)]).reshape(2, 2, -1)
    first, last = np.minimum(spans[:, 0].max(axis=0), 0), np.maximum(spans[:, 1].min(axis=0), 0)
    mouth = footprints.clearance + room / 2
    # A passage between round shapes opens slowly.
    beyond = np.maximum(2 * mouth, np.sqrt(np.minimum(footprints.keep[one], footprints.keep[other]) * widest))
    first, last, counts = first - mouth, last + mouth, np.rint((last - first + 2 * mouth) / spacing).astype(int) + 1
    counts, every = np.clip(counts, 2, 400), np.arange(len(room))

    tips = np.column_stack([first + mouth - beyond, last - mouth + beyond])
    lines = shapely.linestrings(middles[:, None] + tips[..., None] * along[:, None])
    crossed, crossing = shapely.STRtree(lines).query(lines, "intersects")
    sines = (across[crossing] * along[crossed]).sum(axis=1)
    crossed, crossing, sines = (each[np.abs(sines) > 1e-3] for each in (crossed, crossing, sines))
    junctions = ((middles[crossing] - middles[crossed]) * across[crossing]).sum(axis=1) / sines
    evenly, ranks = repeated(counts)
    gate = np.concatenate([crossed, evenly, every, every])
    stations = np.concatenate(
        [junctions, first[evenly] + (last - first)[evenly] * ranks / (counts[evenly] - 1), *tips.T]
    )
    order = np.lexsort((stations, gate))
    chain = np.column_stack([order[:-1], order[1:]])[np.diff(gate[order]) == 0]
    return Columns(
        middles[gate] + stations[:, None] * along[gate], (room[gate] - narrowest) / 2 + 1e-6 * spacing, chain
    )


def outlines(footprints: Footprints, offset: float, spacing: float) -> Columns:
    """Chains that keep `offset` more than the clearance: round each corner, and then along each side."""
    corners, owners = footprints.corners, footprints.owners
    keep, first = footprints.keep[owners] + offset, footprints.first_corner
    following = np.where(
        np.arange(1, len(corners) + 1) == first[owners + 1], first[owners], np.arange(1, len(corners) + 1)
    )
    sides = corners[following] - corners
    lengths, leaving, arriving = np.hypot(*sides.T), np.arctan2(sides[:, 1], sides[:, 0]), np.empty(len(corners))
    arriving[following] = leaving
    turns = np.where(lengths > 0, (leaving - arriving) % math.tau, math.tau)
    least = np.where(lengths > 0, np.ceil(turns / _SHARPEST - 1e-6), _AROUND_A_CIRCLE)
    fans = np.maximum(np.maximum(least, np.minimum(np.ceil(turns * keep / spacing), 2000)), 1).astype(int)
    on_sides = np.where(lengths > offset + footprints.clearance, np.maximum(np.rint(lengths / spacing) - 1, 1), 0)
    corner, rank = repeated(fans + on_sides.astype(int))
    in_fan, step = rank < fans[corner], (turns / fans)[corner]
    angles = np.where(in_fan, arriving[corner] + step * (rank + 0.5), leaving[corner]) - math.pi / 2
    share = np.where(in_fan, 0.0, (rank - fans[corner] + 1) / (on_sides[corner] + 1))
    reach = keep[corner] / np.where(in_fan, np.cos(step / 2), 1.0)
    places = (
        corners[corner]
        + share[:, None] * sides[corner]
        + reach[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    )
    onward = np.arange(1, len(places) + 1)
    last = np.flatnonzero(np.diff(owners[corner], append=-1))
    onward[last] = np.concatenate([[0], last[:-1] + 1])[: len(last)]
    order = np.argsort(~in_fan, kind="stable")
    leeway = np.where(in_fan, min(2 * offset, spacing / 4), footprints.clearance + offset)
    return Columns(places[order], leeway[order], np.argsort(order)[np.column_stack([np.arange(len(places)), onward])])


def lattice(region: Array, spacing: float, busy: Array, most: float) -> Columns:
    """Hexagonal. Where that would take more than `most` columns, it coarsens away from the `busy` places."""
    size, tree = np.ptp(region, axis=0), KDTree(busy)
    levels = max(math.ceil(math.log2(size.max() / spacing / 8)), 0)
    coarse = np.indices((33, 33)).reshape(2, -1).T - 16
    for within in _FINE_WITHIN:
        places = region.mean(axis=0) + coarse @ _HEXAGONAL * spacing * 2**levels
        for level in reversed(range(levels + 1)):
            pitch = spacing * 2**level
            places = places[(np.abs(places - region.mean(axis=0)) < size / 2 + pitch).all(axis=1)]
            if len(places) > most and within:
                break
            if level:
                near = places if math.isinf(within) else places[tree.query(places)[0] < within * pitch / 2]
                places = np.vstack(
                    [places, *(near + shift * pitch / 2 for shift in (*_HEXAGONAL, np.diff(_HEXAGONAL, axis=0)[0]))]
                )
        else:
            break
    return Columns(places, np.full(len(places), spacing))


def joined(*parts: Columns) -> Columns:
    offsets = np.cumsum([0, *(len(part.places) for part in parts)])
    chain = np.vstack([part.chain + offset for part, offset in zip(parts, offsets, strict=False)])
    return Columns(np.vstack([part.places for part in parts]), np.concatenate([part.leeway for part in parts]), chain)


def stand_ins(places: Array, leeway: Array) -> Indices:
    """For each column the nearest earlier one that stays and is within its leeway, or else itself."""
    chosen, staying = list(range(len(places))), np.empty(0, np.int64)
    for block in np.array_split(np.arange(len(places)), min(len(places) // _BLOCK + 1, 100)):
        candidates = np.concatenate([staying, block])
        near = KDTree(places[block]).sparse_distance_matrix(
            KDTree(places[candidates]), leeway[block].max(), output_type="ndarray"
        )
        earlier, later = candidates[near["j"]], block[near["i"]]
        apart = np.hypot(*(places[earlier] - places[later]).T)
        order = np.flatnonzero((earlier < later) & (apart <= leeway[later]))
        order = order[np.lexsort((earlier[order], apart[order], later[order]))]
        for first, second in zip(earlier[order].tolist(), later[order].tolist(), strict=True):
            if chosen[first] == first and chosen[second] == second:
                chosen[second] = first
        staying = np.concatenate([staying, block[block == chosen[block[0] : block[-1] + 1]]])
    return np.array(chosen)
