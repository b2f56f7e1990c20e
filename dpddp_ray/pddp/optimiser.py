"""Parameterised DDP for one vehicle, with the flight time as its parameter."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.flight import Flight
from dpddp_ray.mission.mission import Task, Weights
from dpddp_ray.models import Vehicle
from dpddp_ray.pddp.loading import Kernels, kernels_name, load_kernels
from dpddp_ray.pddp.objective import Objective, Terms, workspace
from dpddp_ray.pddp.solve import fit, solve
from dpddp_ray.pddp.terms import Anchors, Constraints, Corridor, Problem, Pull, Trajectory
from dpddp_ray.pddp.waypoints import NO_WAYPOINTS
from dpddp_ray.precompiling import load_all
from dpddp_ray.space.moving import Moving
from dpddp_ray.space.obstacles import Obstacles

FITTING_ITERATIONS = 3
_NO_ANCHORS, _NO_PULL, _NO_CONSTRAINTS = Anchors(), Pull(), Constraints()
_NO_OBSTACLES, _NO_CORRIDOR, _NO_MOVING = Obstacles(), Corridor(), Moving()


@dataclass(frozen=True, kw_only=True)
class Options:
    """The choices that the paper leaves open or makes otherwise."""

    integrator: str = "rk4"  # or euler
    running_cost_by_time: bool = False
    limits_in_backward_pass: bool = True
    damping: float = 0.0  # a fixed step length, always accepted; 0 for a line search


class Optimiser:
    """Holds no state of a run. Trajectories have their positions about `origin`.

    Every array given to it must be float64, C-ordered and writable, and every weight a float: Numba would compile
    again for anything else.
    """

    def __init__(self, task: Task, weights: Weights, origin: Array, options: Options | None = None) -> None:
        self.task, self.weights, self.origin, self.options = task, weights, origin, options or Options()
        self._kernels: Kernels | None = None
        vehicle = task.vehicle
        offset, stated = np.zeros(len(vehicle.states)), np.isfinite(task.goal)
        offset[: vehicle.dimension] = origin
        self.problem = Problem(
            constants=np.array([*vehicle.constants.values(), *origin]),
            start=task.start - offset,
            goal=np.where(stated, task.goal - offset, 0.0),
            stated=stated.astype(float),
            box=vehicle.control_range.copy(),
            terminal_weight=float(weights.terminal),
            control_weight=float(weights.control),
            state_weight=float(weights.state),
            time_price=float(weights.time),
            running_cost_by_time=self.options.running_cost_by_time,
            limits_in_backward_pass=self.options.limits_in_backward_pass,
            damping=float(self.options.damping),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.task, self.weights, self.origin, self.options)

    @property
    def kernels(self) -> Kernels:
        if self._kernels is None:
            self._kernels = load_kernels(self.task.vehicle, self.options.integrator)
        return self._kernels

    def fly(self, controls: Array, duration: float) -> Trajectory:
        states = np.tile(self.problem.start, (len(controls) + 1, 1))
        unlimited, no_gains = (
            np.array([[-np.inf], [np.inf]]).repeat(controls.shape[1], axis=1),
            np.zeros((*controls.shape, states.shape[1] + 2)),
        )
        duration, flown = float(duration), controls.copy()
        self.kernels.forward_pass(
            unlimited, self.problem.constants, states.copy(), controls, duration, no_gains, 0.0, states, flown, duration
        )
        return Trajectory(states, flown, duration)

    def solve(
        self,
        trajectory: Trajectory,
        *,
        window: tuple[float, float],
        iterations: int,
        tolerance: float,
        anchors: Anchors = _NO_ANCHORS,
        pull: Pull = _NO_PULL,
        constraints: Constraints = _NO_CONSTRAINTS,
        obstacles: Obstacles = _NO_OBSTACLES,
        corridor: Corridor = _NO_CORRIDOR,
        moving: Moving = _NO_MOVING,
        waypoints: Array = NO_WAYPOINTS,
    ) -> Trajectory:
        """A better trajectory, whose flight time is in `window`. Stops when an iteration gains under `tolerance`."""
        window = (float(window[0]), float(window[1]))
        if not window[0] <= trajectory.duration <= window[1]:
            trajectory = self.fly(trajectory.controls, min(max(trajectory.duration, window[0]), window[1]))
        terms = Terms(
            self.problem, anchors, pull, constraints, obstacles, corridor, moving, self.task.start_time, waypoints
        )
        return solve(
            Objective(self.kernels, terms, len(self.origin), trajectory), trajectory, window, iterations, tolerance
        )

    def measure(
        self,
        trajectory: Trajectory,
        constraints: Constraints = _NO_CONSTRAINTS,
        obstacles: Obstacles = _NO_OBSTACLES,
        moving: Moving = _NO_MOVING,
    ) -> tuple[float, Array]:
        """The flight's own cost, and the next shifts of the constraints with each column's excess in a last row."""
        terms = Terms(
            self.problem, constraints=constraints, obstacles=obstacles, moving=moving, start=self.task.start_time
        )
        return Objective(self.kernels, terms, len(self.origin)).measure(*trajectory[:3])

    def follow(self, states: Array, state_weights: Array, duration: float, goal_weight: float = 0.0) -> Trajectory:
        """A flyable trajectory near `states`. The weights are against 1 for a control's whole range."""
        problem = self.problem._replace(terminal_weight=goal_weight, control_weight=0.0, state_weight=0.0)
        guess = Trajectory(states, np.tile(problem.box.mean(axis=0), (len(states) - 1, 1)), float(duration))
        objective = Objective(self.kernels, Terms(problem, Anchors(states, state_weights)), len(self.origin), guess)
        return fit(objective, guess, 1 if _is_linear(self.task.vehicle) else FITTING_ITERATIONS)

    def flight(self, trajectory: Trajectory) -> Flight:
        """The trajectory in mission coordinates."""
        return trajectory.flight(self.origin, self.task.start_time)

    def load(self) -> None:
        """Load or compile the vehicle's kernels now."""
        load_all(self.loaders())

    def loaders(self) -> dict[str, Callable[[], object]]:
        """By name, calls that each load some of the vehicle's kernels."""
        name = kernels_name(self.task.vehicle, self.options.integrator)
        return {f"{name}.evaluation": self._load_evaluation, f"{name}.passes": self._load_passes}

    def _load_evaluation(self) -> None:
        self.measure(self._standing())

    def _load_passes(self) -> None:
        (X, U, T, _), kernels, box = self._standing(), self.kernels, self.problem.box
        F, gaps, g, H, K = workspace(X, U)
        kernels.backward_pass(box, True, U, F, gaps, g, H, 1.0, K)
        kernels.linear_pass(box, X, U, F, gaps, K)
        self.fly(U, T)

    def _standing(self) -> Trajectory:
        return Trajectory(np.tile(self.problem.start, (2, 1)), self.problem.box[:1].copy(), 1.0)


def _is_linear(vehicle: Vehicle) -> bool:
    """A chain of integrators."""
    return all(rate in (*vehicle.states, *vehicle.controls, "0") for rate in vehicle.dynamics.values())
