"""GeoJSON, as RFC 7946 defines it, and the `crs` member of its 2008 form."""

import json
import logging
import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely

from dpddp_ray.arrays import Array
from dpddp_ray.errors import InputError, counted
from dpddp_ray.mission import limits
from dpddp_ray.mission.geography import FARTHEST, to_local, transformer_to_wgs84
from dpddp_ray.mission.maps.areas import Area, outlines
from dpddp_ray.mission.maps.heights import heights_of
from dpddp_ray.mission.mission import Origin
from dpddp_ray.mission.places import origin_of, require_origin
from dpddp_ray.mission.source import Source
from dpddp_ray.mission.text import quoted, read_text

_NOT_AREAS = ("Point", "MultiPoint", "LineString", "MultiLineString")
_REACH = 1.1 * FARTHEST / 110_000  # degrees of latitude from the origin, beyond which a map is cut off
_LONGEST_EDGE = 0.002  # degrees: an edge is straight in them, and this much of it bends by about 1 mm in metres

Notices = dict[str, list[str]]  # what is said, and the features of which


class _Polygon(NamedTuple):
    label: str  # of its feature
    heights: tuple[float, float]
    geometry: shapely.Polygon


def read_geojson(path: Path, source: Source, level_height: float | None, needs_heights: bool) -> list[Area] | None:
    """In metres about the mission's origin. None if that is missing or wrong, which is then reported."""
    notices: Notices = defaultdict(list)
    try:
        document = json.loads(read_text(path, limits.GEOJSON_BYTES))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: not valid JSON: {error.msg.lower()}") from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError(f"{path}: not valid GeoJSON: it is nested too deeply, or a number is too long") from None
    try:
        polygons = list(_polygons(document, level_height, notices))
        geometries = _in_degrees(np.array([polygon.geometry for polygon in polygons]), document.get("crs"))
        if (origin := origin_of(source)) is None and polygons:
            lon, lat = shapely.get_coordinates(geometries[0])[0]
            require_origin(source, "a GeoJSON map needs", lat, lon)
            return None
        areas = _areas(polygons, geometries, origin, notices) if origin and polygons else []
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if needs_heights and (endless := [area.label for area in areas if math.isinf(area.top)]):
        notices["with no height that can be read, taken as endlessly high (z or level_height gives one)"] = endless
    log = logging.getLogger("dpddp_ray")
    for notice, labels in notices.items():
        first, *others = dict.fromkeys(labels)
        log.warning("%s: %s %s: %s", path, counted(1 + len(others), "feature"), notice, first + ", ..." * bool(others))
    if not areas:
        log.warning("%s: it holds no areas, so it adds no obstacle", path)
    return areas


def _polygons(document: Any, level_height: float | None, notices: Notices) -> Iterator[_Polygon]:
    if not isinstance(document, dict) or not isinstance(document.get("type"), str):
        raise InputError("expected GeoJSON: a FeatureCollection, a Feature or a geometry, with its `type`")
    features = document.get("features") if document["type"] == "FeatureCollection" else [document]
    if not isinstance(features, list):
        raise InputError("a FeatureCollection needs a list of `features`")
    corners = 0
    for index, feature in enumerate(features):
        is_feature = isinstance(feature, dict) and (feature.get("type") == "Feature" or "geometry" in feature)
        properties = _properties(feature) if is_feature else {}
        names = (properties.get("name"), feature.get("id"), properties.get("@id")) if is_feature else ()
        label = f"features[{index}]" + next((f" {quoted(name)}" for name in names if name not in (None, "")), "")
        heights = heights_of(properties, level_height)
        try:
            for rings in _rings(feature.get("geometry") if is_feature else feature, 0):
                corners += sum(map(len, rings))
                if rings and len(rings[0]) > 2:
                    yield _Polygon(
                        label, heights, shapely.Polygon(rings[0], [ring for ring in rings[1:] if len(ring) > 2])
                    )
                else:
                    notices["without an area, passed over"].append(label)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
        if corners > limits.MAP_CORNERS:
            raise InputError(f"its areas have more than the limit of {limits.MAP_CORNERS:,} corners; crop it")


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    """Some converters from OpenStreetMap keep its tags a level down."""
    properties = feature.get("properties")
    if not isinstance(properties, dict):
        return {}
    return properties | (properties["tags"] if isinstance(properties.get("tags"), dict) else {})


def _rings(geometry: Any, depth: int) -> Iterator[list[Array]]:
    """Those of each polygon, the outer one first. Any other geometry has none."""
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if geometry is None or kind in _NOT_AREAS:
        yield []
    elif kind == "GeometryCollection":
        if depth > limits.NESTING or not isinstance(geometry.get("geometries"), list):
            raise InputError("a GeometryCollection needs a list of `geometries`, nested only a few levels deep")
        for member in geometry["geometries"] or [None]:
            yield from _rings(member, depth + 1)
    elif kind in ("Polygon", "MultiPolygon"):
        coordinates = geometry.get("coordinates")
        try:
            for polygon in [coordinates] if kind == "Polygon" or coordinates == [] else coordinates:
                yield [_ring(positions) for positions in polygon]
        except (TypeError, ValueError, OverflowError):
            nesting = "a list of rings" if kind == "Polygon" else "a list of polygons, each a list of rings"
            raise InputError(f"a {kind}'s coordinates are {nesting}, and a ring is a list of [lon, lat]") from None
    else:
        raise InputError(f"{quoted(kind)} is not a type of GeoJSON geometry, such as Polygon")


def _ring(positions: Any) -> Array:
    """A third coordinate is an elevation, which says nothing of how high the feature is."""
    ring = np.array([(x, y) for x, y, *_ in positions], dtype=float).reshape(len(positions), 2)
    if not np.isfinite(ring).all() or any(isinstance(position, str) for position in positions[:1]):
        raise ValueError
    return ring


def _in_degrees(geometries: Any, crs: Any) -> Any:
    """Longitude and latitude on WGS 84."""
    if crs is not None:
        try:
            named = crs["properties"].get("name") or f"EPSG:{crs['properties']['code']}"
            to_wgs84 = transformer_to_wgs84(str(named))
        except (TypeError, LookupError, AttributeError, pyproj.exceptions.ProjError):
            raise InputError("its `crs` is not a known coordinate system; save it in WGS 84 (EPSG:4326)") from None
        geometries = shapely.transform(geometries, to_wgs84.transform, interleaved=False)
    points = shapely.get_coordinates(geometries)
    for x, y in points[~(np.abs(points) <= (360, 90)).all(axis=1)][:1]:
        hint = "the longitude comes first" if abs(x) <= 90 and abs(y) <= 180 else "save it in WGS 84 (EPSG:4326)"
        raise InputError(f"[{x:.10g}, {y:.10g}] is not a longitude and a latitude; {hint}")
    return geometries


def _areas(polygons: list[_Polygon], geometries: Any, origin: Origin, notices: Notices) -> list[Area]:
    first = shapely.get_coordinates(geometries[0])[0]
    for index in np.flatnonzero(~shapely.is_valid(geometries)):
        geometries[index] = _mended(geometries[index])
        what = (
            "without an area, passed over"
            if geometries[index].is_empty
            else "whose rings cross, taken as all that they enclose"
        )
        notices[what].append(polygons[index].label)
    near = _about(origin, geometries)
    if len(far := np.flatnonzero(shapely.is_empty(near) & ~shapely.is_empty(geometries))) == len(polygons):
        reach, swapped = np.hypot(*to_local(origin, [first[::-1], first]).T)
        hint = "lat and lon are swapped: GeoJSON has [lon, lat]" if swapped <= FARTHEST else "check the origin"
        raise InputError(
            f"it lies {reach / 1000:,.0f} km from the origin, over the limit of {FARTHEST / 1000:g} km; {hint}"
        )
    for index in far:
        notices[f"over {FARTHEST / 1000:g} km from the origin, passed over"].append(polygons[index].label)
    if shapely.length(near).sum() / _LONGEST_EDGE > limits.MAP_CORNERS:
        raise InputError(
            f"its edges are so long that they need over the limit of {limits.MAP_CORNERS:,} corners; crop it"
        )
    local = shapely.transform(shapely.segmentize(near, _LONGEST_EDGE), lambda points: to_local(origin, points[:, ::-1]))
    for index in np.flatnonzero(~shapely.is_valid(local)):  # rings that touched may now cross, by a hair
        local[index] = _mended(local[index])
    return [
        Area(polygon.label, *polygon.heights, outline)
        for polygon, geometry in zip(polygons, local, strict=True)
        for outline in outlines(geometry)
    ]


def _mended(geometry: shapely.Geometry) -> shapely.Geometry:
    return shapely.make_valid(geometry, method="structure", keep_collapsed=False)


def _about(origin: Origin, geometries: Any) -> Any:
    """What lies within reach, on either side of the 180th meridian."""
    across = min(_REACH / math.cos(math.radians(min(abs(origin.lat) + _REACH, 90))), 180)
    windows = [
        shapely.box(lon - across, origin.lat - _REACH, lon + across, origin.lat + _REACH)
        for lon in (origin.lon - 360, origin.lon, origin.lon + 360)
    ]
    window = shapely.union_all(windows)
    shapely.prepare(window)
    near, cut = geometries.copy(), ~shapely.contains(window, geometries)
    near[cut] = shapely.intersection(geometries[cut], window)
    return near
