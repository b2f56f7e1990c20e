"""Format 1: every key of a mission, its type and its fixed default."""

import unicodedata
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    create_model,
    model_validator,
)

from dpddp_ray.mission import limits
from dpddp_ray.mission.text import quoted, tidy_name

FORMAT = 1


def _numeric(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {value}")
    return value.replace("\u2212", "-") if isinstance(value, str) else value


def _size(value: float) -> float:
    if value < limits.SMALLEST_SIZE:
        raise ValueError(f"must be {'above 0' if value <= 0 else f'at least {limits.SMALLEST_SIZE:g}'}, not {value:g}")
    return value


def _latitude(value: float) -> float:
    if abs(value) >= 90:
        raise ValueError(f"a latitude lies between -90 and 90 degrees, not at {value:g}; are lat and lon swapped?")
    return value


def _longitude(value: float) -> float:
    if abs(value) > 180:
        raise ValueError(f"a longitude lies between -180 and 180 degrees, not at {value:g}")
    return value


def _name(value: str) -> str:
    name = tidy_name(value)
    if not 0 < len(name) <= limits.NAME_LENGTH:
        raise ValueError(f"a name has 1 to {limits.NAME_LENGTH} characters")
    if any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in name):
        raise ValueError(f"{quoted(name)} holds a line break or another control character")
    return name


_Numeric = BeforeValidator(_numeric)
_Finite = Field(allow_inf_nan=False, le=limits.LARGEST_NUMBER)
Number = Annotated[float, _Finite, Field(ge=-limits.LARGEST_NUMBER), _Numeric]
NotNegative = Annotated[float, _Finite, Field(ge=0), _Numeric]
Size = Annotated[Number, AfterValidator(_size)]
Latitude = Annotated[Number, AfterValidator(_latitude)]
Longitude = Annotated[Number, AfterValidator(_longitude)]
Count = Annotated[int, Field(ge=0), _Numeric]
Name = Annotated[str, AfterValidator(_name)]
Point2 = Annotated[list[Number], Field(min_length=2, max_length=2)]
Point3 = Annotated[list[Number], Field(min_length=3, max_length=3)]
Point = Annotated[list[Number], Field(min_length=2, max_length=3)]
TrackRow = Annotated[list[Number], Field(min_length=3, max_length=4)]
Time = Annotated[float, Field(allow_inf_nan=False, ge=0, le=limits.LATEST), _Numeric]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, defer_build=True)

    def plain(self) -> dict[str, Any]:
        return self.model_dump(by_alias=True, exclude_none=True)


class Range(Section):
    min: Number
    max: Number

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g})")
        return self


class Shape(Section):
    velocity: Point | None = None
    track: Annotated[list[TrackRow], Field(min_length=1, max_length=limits.TRACK_ROWS)] | None = None
    from_time: Time | None = None
    until_time: Time | None = None

    def plain(self) -> dict[str, Any]:
        """With the shape's own keys first."""
        return dict(sorted(super().plain().items(), key=lambda item: item[0] in Shape.model_fields))


class Circle(Shape):
    shape: Literal["circle"]
    center: Point2
    radius: Size


class Cylinder(Shape):
    shape: Literal["cylinder"]
    center: Point3
    radius: Size
    height: Size


class Sphere(Shape):
    shape: Literal["sphere"]
    center: Point3
    radius: Size


class Box(Shape):
    shape: Literal["box"]
    center: Point
    size: Annotated[list[Size], Field(min_length=2, max_length=3)]
    angle_deg: Number = 0.0

    @model_validator(mode="after")
    def _one_dimension(self) -> Self:
        if len(self.center) != len(self.size):
            raise ValueError("center and size need the same number of values: 2 each, or 3 each")
        return self


class Polygon(Shape):
    shape: Literal["polygon"]
    points: Annotated[list[Point2], Field(min_length=3, max_length=limits.POLYGON_CORNERS)]
    z: Range | None = None


class Map(Section):
    """As typed, it names a `file`. In a stored mission it holds that file's `cells` or `areas`, placed by `frame`."""

    shape: Literal["map"]
    file: str | None = None
    name: Name | None = None
    cell: Size | None = None
    unknown: Literal["blocked", "free"] | None = None
    outside: Literal["blocked", "free"] | None = None
    level_height: Size | None = None
    z: Range | None = None
    from_time: Time | None = None
    until_time: Time | None = None
    frame: Annotated[list[Point2], Field(min_length=3, max_length=3)] | None = None
    cells: str | None = None
    areas: str | None = None

    @model_validator(mode="after")
    def _typed_or_stored(self) -> Self:
        contents = [content for content in (self.cells, self.areas) if content is not None]
        if self.file is None and not contents:
            raise ValueError("missing key 'file': the path of a GeoJSON file, a ROS map's YAML or a MovingAI grid")
        if self.file is not None and (contents or self.frame):
            raise ValueError("frame, cells and areas belong to a stored map; leave them out beside a file")
        if self.file is None:
            if self.cell or self.unknown or self.level_height:
                raise ValueError("cell, unknown and level_height cannot change a stored map; name its file instead")
            _, (ax, ay), (bx, by) = self.frame or [[0.0, 0.0]] * 3
            if len(contents) > 1 or self.name is None or ax * by == ay * bx:
                raise ValueError("a stored map needs a name, a frame, and either cells or areas")
        return self


SHAPES: dict[str, type[Section]] = {
    "circle": Circle,
    "box": Box,
    "polygon": Polygon,
    "cylinder": Cylinder,
    "sphere": Sphere,
    "map": Map,
}


class Bounds(Section):
    min: Point
    max: Point

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if len(self.min) != len(self.max):
            raise ValueError("min and max need the same number of values: 2 each, or 3 each")
        for axis, low, high in zip("xyz", self.min, self.max, strict=False):
            if low >= high:
                raise ValueError(f"min must be below max, but {axis} runs from {low:g} to {high:g}")
        return self


class Origin(Section):
    lat: Latitude
    lon: Longitude


class Ellipsoid(Section):
    horizontal: Size
    vertical: Size


def _number_or_ellipsoid(value: object) -> float | Ellipsoid:
    """Left to pydantic, a wrong value would be reported once for each form that it might have had."""
    if isinstance(value, list):
        raise ValueError("expected a number or {horizontal: ..., vertical: ...}, not a list")
    return Ellipsoid.model_validate(value) if isinstance(value, dict) else _size_reader().validate_python(value)


@cache
def _size_reader() -> TypeAdapter[float]:
    return TypeAdapter(Size)


class Neighbors(Section):
    nearest: Count = 4
    max_distance: Size | None = None


class FlightTime(Section):
    min: NotNegative = 0.0
    max: Size | None = None
    guess: Size | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g})")
        return self


class Arrival(Section):
    mode: Literal["free", "together", "sequence"] = "free"
    interval: NotNegative | None = None
    tolerance: Size | None = None

    @model_validator(mode="after")
    def _fits_mode(self) -> Self:
        if self.mode == "sequence" and self.interval is None:
            raise ValueError("mode: sequence needs an interval, in seconds")
        if "mode" not in self.model_fields_set and (self.interval or self.tolerance):
            raise ValueError("missing key 'mode'; choose from free, sequence, together")
        if self.mode == "together" and self.interval:
            raise ValueError("an interval needs mode: sequence")
        if self.mode != "free" and self.tolerance is None:
            self.tolerance = 0.01
        return self


class GoalTolerance(Section):
    distance: Size | None = None
    heading_deg: Size | None = None
    speed: Size | None = None


class Cost(Section):
    terminal: NotNegative = 25.0
    control: NotNegative = 1.0
    state: NotNegative = 0.0
    time: NotNegative = 0.0


class Waypoint(Section):
    x: Number
    y: Number
    z: Number | None = None
    within: Size | None = None
    hold: Time | None = None


class Agent(Section):
    """The keys of `vehicle`, `start` and `goal` depend on the model: see `numbers`."""

    name: Name | None = None
    vehicle: Any = None
    start: Any
    start_time: Time = 0.0
    via: Annotated[list[Any], Field(max_length=limits.WAYPOINTS)] = Field(default_factory=list)
    goal: Any = None


class Document(Section):
    """`vehicle`, `agents` and `obstacles` are checked entry by entry, against the model or shape that each names."""

    format: Annotated[int, Field(ge=1), _Numeric] = FORMAT
    name: Name | None = None
    origin: Origin | None = None
    vehicle: Any
    separation: Annotated[float | Ellipsoid, BeforeValidator(_number_or_ellipsoid)]
    clearance: NotNegative | None = None
    bounds: Bounds | None = None
    neighbors: Neighbors = Field(default_factory=Neighbors)
    flight_time: FlightTime = Field(default_factory=FlightTime)
    arrival: Arrival = Field(default_factory=Arrival)
    after_arrival: Literal["leave", "stay"] = "leave"
    goal_tolerance: GoalTolerance = Field(default_factory=GoalTolerance)
    cost: Cost = Field(default_factory=Cost)
    steps: Annotated[int, Field(ge=2, le=limits.STEPS), _Numeric] | None = None
    agents: Any
    goals: Any = None
    obstacles: Any = None


class Generated(Section):
    generator: str
    count: Annotated[int, Field(ge=1, le=limits.AGENTS), _Numeric]
    seed: Count = 0


@cache
def numbers(required: tuple[str, ...], optional: tuple[str, ...] = (), ranges: tuple[str, ...] = ()) -> type[Section]:
    """A section whose keys a vehicle model names. Aliases let it use words that pydantic keeps for itself."""
    fields: dict[str, Any] = {}
    for index, key in enumerate((*required, *optional)):
        kind: Any = Range if key in ranges else Number
        fields[f"key{index}"] = (kind, Field(alias=key)) if key in required else (kind | None, Field(None, alias=key))
    return create_model("Numbers", __base__=Section, **fields)
