"""What is left to fly for some of a mission's agents, as a mission of its own whose clock begins at the instant."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from dpddp_ray.flight import Flight
from dpddp_ray.mission import FlightTime, Mission, MovingObstacle, Obstacle, Task
from dpddp_ray.mission.defaults import default_steps
from dpddp_ray.mission.impossible.moving import distances_at
from dpddp_ray.replanning.past import waypoints_passed

FEWEST_STEPS = 30
WINDOW = 0.9  # of the arrival rule's tolerance


def rest_of(
    mission: Mission,
    at: float,
    agents: Sequence[int],
    pasts: Mapping[int, Flight],
    kept: Mapping[int, Flight],
    traffic: Collection[int],
) -> Mission:
    """The others keep the flights in `kept`. Those in `traffic` become moving obstacles."""
    tasks = [_task(mission, agent, pasts.get(agent), kept, at) for agent in agents]
    standing = [obstacle for obstacle in mission.moving if _stands_from(obstacle, at)]
    moving = [obstacle for obstacle in mission.moving if obstacle not in standing and obstacle.during[1] > at]
    others = [
        _as_obstacle(mission, agent, kept[agent]) for agent in traffic if mission.stay or kept[agent].arrival > at
    ]
    moving = [_since(obstacle, at) for obstacle in moving]
    moving += [_clear_of_starts(mission, _since(obstacle, at), tasks) for obstacle in others]
    numbers, any_time = {agent: number for number, agent in enumerate(agents)}, FlightTime(0.0, math.inf, None)
    arrival = replace(mission.arrival, mode="free") if kept else mission.arrival
    # Steps of about their old length keep the balance between the prices of control and of time.
    whole = default_steps(
        [mission.agents[agent] for agent in agents], mission.separation, any_time, replace(arrival, mode="free")
    )
    flown = max(at - min(mission.agents[agent].start_time for agent in agents), 0.0)
    left = max(
        np.linalg.norm(np.diff(task.stops, axis=0), axis=1).sum() / task.vehicle.envelope.top_speed for task in tasks
    )
    steps = max(math.ceil(max(whole, mission.steps) * min(1.5 * left / (left + flown + 1e-300), 1.0)), FEWEST_STEPS)
    return replace(
        mission,
        agents=tuple(tasks),
        obstacles=(*mission.obstacles, *(obstacle.shape for obstacle in standing)),
        moving=tuple(moving),
        neighbors=tuple(
            tuple(numbers[other] for other in mission.neighbors[agent] if other in numbers) for agent in agents
        ),
        flight_time=replace(any_time, max=max(task.due[1] - task.start_time for task in tasks)),
        arrival=arrival,
        steps=steps,
        open_steps=False,
        document={},
    )


def _task(mission: Mission, agent: int, past: Flight | None, kept: Mapping[int, Flight], at: float) -> Task:
    task, window, rule = mission.agents[agent], mission.flight_time, mission.arrival
    earliest, latest = task.start_time + window.min, task.start_time + window.max
    if rule.timed and kept:  # the others have fixed the schedule
        firsts = [flight.arrival - rule.interval * other for other, flight in kept.items()]
        due, half = (min(firsts) + max(firsts)) / 2 + rule.interval * agent, WINDOW * rule.tolerance / 2
        earliest, latest = max(earliest, due - half), min(latest, due + half)
    task = replace(
        task, start_time=max(task.start_time - at, 0.0), due=(max(earliest - at, 0.0), max(latest - at, 1e-9))
    )
    if past is None:
        return task
    return replace(task, start=past.states[-1], via=task.via[waypoints_passed(mission, agent, past) :])


def _since(obstacle: MovingObstacle, at: float) -> MovingObstacle:
    begins, ends = obstacle.during
    return replace(obstacle, track=obstacle.track - (at, 0, 0, 0), during=(max(begins - at, 0.0), ends - at))


def _stands_from(obstacle: MovingObstacle, at: float) -> bool:
    return obstacle.during[0] <= at and math.isinf(obstacle.during[1]) and not obstacle.track[:, 1:].any()


def _as_obstacle(mission: Mission, agent: int, flight: Flight) -> MovingObstacle:
    """Whoever is clear of it is a separation from that agent."""
    positions, flat = flight.states[:, : mission.dimension], mission.dimension == 2
    velocities = np.diff(positions, axis=0) / np.diff(flight.times)[:, None]
    bends = np.linalg.norm(np.diff(velocities * mission.to_sphere, axis=0), axis=1) * np.diff(flight.times)[1:]
    radius = mission.separation - mission.clearance + bends.max(initial=0.0) / 8
    first = np.pad(positions[0], (0, flat * 1))
    heights = (-math.inf, math.inf) if flat else (float(first[2]),) * 2
    shape = Obstacle(mission.agents[agent].name, "circle" if flat else "sphere", first[None, :2], radius, heights)
    track = np.column_stack([flight.times, np.pad(positions - positions[0], ((0, 0), (0, flat * 1)))])
    during = (float(flight.times[0]), math.inf if mission.stay else flight.arrival)
    return MovingObstacle(shape, track, during, 1.0 if flat else mission.downwash)


def _clear_of_starts(mission: Mission, obstacle: MovingObstacle, tasks: Sequence[Task]) -> MovingObstacle:
    """The room that its radius leaves for bends must not make a safe start look unsafe."""
    if obstacle.during[0] > 0 or not (
        starts := [task.start[: mission.dimension] for task in tasks if not task.start_time]
    ):
        return obstacle
    short = mission.clearance - distances_at(obstacle, np.array(starts), 0.0).min() + 1e-6 * mission.separation
    return replace(obstacle, shape=replace(obstacle.shape, radius=obstacle.shape.radius - max(short, 0.0)))
