"""A plan against every promise of its mission."""

from collections.abc import Sequence

import numpy as np

from dpddp_ray.deadline import check_deadline
from dpddp_ray.flight import Flight
from dpddp_ray.mission.mission import Mission, Task
from dpddp_ray.verifier.clearance import check_clearance, check_moving_clearance
from dpddp_ray.verifier.distances import check_bounds, check_max_distance, check_separation
from dpddp_ray.verifier.flying import UnflyableError, fly
from dpddp_ray.verifier.ledger import Ledger
from dpddp_ray.verifier.limits import check_controls, check_limits
from dpddp_ray.verifier.matching import with_goals_reached
from dpddp_ray.verifier.rows import in_batches
from dpddp_ray.verifier.slabs import Slabs
from dpddp_ray.verifier.targets import check_arrival, check_flight_time, check_goal, check_listed_states
from dpddp_ray.verifier.tracks import Tracks
from dpddp_ray.verifier.verdict import Verdict
from dpddp_ray.verifier.waypoints import check_waypoints


def verify(mission: Mission, flights: Sequence[Flight]) -> Verdict:
    """Fly the controls from the mission's starts, and bound every promise at every instant.

    `flights` holds one flight for each agent, in the mission's order. What cannot be proven counts as broken.
    """
    ledger = Ledger(mission)
    check_plan(ledger, mission, flights)
    return ledger.verdict()


def check_plan(ledger: Ledger, mission: Mission, flights: Sequence[Flight]) -> Tracks | None:
    """Returns the flown paths, if all can be flown."""
    if faults := malformed(mission, flights):
        ledger.refuse(faults)
        return None
    with np.errstate(all="ignore"):  # an overflow or a NaN ends as a broken promise
        mission = with_goals_reached(mission, flights) if mission.goals else mission
        check_flight_time(ledger, mission, np.array([flight.duration for flight in flights]))
        check_arrival(ledger, mission, np.array([flight.arrival for flight in flights]))
        try:
            motions = list(fly(mission, flights))
        except UnflyableError as error:
            for rows in in_batches(mission, dict(enumerate(flights))):
                check_controls(ledger, rows)
            ledger.refuse(dict.fromkeys(error.agents, str(error)))
            return None
        for motion in motions:
            check_deadline()
            check_controls(ledger, motion.rows)
            check_limits(ledger, motion)
            check_goal(ledger, mission, motion)
            check_listed_states(ledger, mission, motion)
        tracks = Tracks(mission, motions)
        del motions
        check_bounds(ledger, mission, tracks)
        check_max_distance(ledger, mission, tracks)
        slabs = Slabs(tracks, mission.separation)
        check_separation(ledger, mission, tracks, slabs)
        check_clearance(ledger, mission, tracks, slabs)
        check_moving_clearance(ledger, mission, tracks)
        check_waypoints(ledger, mission, tracks, [flight.times for flight in flights])
    return tracks


def malformed(mission: Mission, flights: Sequence[Flight]) -> dict[int, str]:
    """The agents whose flights are not flights at all, each with the cause."""
    agents = len(mission.agents)
    if len(flights) > agents:
        return {agents - 1: f"the plan has {len(flights)} flights for {agents} agents"}
    faults = {index: _fault(mission.agents[index], flight) for index, flight in enumerate(flights)}
    faults |= dict.fromkeys(range(len(flights), agents), "it has no flight")
    return {index: fault for index, fault in faults.items() if fault}


def _fault(task: Task, flight: Flight) -> str:
    vehicle, times, count = task.vehicle, flight.times, flight.times.size
    shapes = ((count,), (count, len(vehicle.states)), (count - 1, len(vehicle.controls)))
    if (times.shape, flight.states.shape, flight.controls.shape) != shapes:
        return f"it needs n + 1 times, n + 1 rows of {', '.join(vehicle.states)} and n of {', '.join(vehicle.controls)}"
    if not (np.isfinite(times).all() and np.isfinite(flight.states).all() and np.isfinite(flight.controls).all()):
        return "it holds a NaN or an infinity"
    if times[0] != task.start_time:
        return f"its times do not start at {task.start_time:g}"
    return "" if (times[1:] > times[:-1]).all() else "its times do not rise"
