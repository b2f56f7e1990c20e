"""Maps as pictures show them: their pieces joined again, and cut to a view."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np
import shapely
from contourpy import contour_generator
from PIL import Image, ImageDraw

from dpddp_ray.arrays import Array, Indices
from dpddp_ray.mission import Obstacle

_MOST_JOINED = 5_000  # rectangles of a grid; more are traced on a raster


class Silhouette(NamedTuple):
    heights: tuple[float, float]
    polygons: Array  # of Shapely

    @property
    def rings(self) -> list[Array]:
        """Anticlockwise, but clockwise round a hole."""
        return [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(self.polygons)]

    @property
    def triangles(self) -> Array:
        """(triangles, 3, 2), anticlockwise."""
        parts = shapely.get_parts(shapely.constrained_delaunay_triangles(self.polygons))
        return shapely.get_coordinates(shapely.orient_polygons(parts)).reshape(-1, 4, 2)[:, :3]


def silhouettes(pieces: Sequence[Obstacle], view: Array, pixels: int) -> Iterator[Silhouette]:
    """One for each grid or feature in the view (2, 2), whose longer side has so many `pixels`."""
    features = defaultdict(list)
    for piece in pieces:
        features[piece.name, piece.shape, piece.heights].append(piece.outline)
    window = shapely.box(*view.ravel())
    for (_, shape, heights), outlines in features.items():
        if shape == "map":
            rectangles = np.array(outlines)
            seen = rectangles[((rectangles.max(axis=1) > view[0]) & (rectangles.min(axis=1) < view[1])).all(axis=1)]
            many = len(seen) > _MOST_JOINED
            parts = _traced(seen, view, pixels) if many else _joined(shapely.polygons(seen), view)
        else:
            parts = _joined(np.array([shapely.Polygon(outline) for outline in outlines]), view)
        parts = shapely.get_parts(shapely.intersection(parts, window))
        if len(parts := parts[shapely.area(parts) > 0]):
            yield Silhouette(heights, shapely.orient_polygons(parts))


def _joined(polygons: Array, view: Array) -> Array:
    if len(polygons) < 2:
        return shapely.make_valid(polygons, method="structure")
    hair = 1e-7 * np.ptp(view, axis=0).max()  # closes the cracks that rounding leaves
    whole = shapely.disjoint_subset_union_all(shapely.buffer(polygons, hair, join_style="mitre"))
    return shapely.get_parts(shapely.simplify(whole, hair))


def _traced(rectangles: Array, view: Array, pixels: int) -> Array:
    """Round every pixel that a rectangle touches."""
    pixel = np.ptp(view, axis=0).max() / pixels
    columns, rows = np.ceil(np.ptp(view, axis=0) / pixel).astype(int).tolist()
    draw = ImageDraw.Draw(image := Image.new("L", (columns, rows)))
    for corners in np.floor((rectangles - view[0]) / pixel).reshape(-1, 8).tolist():
        draw.polygon(corners, fill=1, outline=1)
    tracer = contour_generator(z=np.pad(np.asarray(image), 1), fill_type="OuterOffset")
    points, starts = cast(tuple[list[Array], list[Indices]], tracer.filled(0.5, 2))
    rings = (np.split(view[0] + pixel * (each - 0.5), at[1:-1]) for each, at in zip(points, starts, strict=True))
    return shapely.simplify(np.array([shapely.Polygon(outer, holes) for outer, *holes in rings]), pixel / 2)
