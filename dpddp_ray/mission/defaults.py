"""What a mission leaves to us: who neighbours whom, and the number of steps. Neither depends on the map's frame."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from dpddp_ray.arrays import Array
from dpddp_ray.mission.mission import Arrival, FlightTime, Task
from dpddp_ray.models import Envelope

_TIE = 1e-5  # of the separation: distances this close are equal but for the rounding of typed coordinates
_DETOUR = 1.25
_LEAST_STEPS = 100
_MANY_STEPS = (
    300  # past this, steps may grow longer: the planner looks between them, and its time goes with their number
)
_STRETCH = 3
_STEP_LENGTH = 1 / 3  # of the separation
_STEP_TURN = 0.2  # radians
_STEP_SAG = 0.005  # of the separation


def nearest_neighbors(starts: Array, count: int, separation: float) -> tuple[tuple[int, ...], ...]:
    """The `count` others nearest to each start, nearest first; ties go to the first listed."""
    if count == 0:
        return ((),) * len(starts)
    tie = _TIE * separation
    tree = KDTree(starts)
    distances, indices = tree.query(starts, count + 2)  # itself, its neighbours, and the first that is left out
    neighbors = []
    for agent, (near, others) in enumerate(zip(distances, indices, strict=True)):
        if near[-1] - near[-2] <= tie < near[-2]:
            others = np.array(tree.query_ball_point(starts[agent], near[-1] + tie))
        others = others[(others != agent) & (others < len(starts))]
        apart = np.linalg.norm(starts[others] - starts[agent], axis=1)
        order = np.argsort(apart)
        rank = np.cumsum(np.diff(apart[order], prepend=0.0) > tie)
        neighbors.append(tuple(others[order][np.lexsort((others[order], rank))][:count].tolist()))
    return tuple(neighbors)


def default_steps(tasks: Sequence[Task], separation: float, window: FlightTime, arrival: Arrival) -> int:
    """For flights that go nearly straight. The planner takes more where their routes are longer."""
    durations = np.maximum([_generous_duration(task) for task in tasks], max(window.min, window.guess or 0.0))
    if arrival.timed:
        delays = arrival.interval * np.arange(len(tasks)) - [task.start_time for task in tasks]
        durations = np.max(durations - delays) + delays
    return steps_for(tasks, np.minimum(durations, window.max).tolist(), separation)


def steps_for(tasks: Sequence[Task], durations: Sequence[float], separation: float) -> int:
    """Enough for every agent's steps to be short, nearly straight and close to their chords; fewer on long flights."""
    lengths = [_step_seconds(task.vehicle.envelope, separation) for task in tasks]
    steps = float(np.max(np.divide(durations, lengths)))
    steps = min(steps, max(_MANY_STEPS, steps / _STRETCH))
    # Round inputs give whole numbers of steps, which rounding in another frame must not tip over.
    return max(_LEAST_STEPS, 10 * math.ceil(steps / 10 - 0.0137))


def _step_seconds(envelope: Envelope, separation: float) -> float:
    seconds = _STEP_LENGTH * separation / envelope.top_speed
    if math.isfinite(envelope.turn_rate):
        seconds = min(seconds, _STEP_TURN / envelope.turn_rate)
    if envelope.agility > 0:
        seconds = min(seconds, math.sqrt(8 * _STEP_SAG * separation / envelope.agility))
    return seconds


def _generous_duration(task: Task) -> float:
    envelope = task.vehicle.envelope
    offset = (task.goal - task.start)[: task.vehicle.dimension]
    legs = np.diff(task.stops, axis=0).tolist() if task.via else [offset]
    distance = sum(math.hypot(*leg) for leg in legs)
    climbing = sum(float(envelope.vertical_seconds(leg[2])) for leg in legs) if len(offset) == 3 else 0.0
    travel = max(distance / envelope.greatest_speed, climbing)
    speeding_up = min(envelope.top_speed / envelope.acceleration, 2 * math.sqrt(distance / envelope.acceleration))
    speeding_up += (32 * distance / envelope.jerk) ** (1 / 3) / 2
    braking = 2 * envelope.ramp(math.hypot(*task.velocity))
    turning = (_turning(task, offset) + math.pi * len(task.via)) / envelope.turn_rate
    holding = sum(waypoint.hold for waypoint in task.via)
    return _DETOUR * (travel + speeding_up * len(legs)) + turning + braking + holding


def _turning(task: Task, offset: Array) -> float:
    """Radians: towards the goal, then to the goal's heading, and up to a loop if the goal is too near for that."""
    envelope = task.vehicle.envelope
    if math.isinf(envelope.turn_rate):
        return 0.0
    column = task.vehicle.states.index("heading")
    first, last = task.start[column], task.goal[column]
    distance = math.hypot(offset[0], offset[1])
    bearing = math.atan2(offset[1], offset[0]) if distance > 0 else first
    turns = (bearing - first, 0.0 if math.isnan(last) else last - bearing)
    angle = sum(abs(math.remainder(turn, math.tau)) for turn in turns)
    if envelope.least_speed > 0:
        diameter = 2 * envelope.least_speed / envelope.turn_rate
        angle += math.tau * min(max(2 - distance / diameter, 0.0), 1.0)
    return angle
