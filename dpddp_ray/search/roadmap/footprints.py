"""The obstacles and the walls of the bounds as seen from above, in a Shapely index."""

import numpy as np
import shapely
from numpy.typing import NDArray

from dpddp_ray.arrays import Array, Indices, repeated
from dpddp_ray.space.obstacles import Obstacles
from dpddp_ray.space.shapes import END_CORNER, FIRST_CORNER, HALF_X, HIGH, KIND, LOW, POLYGON, RADIUS, SPHERE, WALL, X

_MANY = 5_000  # shapes


class Footprints:
    """A round shape is its centre, and a wall a line. `keep` is how far from that a vehicle has to stay.

    They only suggest where vertices go, since those and the edges are tested against the obstacles themselves. So
    where there are very many, such as the ragged walls of a scanned map, they are coarsened.
    """

    def __init__(self, obstacles: Obstacles, region: Array, bounds: Array) -> None:
        shapes = obstacles.shapes[obstacles.shapes[:, KIND] != WALL]
        corners, self.is_coarse = obstacles.corners[:, :2], len(shapes) > _MANY
        if self.is_coarse:  # no vehicle fits between two points of a square this wide
            shapes, corners = _coarsened(shapes, corners, max(2**0.5 * obstacles.clearance, obstacles.reach))
        walls = []
        for side, axis in np.argwhere(bounds[:, :2] == region):
            walls.append(region.copy())
            walls[-1][:, axis] = region[side, axis]
        is_polygon = shapes[:, KIND] == POLYGON
        counts = np.where(is_polygon, shapes[:, END_CORNER] - shapes[:, FIRST_CORNER], 1).astype(np.int64)
        counts = np.concatenate([counts, np.full(len(walls), 2)])
        self.owners, self.first_corner = repeated(counts)[0], np.concatenate([[0], np.cumsum(counts)])
        self.corners = np.vstack([shapes[self.owners[self.owners < len(shapes)], X : X + 2], *walls])
        self.corners[counts[self.owners] > 2] = corners
        self.geometries = shapely.convex_hull(shapely.multipoints(self.corners, indices=self.owners))
        self.clearance = obstacles.clearance
        self.keep = np.concatenate([shapes[:, RADIUS] + obstacles.clearance, np.zeros(len(walls))])
        bulge = np.where(shapes[:, KIND] == SPHERE, shapes[:, RADIUS], 0.0) + obstacles.clearance
        # The heights between which each is in the way.
        self.bottoms = np.concatenate([shapes[:, LOW] - bulge, np.full(len(walls), -np.inf)])
        self.tops = np.concatenate([shapes[:, HIGH] + bulge, np.full(len(walls), np.inf)])
        self._boxes = shapely.bounds(self.geometries) + self.keep[:, None] * (-1, -1, 1, 1)
        self._tree = shapely.STRtree(shapely.box(*self._boxes.T))

    @property
    def perimeter(self) -> float:
        return float(shapely.length(self.geometries).sum() + 2 * np.pi * self.keep.sum())

    def pairs_within(self, room: float) -> tuple[Indices, Indices]:
        """Among others, every pair that leaves no more than this room between them."""
        one, other = self._tree.query(shapely.box(*(self._boxes + np.array([-room, -room, room, room])).T))
        return one[one < other], other[one < other]

    def near(self, places: Array, room: float) -> tuple[Indices, Indices]:
        """The pairs of a place and a shape that leave no more than this room between them."""
        place, shape = self._tree.query(shapely.box(*(places - room).T, *(places + room).T))
        close = shapely.dwithin(shapely.points(places[place]), self.geometries[shape], self.keep[shape] + room)
        return place[close], shape[close]

    def is_covered(self, places: Array, one: Indices, other: Indices) -> NDArray[np.bool_]:
        """Whether a shape is in the way at each place, at all the heights at which its two shapes both are."""
        place, shape = self.near(places, 0.0)
        low, high = np.maximum(self.bottoms[one], self.bottoms[other]), np.minimum(self.tops[one], self.tops[other])
        covers = (self.bottoms[shape] <= low[place]) & (self.tops[shape] >= high[place])
        return np.bincount(place[covers], minlength=len(places)) > 0

    def spans(self, shapes: Indices, origins: Array, directions: Array) -> tuple[Array, Array]:
        """How far each of these shapes reaches back and ahead, from its origin along its direction."""
        entry, rank = repeated(np.diff(self.first_corner)[shapes])
        along = ((self.corners[self.first_corner[shapes][entry] + rank] - origins[entry]) * directions[entry]).sum(
            axis=1
        )
        return np.minimum.reduceat(along, np.flatnonzero(rank == 0)), np.maximum.reduceat(
            along, np.flatnonzero(rank == 0)
        )


def _coarsened(shapes: Array, corners: Array, side: float) -> tuple[Array, Array]:
    """Polygons of the same heights whose middles and sizes agree to within `side` become their convex hull."""
    round_ones, polygons = shapes[shapes[:, KIND] != POLYGON], shapes[shapes[:, KIND] == POLYGON]
    keys = np.hstack([polygons[:, X : X + 2] // side, polygons[:, HALF_X:] // side, polygons[:, [LOW, HIGH]]])
    _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    owners = np.repeat(group, (polygons[:, END_CORNER] - polygons[:, FIRST_CORNER]).astype(np.int64))
    order = np.argsort(owners, kind="stable")
    hulls = shapely.orient_polygons(shapely.convex_hull(shapely.linestrings(corners[order], indices=owners[order])))
    points, hull = shapely.get_coordinates(hulls, return_index=True)
    merged, counts = polygons[first], np.bincount(hull) - 1
    merged[:, FIRST_CORNER], merged[:, END_CORNER] = np.cumsum(counts) - counts, np.cumsum(counts)
    return np.vstack([round_ones, merged]), points[np.diff(hull, append=-1) == 0]  # a ring repeats its first corner
