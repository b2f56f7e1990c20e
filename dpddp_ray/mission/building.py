"""From typed data to a `Mission`: check everything, fill in the defaults, convert the units."""

import math
from dataclasses import replace

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.errors import InputError
from dpddp_ray.mission import limits, schema
from dpddp_ray.mission.agents import Team, read_team
from dpddp_ray.mission.defaults import default_steps, nearest_neighbors
from dpddp_ray.mission.goals import first_guess, positions, read_goals
from dpddp_ray.mission.mission import Arrival, FlightTime, GoalTolerance, Mission, MovingObstacle, Obstacle, Weights
from dpddp_ray.mission.obstacles import read_obstacles
from dpddp_ray.mission.places import origin_of
from dpddp_ray.mission.source import Source
from dpddp_ray.mission.validation import shown, validated
from dpddp_ray.mission.vehicles import vehicle_document


def build_mission(source: Source) -> Mission:
    _refuse_other_formats(source)
    typed = validated(schema.Document, source.data, (), source)
    team = read_team(source)
    goals = read_goals(source, team)
    clearance = _clearance(typed) if typed else 0.0
    obstacles, obstacle_entries = read_obstacles(source, team.dimension, _places(team, goals), clearance)
    if typed and typed.bounds and team.dimension == 2 and len(typed.bounds.min) == 3:
        source.report(("bounds",), "they have 3 values, but no vehicle is 3D; give x and y only")
    source.refuse_problems()
    assert typed is not None and team.dimension is not None and team.vehicle is not None

    window = FlightTime(typed.flight_time.min, typed.flight_time.max or math.inf, typed.flight_time.guess)
    interval = typed.arrival.interval if typed.arrival.mode == "sequence" else None
    arrival = Arrival(typed.arrival.mode, interval or 0.0, typed.arrival.tolerance or 0.0)
    separation, vertical = _separations(typed.separation)
    tolerance = _goal_tolerance(typed, team, separation)
    _fill_in_radii(team, tolerance.distance)
    team.tasks[:] = first_guess(team.tasks, goals, source)
    source.refuse_problems()
    name = typed.name = typed.name or _file_name(source)
    typed.clearance = clearance
    open_steps = typed.steps is None
    steps = typed.steps = typed.steps or default_steps(team.tasks, separation, window, arrival)
    nearest = typed.neighbors.nearest = min(typed.neighbors.nearest, len(team.tasks) - 1)
    if steps > limits.STEPS:
        source.report(
            ("steps",),
            f"flights this long for their separation need {steps:,} steps, over the limit of {limits.STEPS:,}; "
            "check the units, or set fewer steps",
        )
    if nearest * len(team.tasks) > limits.LINKS:
        source.report(("neighbors", "nearest"), f"agents times neighbours is over the limit of {limits.LINKS:,}")
    source.refuse_problems()

    typed.vehicle, typed.agents, typed.obstacles = vehicle_document(team.vehicle), team.entries, obstacle_entries
    typed.goals = goals or None
    starts = np.array([task.start[: team.dimension] for task in team.tasks])
    return Mission(
        name=name,
        dimension=team.dimension,
        agents=tuple(team.tasks),
        separation=separation,
        clearance=clearance,
        obstacles=tuple(obstacle for obstacle in obstacles if isinstance(obstacle, Obstacle)),
        bounds=_bounds(typed.bounds, team.dimension),
        neighbors=nearest_neighbors(starts, nearest, separation),
        max_distance=typed.neighbors.max_distance or math.inf,
        flight_time=window,
        arrival=arrival,
        stay=typed.after_arrival == "stay",
        goal_tolerance=tolerance,
        cost=Weights(**typed.cost.plain()),
        steps=steps,
        open_steps=open_steps,
        document=typed.plain(),
        downwash=vertical / separation,
        moving=tuple(obstacle for obstacle in obstacles if isinstance(obstacle, MovingObstacle)),
        goals=tuple(goals),
        origin=origin_of(source),
    )


def _refuse_other_formats(source: Source) -> None:
    """A newer format's keys would only give misleading problems, so it is refused before they are read."""
    if not isinstance(source.data, dict):
        found = shown(source.data)
        raise InputError(
            f"{source.path}: expected a mission, with the keys vehicle, separation and agents, not {found}"
        )
    version = str(source.data.get("format"))
    if version.isascii() and version.replace(".", "", 1).isdigit() and float(version) > schema.FORMAT:
        source.report(
            ("format",), f"format {version[:20]} is newer than this version reads ({schema.FORMAT}); upgrade dpddp-ray"
        )
        source.refuse_problems()


def _clearance(typed: schema.Document) -> float:
    return _separations(typed.separation)[0] / 2 if typed.clearance is None else typed.clearance


def _places(team: Team, goals: list[dict[str, float]]) -> Array:
    """(places, 2): every start, waypoint and goal from above."""
    return np.vstack([positions(goals, 2).reshape(-1, 2), *(task.stops[:, :2] for task in team.tasks)])


def _file_name(source: Source) -> str:
    stem = source.path.stem if source.path else ""
    return "".join(character for character in stem if character.isprintable()).strip() or "mission"


def _separations(typed: float | schema.Ellipsoid) -> tuple[float, float]:
    """The horizontal and the vertical one."""
    return (typed.horizontal, typed.vertical) if isinstance(typed, schema.Ellipsoid) else (typed, typed)


def _goal_tolerance(typed: schema.Document, team: Team, separation: float) -> GoalTolerance:
    """Also writes the defaults into `typed`."""
    given = typed.goal_tolerance
    given.distance = given.distance or separation / 20
    resting = [task.vehicle.envelope.top_speed for task in team.tasks if task.vehicle.model.at_rest]
    speed = given.speed or 0.02 * min(resting or [task.vehicle.envelope.top_speed for task in team.tasks])
    if resting:
        given.speed = speed
    return GoalTolerance(given.distance, math.radians(given.heading_deg or math.inf), speed)


def _fill_in_radii(team: Team, default: float) -> None:
    for index, (task, entry) in enumerate(zip(team.tasks, team.entries, strict=True)):
        if task.via:
            radii = [typed.setdefault("within", default) for typed in entry["via"]]
            via = tuple(replace(waypoint, within=radius) for waypoint, radius in zip(task.via, radii, strict=True))
            team.tasks[index] = replace(task, via=via)


def _bounds(typed: schema.Bounds | None, dimension: int) -> Array:
    bounds = np.repeat([[-math.inf], [math.inf]], dimension, axis=1)
    if typed is not None:
        bounds[:, : len(typed.min)] = typed.min, typed.max
    return bounds
