"""Missions: what they hold, how they are read, and which of them are plainly impossible.

Actors import this package to unpickle their tasks, so the readers and their libraries load only when called.
"""

from collections.abc import Mapping
from os import PathLike
from typing import Any

from dpddp_ray.errors import InputError
from dpddp_ray.mission import limits
from dpddp_ray.mission.cost import flight_cost, total_cost
from dpddp_ray.mission.mission import (
    Arrival,
    FlightTime,
    GoalTolerance,
    Mission,
    MovingObstacle,
    Obstacle,
    Origin,
    Task,
    Waypoint,
    Weights,
)

__all__ = [
    "Arrival",
    "FlightTime",
    "GoalTolerance",
    "Mission",
    "MovingObstacle",
    "Obstacle",
    "Origin",
    "Task",
    "Waypoint",
    "Weights",
    "flight_cost",
    "load_mission",
    "mission_from_config",
    "mission_yaml",
    "refuse_impossible",
    "total_cost",
]


def load_mission(source: str | PathLike[str] | Mapping[str, Any]) -> Mission:
    """Read a mission from a YAML or JSON file, or from the same keys in a mapping. Raises InputError."""
    from dpddp_ray.mission.building import build_mission
    from dpddp_ray.mission.documents import from_mapping, read_document

    return build_mission(from_mapping(source) if isinstance(source, Mapping) else read_document(source))


def mission_from_config(config: Mapping[str, Any]) -> Mission:
    """Load a format-1 document, or generate one from `{generator: line, count: 500, seed: 0}`."""
    from dpddp_ray.mission.generators import generate

    return load_mission(generate(config) if "generator" in config else config)


def mission_yaml(mission: Mission) -> str:
    """The mission with every default filled in, as the text of a file that loads to the same mission."""
    from dpddp_ray.mission.documents import document_yaml

    return document_yaml(mission.document)


def refuse_impossible(mission: Mission) -> None:
    """Raise an InputError that lists every plain reason why the mission has no safe plan, if there is any.

    A mission too large to plan is refused here and not by `load_mission`, since flights for it can still be checked.
    """
    from dpddp_ray.mission.impossible import impossibilities
    from dpddp_ray.mission.source import shortened

    if mission.steps > mission.most_steps:
        agents, steps = len(mission.agents), mission.steps
        raise InputError(
            f"steps: {agents:,} agents times {steps:,} steps is over the limit of {limits.AGENT_STEPS:,}; "
            f"set steps to {mission.most_steps:,} or fewer, or plan fewer agents"
        )
    if reasons := impossibilities(mission):
        raise InputError(*shortened([f"impossible: {reason}" for reason in reasons]))
