"""QGroundControl: a .plan and a WPL 110 file for each vehicle, and the schedule that waypoints cannot carry."""

import json
import math
from collections.abc import Sequence

import numpy as np

from dpddp_ray.mission import Task
from dpddp_ray.results.export.files import Export
from dpddp_ray.results.export.geodesy import geodetic
from dpddp_ray.results.export.ground import ON_GROUND, flies, ground_notes, with_ground
from dpddp_ray.results.export.items import WAYPOINT, Item, items
from dpddp_ray.results.export.legs import LEAST_RADIUS, Legs, fewest_legs
from dpddp_ray.results.export.options import Options
from dpddp_ray.results.export.paths import Paths, standing
from dpddp_ray.results.export.recheck import NotSafeError, verified_notes
from dpddp_ray.results.export.slack import slack
from dpddp_ray.results.export.waiting import holding_warning, motion_warnings, named, waiting_warning
from dpddp_ray.verifier.curves import Curve

# From MAVLink's MAV_FRAME and MAV_TYPE.
_ABOVE_SEA, _NO_POSITION, _ABOVE_HOME = 0, 2, 3
_GENERIC, _FIXED_WING, _QUADROTOR = 0, 1, 2

_RADIUS, _PLANE_RADIUS = 2.0, 10.0  # metres: the defaults of ArduCopter and of PX4
_MOST_ITEMS = {"PX4 holds by default": 500, "ArduPilot holds in 16 KiB of storage": 649}
_SCHEDULE = "qgc.schedule.tsv"


def qgc(paths: Paths, stems: Sequence[str], options: Options) -> Export:
    mission, asked = paths.mission, options.acceptance_radius
    geodetic(np.array([flight.points[0] for flight in paths.flights]), options)  # refuses a wrong place at once
    paths, grounded = _with_ground(paths, options)
    wanted = [asked or (_RADIUS if task.vehicle.envelope.can_stop else _PLANE_RADIUS) for task in mission.agents]
    team = [Legs(*each, asked or LEAST_RADIUS) for each in zip(mission.agents, paths.flights, wanted, strict=True)]
    what = "straight legs" + (f" of at least {asked:g} m" if asked else "") + " flown on schedule"
    notes = verified_notes(fewest_legs(paths, team), mission, what)
    lines = [paths.whole(agent, legs.line) for agent, legs in enumerate(team)]
    radii = [_radius(*each, asked) for each in zip(mission.agents, lines, wanted, strict=True)]
    ends = np.cumsum([len(line.times) for line in lines])
    places = np.split(geodetic(np.vstack([line.points for line in lines]), options).round(9), ends[:-1])
    elevation = options.origin[2] if options.origin and len(options.origin) == 3 else 0.0
    files: dict[str, str | bytes] = {}
    schedule, counts = ["agent\titem\ttime_s\tlatitude\tlongitude\taltitude_m"], []
    for agent, (task, stem, line, place) in enumerate(zip(mission.agents, stems, lines, places, strict=True)):
        takeoff, land = (agent in ways and len(ways[agent].times) > 1 for ways in (paths.takeoffs, paths.landings))
        listed = list(items(task, line, place, radii[agent], takeoff, land))
        home = [*place[0].tolist(), elevation]
        files[f"{stem}.plan"] = _plan_file(task, listed, home)
        files[f"{stem}.waypoints"] = _waypoints_file(listed, home)
        lift_off = Item(WAYPOINT, [0, 0, 0, 0, *home[:2], 0], line.times[0])
        schedule += [
            "\t".join([stem, str(number), f"{item.time:.4f}", *map(_number, item.parameters[4:])])
            for number, item in enumerate([lift_off, *listed])
            if item.has_place and (number or takeoff)
        ]
        counts.append(len(listed))
    files[_SCHEDULE] = "\n".join(schedule) + "\n"
    heights = [legs.line.points[:, 2].min() for task, legs in zip(mission.agents, team, strict=True) if flies(task)]
    notes += [
        f"Waypoints carry no timing. Separation now depends on the vehicles keeping the schedule in {_SCHEDULE}"
        + ", where item 0 is the lift-off" * bool(paths.takeoffs)
        + ".",
        *_slack_notes(paths, lines),
        *_size_notes(mission.agents, counts, radii, wanted),
        *ground_notes(paths),
        "Heights count from each vehicle's home, so all homes must be at one elevation.",
        *grounded,
        *["Warning: some waypoints are not above home; raise them with altitude=METRES."]
        * bool(min(heights, default=1) <= ON_GROUND),
        *motion_warnings(mission, drones=False),
        *waiting_warning(paths),
        *holding_warning(paths),
    ]
    return Export(files, notes)


def _with_ground(paths: Paths, options: Options) -> tuple[Paths, list[str]]:
    """ArduCopter starts no mission from the ground without a take-off, so a team of multirotors gets one unasked."""
    step = 1.01 * (options.acceptance_radius or _RADIUS)

    def grounded(takeoff: bool) -> Paths:
        flights = zip(paths.mission.agents, paths.flights, strict=True)
        if takeoff and (low := [task for task, each in flights if flies(task) and each.points[0, 2] <= ON_GROUND]):
            raise NotSafeError(
                f"nothing was written: a take-off needs a start above home; add altitude=METRES for {named(low)}"
            )
        return with_ground(paths, takeoff, options.land, smooth=False, least_step=step)

    if options.takeoff is not None or not all(task.vehicle.model.at_rest for task in paths.mission.agents):
        return grounded(bool(options.takeoff)), []
    try:
        return grounded(True), []
    except NotSafeError as error:
        cause = str(error).splitlines()[0].removeprefix("nothing was written: ")
    return grounded(False), [f"Warning: the files have no take-off: {cause}."]


def _radius(task: Task, line: Curve, wanted: float, asked: float | None) -> float:
    """The acceptance radius, which no leg is shorter than. A vertical take-off or landing needs none."""
    moves = np.diff(line.points, axis=0)
    on_pad = ~moves[:, :2].any(axis=1) & ((line.points[:-1, 2] == 0) | (line.points[1:, 2] == 0))
    shortest = np.linalg.norm(moves[moves.any(axis=1) & ~on_pad], axis=1).min(initial=wanted)
    if asked and shortest < asked:
        raise NotSafeError(
            f"nothing was written: {task.name} needs a leg of {shortest:.3g} m, which is under the acceptance radius"
        )
    unit = 1 if shortest >= 1 and not asked and not task.vehicle.envelope.can_stop else 100  # ArduPlane's are whole
    return asked or max(math.floor(unit * shortest) / unit, 0.01)


def _slack_notes(paths: Paths, lines: Sequence[Curve]) -> list[str]:
    """Whoever stands on a pad or at a goal stands there however early or late the others are."""
    if len(lines) < 2:
        return []
    far = max(line.times[-1] for line in lines) + 1e6
    present = [
        standing(
            line,
            -far if agent in paths.takeoffs else far,
            far if paths.mission.stay or agent in paths.landings else -far,
        )
        for agent, line in enumerate(lines)
    ]
    seconds, one, other = slack(paths.mission, present)
    if math.isinf(seconds):
        return ["No two routes come within the separation, so no delay loses it."]
    alone, each = (math.floor(1000 * part) / 1000 for part in (seconds, seconds / 2))
    agents = paths.mission.agents
    return [
        f"A vehicle may be {alone:g} s off its schedule before separation is lost ({agents[one].name} and "
        f"{agents[other].name}), or all of them {each:g} s each."
    ]


def _size_notes(agents: Sequence[Task], counts: list[int], radii: list[float], wanted: list[float]) -> list[str]:
    notes = [f"A vehicle has up to {max(counts)} items. No leg is shorter than its acceptance radius."]
    if tight := [task for task, radius, usual in zip(agents, radii, wanted, strict=True) if radius < usual]:
        notes.append(f"The waypoints of these have a radius as small as {min(radii):g} m: {named(tight)}.")
        if any(task.vehicle.envelope.can_stop for task in tight):
            notes.append("ArduCopter does not read it there: set its WPNAV_RADIUS.")
    for holder, most in _MOST_ITEMS.items():
        if long := [task for task, count in zip(agents, counts, strict=True) if count > most]:
            notes.append(f"Warning: these have more than the {most} items that {holder}: {named(long)}.")
    return notes


def _plan_file(task: Task, listed: list[Item], home: list[float]) -> str:
    entries, limits = [], task.vehicle.envelope
    for number, item in enumerate(listed, 1):
        entry = {"type": "SimpleItem", "autoContinue": True, "doJumpId": number, "command": item.command}
        height = {"Altitude": item.parameters[6], "AltitudeMode": 1, "AMSLAltAboveTerrain": None}
        entries.append(entry | {"frame": _frame(item), "params": item.parameters} | (height if item.has_place else {}))
    mission = {
        "version": 2,
        "firmwareType": 0,  # any autopilot
        "vehicleType": _QUADROTOR if task.vehicle.model.at_rest else _GENERIC if limits.can_stop else _FIXED_WING,
        "globalPlanAltitudeMode": 1,  # above home
        "cruiseSpeed": limits.top_speed,
        "hoverSpeed": limits.top_speed,
        "plannedHomePosition": home,
        "items": entries,
    }
    plan = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "QGroundControl",
        "mission": mission,
        "geoFence": {"version": 2, "circles": [], "polygons": []},
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(plan, indent=2) + "\n"


def _waypoints_file(listed: list[Item], home: list[float]) -> str:
    """Ground stations take row 0 for the home position."""
    rows: list[Sequence[float | None]] = [(0, 1, _ABOVE_SEA, WAYPOINT, 0, 0, 0, 0, *home, 1)]
    rows += [(number, 0, _frame(item), item.command, *item.parameters, 1) for number, item in enumerate(listed, 1)]
    return "\n".join(["QGC WPL 110", *("\t".join(map(_number, row)) for row in rows)]) + "\n"


def _frame(item: Item) -> int:
    return _ABOVE_HOME if item.has_place else _NO_POSITION


def _number(value: float | None) -> str:
    return f"{value or 0:.9f}".rstrip("0").rstrip(".")
