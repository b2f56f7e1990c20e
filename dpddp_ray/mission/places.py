"""Places that are given by `lat` and `lon`, turned into x and y before anything else reads them."""

import math
from typing import Any

from dpddp_ray.mission import schema
from dpddp_ray.mission.geography import FARTHEST, to_local
from dpddp_ray.mission.mission import Origin
from dpddp_ray.mission.source import Keys, Source
from dpddp_ray.mission.validation import validated

_ANGLES = {"x": "lon", "y": "lat"}


def origin_of(source: Source) -> Origin | None:
    """None if the mission has none, or once its problems are reported."""
    typed = source.data.get("origin")
    section = None if typed is None else validated(schema.Origin, typed, ("origin",), source)
    return Origin(section.lat, section.lon) if section else None


def require_origin(source: Source, needer: str, lat: float, lon: float) -> None:
    if source.data.get("origin") is None:
        example = f"origin: {{lat: {lat:.5f}, lon: {lon:.5f}}}"
        source.report(("origin",), f"missing; {needer} the place on Earth of x = y = 0, such as {example}")


def spellings(key: str) -> tuple[str, ...]:
    """The keys that may give this one in a place."""
    return (key, _ANGLES[key]) if key in _ANGLES else (key,)


def located(data: Any, keys: Keys, source: Source) -> Any:
    """With x and y in place of lat and lon. They are 0 once a problem is reported, so that no more follow from it."""
    if not isinstance(data, dict) or not data.keys() & {"lat", "lon"}:
        return data
    angles = {key: data[key] for key in ("lat", "lon") if data.get(key) is not None}
    rest = {key: value for key, value in data.items() if key not in ("lat", "lon")}
    if not angles:
        return rest
    x = y = 0.0
    if metres := [key for key in _ANGLES if data.get(key) is not None]:
        source.report(keys, f"give x and y, or lat and lon, but not {' and '.join([*metres, *angles])}")
    elif place := validated(schema.Origin, angles, keys, source):
        x, y = _local(place.lat, place.lon, keys, source)
    return {"x": x, "y": y} | {key: value for key, value in rest.items() if key not in _ANGLES}


def located_point(data: Any, keys: Keys, source: Source) -> Any:
    """`{lat, lon}` or `{lat, lon, z}` as a list of coordinates."""
    if not isinstance(data, dict) or not data.keys() & {"lat", "lon"}:
        return data
    place = validated(schema.numbers(("x", "y"), ("z",)), located(data, keys, source), keys, source)
    return list(place.plain().values()) if place else [0.0] * len(data)


def _local(lat: float, lon: float, keys: Keys, source: Source) -> tuple[float, float]:
    if (origin := origin_of(source)) is None:
        if not any(": origin: " in problem for problem in source.problems):  # once is enough
            require_origin(source, "lat and lon need", lat, lon)
        return 0.0, 0.0
    (x, y), swapped = to_local(origin, [(lat, lon), (lon, lat)]).tolist()
    if (reach := math.hypot(x, y)) <= FARTHEST:
        return x, y
    hint = "lat and lon are swapped, here or in the origin" if math.hypot(*swapped) <= FARTHEST else "check the signs"
    source.report(
        keys, f"it lies {reach / 1000:,.0f} km from the origin, over the limit of {FARTHEST / 1000:g} km; {hint}"
    )
    return 0.0, 0.0
