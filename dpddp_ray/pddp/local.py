"""One agent's flight under its own promises: the obstacles, the bounds, its limits, its waypoints and its goal."""

import math
from typing import NamedTuple

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.deadline import check_deadline
from dpddp_ray.mission.mission import Task
from dpddp_ray.pddp.lagrangian import STIFFEST, constraints_for, fit_margins, tighten
from dpddp_ray.pddp.optimiser import Optimiser
from dpddp_ray.pddp.terms import Anchors, Constraints, Corridor, Pull, Trajectory
from dpddp_ray.pddp.waypoints import NO_WAYPOINTS, placed, shortest_flight, waypoint_cost
from dpddp_ray.space.moving import Moving
from dpddp_ray.space.obstacles import Obstacles, without_floor
from dpddp_ray.space.rules import Rules

# A barrier's weight is its looseness times a step's share of the cost, so a flight gives away about that share.
LOOSEST, TIGHTEST = 0.03, 0.001
FRICTION = 0.03  # of a step's share of the cost
_NO_ANCHORS, _NO_PULL, _NO_CORRIDOR, _NO_MOVING = Anchors(), Pull(), Corridor(), Moving()
_NO_ROWS, _NO_MATRICES = np.empty((0, 0)), np.empty((0, 0, 0))


class Iterate(NamedTuple):
    """A trajectory with all that its optimisation has learnt. Improving it reuses its arrays."""

    trajectory: Trajectory = Trajectory(np.empty((0, 0)), np.empty((0, 0)), 0.0)
    constraints: Constraints = Constraints()
    excess: Array = np.empty(0)  # by column of the constraints, after the last improvement
    first_stiffness: Array = np.empty(0)
    shortest: float = 0.0  # flight times
    longest: float = 0.0
    cost: float = math.inf
    violation: float = math.inf  # in margins: the agent's own promises hold if it is under 1
    sag: float = 0.0


class LocalProblem:
    def __init__(self, task: Task, rules: Rules, obstacles: Obstacles, moving: Moving = _NO_MOVING) -> None:
        self.task, self.rules, self.moving = task, rules.for_task(task), moving
        self.obstacles = obstacles if task.vehicle.model.dimension == 3 else without_floor(obstacles)
        self.optimiser = Optimiser(task, rules.cost, rules.origin)

    def follow(self, poses: Array, duration: float) -> Trajectory:
        """A flyable trajectory near these rows of x, y, z and heading, which are equally far apart in time."""
        vehicle, dimension = self.task.vehicle, self.task.vehicle.dimension
        states, weights = np.empty((len(poses), len(vehicle.states))), np.zeros(len(vehicle.states))
        states[:] = self.optimiser.problem.start
        # An error is worth a control's whole range if that would take a few steps to put right.
        reaction = (2 if vehicle.envelope.can_stop else 6) * duration / (len(poses) - 1)
        states[1:, :dimension] = poses[1:, :dimension]
        envelope = vehicle.envelope
        reach = envelope.jerk * reaction**3 if math.isfinite(envelope.jerk) else envelope.agility * reaction**2
        weights[:dimension] = max(reach, self.rules.separation / 100) ** -2
        if vehicle.model.turn_rate is not None:
            heading = vehicle.states.index("heading")
            states[1:, heading], weights[heading] = poses[1:, 3], (reaction * vehicle.envelope.turn_rate) ** -2
        tolerance = self.rules.goal_tolerance
        at_rest = bool(vehicle.model.at_rest) and vehicle.envelope.can_stop  # the poses say nothing of its last speed
        return self.optimiser.follow(
            states, weights, duration, at_rest * min(tolerance.distance, tolerance.speed) ** -2
        )

    def begin(self, trajectory: Trajectory, window: tuple[float, float]) -> Iterate:
        """An iterate whose flight time will stay in `window`."""
        cost = self.optimiser.measure(trajectory)[0]
        running = self._running_cost(trajectory, cost)
        own = constraints_for(self.task.vehicle, self.rules, self.obstacles, trajectory.states, running)
        return Iterate(trajectory, own, np.zeros(len(own.allowed)), own.stiffness.copy(), *window, cost)

    def improve(
        self,
        iterate: Iterate,
        iterations: int,
        *,
        anchors: Anchors = _NO_ANCHORS,
        pull: Pull = _NO_PULL,
        caution: float = 1.0,
        precision: float = 1e-4,
    ) -> Iterate:
        """PDDP on the augmented Lagrangian, then one multiplier step. `caution` scales the margins."""
        own = iterate.constraints
        sag = fit_margins(own, iterate.trajectory.states, len(self.rules.origin), caution, 1)
        trajectory = self._solve(iterate, own, iterations, precision * self.rules.evasion_cost, anchors, pull)
        cost, pressed = self.optimiser.measure(trajectory, own, self.obstacles, self.moving)
        tighten(own, pressed, iterate.excess, iterate.first_stiffness, 0.9 * self.obstacles.reach)
        if (missed := self._missed(trajectory, own)) > 0.3:  # waypoints have no multipliers, since their places change
            stiffest = STIFFEST * iterate.first_stiffness[0]
            own = own._replace(waypoint_stiffness=float(min(4 * own.waypoint_stiffness, stiffest)))
        violation = max(_violation(own, pressed), missed)
        return iterate._replace(trajectory=trajectory, constraints=own, cost=cost, violation=violation, sag=sag)

    def improve_inside(
        self,
        iterate: Iterate,
        iterations: int,
        looseness: float,
        firmness: float,
        *,
        corridor: Corridor = _NO_CORRIDOR,
        anchors: Anchors = _NO_ANCHORS,
        pull: Pull = _NO_PULL,
        caution: float = 1.0,
    ) -> Iterate:
        """PDDP with barriers. With more `firmness` they stay barriers nearer to their limits before they give way."""
        rules, trajectory = self.rules, iterate.trajectory
        scale = self._running_cost(trajectory, iterate.cost) + rules.evasion_cost
        barrier = looseness * scale / len(trajectory.controls)
        waits = len(corridor.strays) > 0 and self.task.vehicle.envelope.can_stop and rules.cost.time > 0
        friction = waits * FRICTION * scale / len(trajectory.controls)
        own = iterate.constraints._replace(barrier=barrier, softness=looseness / firmness, friction=friction)
        fit_margins(own, trajectory.states, len(rules.origin), caution, 2)
        trajectory = self._solve(iterate, own, iterations, 0.003 * looseness * scale, anchors, pull, corridor)
        sag = fit_margins(own, trajectory.states, len(rules.origin), caution, 0)
        cost, pressed = self.optimiser.measure(trajectory, own, self.obstacles, self.moving)
        tighten(own, pressed, np.zeros_like(iterate.excess), iterate.first_stiffness, 0.9 * self.obstacles.reach)
        violation = max(_violation(own, pressed), self._missed(trajectory, own))
        return iterate._replace(trajectory=trajectory, cost=cost, violation=violation, sag=sag)

    def settle(self, iterate: Iterate, passes: int = 12) -> Iterate:
        """Improve until the promises hold and the cost stops falling.

        The augmented Lagrangian hides a limit from PDDP's quadratic model until it is crossed, so a vehicle that flies
        near its limits gains only in tiny steps. One that can stop has a flyable start, and takes barriers instead.
        """
        looseness, firmness = LOOSEST, 1.0
        for _ in range(passes + 8 * self.task.vehicle.envelope.can_stop):
            check_deadline()
            before = iterate.cost
            if self.task.vehicle.envelope.can_stop:
                iterate = self.improve_inside(iterate, 15, looseness, firmness)
                settled = abs(before - iterate.cost) < looseness * iterate.cost
                if settled and iterate.violation < 1 and looseness == TIGHTEST:
                    break
                firmness *= 3 if iterate.violation >= 1 and firmness < 100 else 1
                looseness = max(looseness / 6, TIGHTEST) if settled and iterate.violation < 1 else looseness
            else:
                iterate = self.improve(iterate, 8, precision=1e-3)
                if iterate.violation < 1 and abs(before - iterate.cost) < 0.01 * (
                    iterate.cost + self.rules.evasion_cost
                ):
                    break
        return iterate

    def _solve(
        self,
        iterate: Iterate,
        own: Constraints,
        iterations: int,
        tolerance: float,
        anchors: Anchors,
        pull: Pull,
        corridor: Corridor = _NO_CORRIDOR,
    ) -> Trajectory:
        waypoints, shortest = self._placed(iterate.trajectory), iterate.shortest
        if len(waypoints):
            shortest = min(max(shortest, shortest_flight(waypoints, len(own.sags))), iterate.longest)
        return self.optimiser.solve(
            iterate.trajectory,
            window=(shortest, iterate.longest),
            iterations=iterations,
            tolerance=tolerance,
            anchors=anchors,
            pull=pull,
            constraints=own,
            obstacles=self.obstacles,
            corridor=corridor,
            moving=self.moving,
            waypoints=waypoints,
        )

    def _placed(self, trajectory: Trajectory) -> Array:
        via = self.task.via
        return placed(via, self.rules.origin, trajectory.states, trajectory.duration) if via else NO_WAYPOINTS

    def _missed(self, trajectory: Trajectory, own: Constraints) -> float:
        """The waypoints' worst violation, in margins."""
        if not self.task.via:
            return -math.inf
        (X, U, T, _), rows = trajectory, self._placed(trajectory)
        worst = waypoint_cost(own, rows, X, len(self.rules.origin), T, False, _NO_MATRICES, _NO_ROWS, _NO_MATRICES)[1]
        return worst if shortest_flight(rows, len(U)) <= 1.02 * T else max(worst, 2.0)

    def _running_cost(self, trajectory: Trajectory, cost: float) -> float:
        miss = (trajectory.states[-1] - self.optimiser.problem.goal)[: len(self.rules.origin)]
        return max(cost - self.rules.cost.terminal / 2 * float(miss @ miss), 0.0)


def _violation(own: Constraints, pressed: Array) -> float:
    return float((pressed[-1, : len(own.margins)] / own.margins).max())
