"""The keys of `dpddp export`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from dpddp_ray.errors import InputError
from dpddp_ray.mission import Mission
from dpddp_ray.mission.documents import from_mapping
from dpddp_ray.mission.schema import Number, Point, Section
from dpddp_ray.mission.validation import validated

_HOVER = 1.0  # metres: where a 2D plan flies indoors, unless told


def _split(value: object) -> object:
    return [part.strip() for part in value.strip("[]() ").split(",")] if isinstance(value, str) else value


class Options(Section):
    to: Literal["crazyswarm", "qgc", "skybrush"]
    altitude: Number | None = None  # of the mission's z = 0, above the ground
    origin: Annotated[Point, BeforeValidator(_split)] | None = None  # latitude, longitude and elevation of (0, 0)
    crs: str | None = None
    takeoff: bool | None = None  # unless told, only multirotors in QGroundControl's files have one
    land: bool = False
    fps: Annotated[int, Field(ge=1, le=1000)] | None = None
    acceptance_radius: Annotated[Number, Field(ge=0.05, le=200)] | None = None


def read_options(settings: Mapping[str, Any], mission: Mission) -> Options:
    if "to" not in settings and set(settings) <= set(Options.model_fields):
        raise InputError("say which files to write: add to=qgc, to=crazyswarm or to=skybrush")
    source = from_mapping(settings, "export")
    options = validated(Options, source.data, (), source)
    source.refuse_problems()
    assert options is not None
    for key, to in (("fps", "skybrush"), ("acceptance_radius", "qgc")):
        if getattr(options, key) is not None and options.to != to:
            raise InputError(f"{key} is for to={to}")
    if options.to == "qgc":
        if mission.origin and options.origin is None and options.crs is None:
            options.origin = [mission.origin.lat, mission.origin.lon]
        _check_place(options, mission)
    elif options.origin is not None or options.crs is not None:
        raise InputError(f"origin and crs are for to=qgc; to={options.to} keeps the mission's own x and y")
    elif options.altitude is None and mission.dimension == 2:
        options.altitude = _HOVER
    return options


def moved_warning(options: Options, mission: Mission) -> list[str]:
    own = mission.origin
    if options.to != "qgc" or own is None or (options.origin or [])[:2] == [own.lat, own.lon]:
        return []
    return [f"Warning: the mission's own origin is {own.lat},{own.lon}. Its maps and places hold only from there."]


def _check_place(options: Options, mission: Mission) -> None:
    needs_altitude = mission.dimension == 2 and options.altitude is None
    if options.origin is None and options.crs is None:
        raise InputError(
            "to=qgc needs to know where on Earth the mission's (0, 0) lies, as origin=LATITUDE,LONGITUDE"
            + ", and how high to fly, in metres above home" * needs_altitude,
            "for example, add: origin=47.3977,8.5456" + " altitude=50" * needs_altitude,
            "if x and y are map coordinates, name their system instead of an origin: crs=EPSG:32632",
        )
    if options.origin is not None and options.crs is not None:
        raise InputError("give origin or crs, not both")
    if options.origin is not None and not (abs(options.origin[0]) < 90 and abs(options.origin[1]) <= 180):
        raise InputError("origin: the latitude, from -90 to 90, comes first; then the longitude, from -180 to 180")
    if needs_altitude:
        raise InputError("a 2D plan needs a height to fly at, in metres above home; for example, add: altitude=50")
