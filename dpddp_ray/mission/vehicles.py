"""A mission's `vehicle` entries, checked against the models that they name."""

import math
from collections.abc import Iterator
from typing import Any

from dpddp_ray.mission import schema
from dpddp_ray.mission.source import Keys, Source
from dpddp_ray.mission.validation import chosen, validated
from dpddp_ray.models import MODELS, Model, Vehicle
from dpddp_ray.models.expressions import names_in
from dpddp_ray.models.multirotor import multirotor

VERTICAL, JERK = "max_vertical_speed", "max_jerk"
_OPTIONAL = {"multirotor_2d": (JERK,), "multirotor_3d": (VERTICAL, JERK)}
_DIRECTIONS = {"up": "max_climb_rate", "down": "max_sink_rate"}  # the model's names for `max_vertical_speed`


class _UpAndDown(schema.Section):
    up: schema.Size
    down: schema.Size


class _EitherWay(schema.Section):
    max_vertical_speed: schema.Size


class Fleet:
    """Reads vehicles, and hands out one object for all that are equal."""

    def __init__(self, source: Source, entries: list[Any]) -> None:
        names = (entry.get("model") for entry in entries if isinstance(entry, dict))
        models = [MODELS.get(name) if isinstance(name, str) else None for name in names]
        self.dimension = max((model.dimension for model in models if model), default=2)
        self.dimension_known = bool(models) and all(models)
        self._source = source
        self._vehicles: dict[object, Vehicle] = {}

    def read(self, data: Any, keys: Keys) -> Vehicle | None:
        """None if the model is unknown. A vehicle whose parameters were refused still tells its states."""
        name = chosen(data, "model", MODELS, keys, self._source)
        if name is None:
            return None
        model = MODELS[name]
        given = {key: value for key, value in data.items() if key != "model"}
        ranges = tuple(key for key in model.parameters if isinstance(given.get(key), dict))
        optional = _OPTIONAL.get(name, ())
        vertical = self._vertical(given.pop(VERTICAL, None), (*keys, VERTICAL)) if VERTICAL in optional else {}
        section = validated(schema.numbers(tuple(model.parameters), optional, ranges), given, keys, self._source)
        if section is None or vertical is None:
            return Vehicle(model, {}, self.dimension)
        parameters = vertical | {
            key: (value["min"], value["max"]) if key in ranges else value for key, value in section.plain().items()
        }
        if optional:
            model = multirotor("xyz"[: model.dimension], bool(vertical), JERK in parameters)
        identity = (name, *parameters.items())
        if identity not in self._vehicles:
            vehicle = self._vehicles[identity] = Vehicle(model, parameters, self.dimension)
            self._check(vehicle, keys)
        return self._vehicles[identity]

    def _vertical(self, data: Any, keys: Keys) -> dict[str, float] | None:
        """The model's parameters for a typed `max_vertical_speed`; None if it is refused."""
        if data is None:
            return {}
        if isinstance(data, dict):
            both = validated(_UpAndDown, data, keys, self._source)
            return {_DIRECTIONS[way]: speed for way, speed in both.plain().items()} if both else None
        either = validated(_EitherWay, {VERTICAL: data}, keys[:-1], self._source)
        return dict.fromkeys(_DIRECTIONS.values(), either.max_vertical_speed) if either else None

    def _check(self, vehicle: Vehicle, keys: Keys) -> None:
        try:
            faults = list(_faults(vehicle))
        except (ArithmeticError, ValueError, TypeError) as error:
            self._source.report(keys, f"the model's limits cannot be worked out from these numbers: {error}")
            return
        blamed: set[str] = set()
        for expression, cause in faults:
            names = sorted(names_in(str(expression)))
            if not blamed.intersection(names):
                self._source.report((*keys, *names) if len(names) == 1 else keys, cause)
            blamed.update(names)


def vehicle_document(vehicle: Vehicle) -> dict[str, Any]:
    parameters: dict[str, Any] = {
        key: {"min": value[0], "max": value[1]} if isinstance(value, tuple) else value
        for key, value in vehicle.parameters.items()
    }
    if vehicle.model.name in _OPTIONAL and vehicle.model.climb_rate:
        speeds = {way: parameters.pop(name) for way, name in _DIRECTIONS.items()}
        parameters[VERTICAL] = speeds["up"] if speeds["up"] == speeds["down"] else speeds
    return {"model": vehicle.model.name, **parameters}


def _faults(vehicle: Vehicle) -> Iterator[tuple[object, str]]:
    """Limits that leave the vehicle nothing to fly with, each with the expression that sets it."""
    model: Model = vehicle.model
    envelope = vehicle.envelope
    if not 0 < envelope.greatest_speed < math.inf:
        yield model.speed[1], f"the greatest speed must be above 0, not {envelope.greatest_speed:g}"
    for (control, (_, top)), (low, high) in zip(model.controls.items(), vehicle.control_range.T, strict=False):
        if not low < high:
            yield top, f"must be above 0: it leaves the control '{control}' no range ({low:g} to {high:g})"
        elif control == "climb" and model.climb_rate is not None and "_deg" in str(top) and high > math.pi / 2:
            yield top, "a climb is at most 90 degrees"
    for name, (_, ceiling) in vehicle.limits.items():
        if not ceiling > 0:
            yield model.limits[name][1], f"the limit on {name} must be above 0, not {ceiling:g}"
    for rate in ("turn_rate", "acceleration", "climb_rate", "sink_rate", "jerk"):
        if getattr(model, rate) is not None and not getattr(envelope, rate) > 0:
            yield getattr(model, rate), f"the {rate.replace('_', ' ')} must be above 0"
