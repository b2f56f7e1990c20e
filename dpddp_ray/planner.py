"""Mission in, verified plan out."""

import logging
import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from dpddp_ray.consensus.penalties import SCHEMES, Scheme
from dpddp_ray.consensus.protocol import Method, Round
from dpddp_ray.errors import InputError, suggest
from dpddp_ray.flight import Flight
from dpddp_ray.mission import Mission, Task, refuse_impossible, total_cost
from dpddp_ray.mission.parking import with_goals_cleared
from dpddp_ray.outcome import Plan, Seconds
from dpddp_ray.runtime.backend import Backend, LocalBackend, RayBackend
from dpddp_ray.runtime.checkpoint import FILE_NAME, Checkpoint, digest, read_checkpoint, stored_method
from dpddp_ray.runtime.keeper import Keeper
from dpddp_ray.runtime.network import Network
from dpddp_ray.runtime.network.coordinator import on_network, refuse_other_network
from dpddp_ray.runtime.run import Run
from dpddp_ray.verifier import Verdict, verify

log = logging.getLogger("dpddp_ray")

_BACKENDS: dict[str, type[Backend]] = {"local": LocalBackend, "ray": RayBackend}
_LATER_HINTS = ("sink_rate", "jerk")  # earlier checkpoints name their models without these


def plan(
    mission: Mission,
    *,
    method: str | Method = "safe",
    penalty: str | Scheme | None = None,
    qp: str = "compiled",
    backend: str | Backend = "local",
    network: Network | None = None,
    max_rounds: int | None = None,
    max_seconds: float | None = None,
    checkpoints: str | PathLike[str] | None = None,
    resume: str | PathLike[str] | None = None,
    progress: Callable[[Round], None] | None = None,
) -> Plan:
    """Plan the mission's flights and verify them. Check `safe` on the result: an unsafe plan is returned too.

    `method`, `penalty` and `backend` take a name or an object with settings. A run that reaches `max_rounds`, or
    `max_seconds` of solving, ends with the best plan so far. `checkpoints` is a folder to
    keep the run's state in, and `resume` one to go on from. `progress` is called once for each round.
    `network` loses and delays the messages between agents.

    Raises InputError for wrong or plainly impossible input, and RunError if the machines fail.
    """
    began = perf_counter()
    if not isinstance(mission, Mission):
        raise InputError(f"mission: give what load_mission returns, not a {type(mission).__name__}")
    method = _as_resumed(_method(method), resume)
    penalty = _penalty(method.default_penalty if penalty is None else penalty)
    backend = _backend(backend)
    network = _network(network)
    _check_limits(max_rounds, max_seconds)
    refuse_impossible(mission)
    mission, assigning = _assigned(mission) if mission.goals else (mission, 0.0)
    mission = with_goals_cleared(mission)
    identity = cache(partial(_identity, mission, method, penalty, qp))
    run = Run(
        new_coordinator=lambda: on_network(method.coordinator(mission, penalty, qp), network),
        backend=backend,
        agents=len(mission.agents),
        steps=mission.steps,
        max_rounds=method.default_rounds if max_rounds is None else max_rounds,
        max_seconds=math.inf if max_seconds is None else max_seconds,
        progress=progress,
        keeper=Keeper(
            folder=None if checkpoints is None else _folder("checkpoints", checkpoints),
            identity=identity,
            latest=None if resume is None else _resume(_folder("resume", resume), identity(), network),
            can_lose_workers=not isinstance(backend, LocalBackend),
        ),
    )
    backend.refuse_too_large(run.agents, run.steps)
    backend.warm_up()

    before_compiling = perf_counter()
    coordinator = run.new_coordinator()
    coordinator.compiler()()
    compiling = perf_counter() - before_compiling

    coordinator = run.solve(coordinator)
    flights, verdict = run.result or _unplanned(mission)
    if mission.open_steps and run.result:
        mission = mission.with_steps(len(flights[0].controls))
    startup, compiling = run.started - began - compiling - assigning, compiling + run.deadline.stopped
    first_safe = None if run.first_safe is None else assigning + run.first_safe
    return Plan(
        mission=mission,
        flights=tuple(flights),
        verdict=verdict,
        cost=total_cost(mission, flights),
        method=method.name,
        penalty=getattr(penalty, "name", type(penalty).__name__),
        rounds=len(run.history),
        stopped=coordinator.stopped,
        seconds=Seconds(startup, compiling, assigning + run.seconds, perf_counter() - began, first_safe),
        history=tuple(run.history),
        warm_start=tuple(coordinator.warm_start or flights),
    )


def _assigned(mission: Mission) -> tuple[Mission, float]:
    """Also the seconds that it took."""
    from dpddp_ray.search.assignment import assigned

    began = perf_counter()
    mission = assigned(mission)
    refuse_impossible(mission)
    return mission, perf_counter() - began


def grounded(task: Task) -> Flight:
    """A flight that ends as it begins, for an agent that has none yet."""
    times = task.start_time + np.array([0.0, 1e-9 * max(task.start_time, 1.0)])
    return Flight(times, np.tile(task.start, (2, 1)), np.clip(0.0, *task.vehicle.control_range)[None])


def _unplanned(mission: Mission) -> tuple[Sequence[Flight], Verdict]:
    """For a run whose time ran out in the warm start."""
    flights = list(map(grounded, mission.agents))
    return flights, verify(mission, flights)


def _identity(mission: Mission, method: Method, penalty: Scheme, qp: str) -> dict[str, Any]:
    """What a resumed run must share with its checkpoint. The backend and the limits may change."""
    models = {task.vehicle.model.name: task.vehicle.model for task in mission.agents}
    keys = {
        name: {key: value for key, value in vars(model).items() if value or key not in _LATER_HINTS}
        for name, model in models.items()
    }
    return {
        "mission": digest([mission.document, keys]),
        "method": {**vars(method), "name": method.name},
        "penalty": {**penalty.state(), "name": getattr(penalty, "name", type(penalty).__name__)},
        "qp": qp,
    }


def _as_resumed(method: Method, resume: object) -> Method:
    """A method whose defaults have changed may take the earlier ones from the checkpoint."""
    if resume is None or not hasattr(method, "resuming"):
        return method
    return method.resuming(stored_method(_folder("resume", resume)))


def _resume(folder: Path, identity: dict[str, Any], network: Network) -> Checkpoint | None:
    if not folder.is_dir():
        raise InputError(f"resume: there is no folder {folder}")
    if checkpoint := read_checkpoint(folder, identity):
        refuse_other_network(checkpoint.coordinator, network, folder / FILE_NAME)
        log.info("resuming after round %d", len(checkpoint.history))
    else:
        log.warning("%s holds no checkpoint yet: starting from the beginning", folder)
    return checkpoint


def _folder(name: str, path: object) -> Path:
    if not isinstance(path, str | PathLike):
        raise InputError(f"{name}: give the path of a folder, not {path!r}")
    return Path(path)


def _backend(backend: str | Backend) -> Backend:
    if isinstance(backend, Backend):
        return backend
    if not isinstance(backend, str):
        raise InputError(f"backend: give a name, or settings such as RayBackend(), not {backend!r}")
    if backend not in _BACKENDS:
        raise InputError(f"backend: unknown backend '{backend}'; {suggest(backend, _BACKENDS)}")
    return _BACKENDS[backend]()


def _network(network: Network | None) -> Network:
    if not isinstance(network, Network | None):
        raise InputError(f"network: give settings such as Network(loss=0.1), not {network!r}")
    return network or Network()


def _method(method: str | Method) -> Method:
    if method == "safe":
        from dpddp_ray.consensus.safe import SafeMethod

        return SafeMethod()
    if method == "paper":
        from dpddp_ray.consensus.paper import PaperMethod

        return PaperMethod()
    if isinstance(method, str):
        raise InputError(f"method: unknown method '{method}'; {suggest(method, ('safe', 'paper'))}")
    if isinstance(method, type) or not hasattr(method, "coordinator"):
        raise InputError(f"method: give a name, or settings such as SafeMethod(), not {method!r}")
    return method


def _penalty(penalty: str | Scheme) -> Scheme:
    if isinstance(penalty, Scheme):
        return penalty
    if not isinstance(penalty, str):
        raise InputError(f"penalty: give a name or an instance of Scheme, not {penalty!r}")
    if penalty not in SCHEMES:
        raise InputError(f"penalty: unknown scheme '{penalty}'; {suggest(penalty, SCHEMES)}")
    return SCHEMES[penalty]()


def _check_limits(rounds: object, seconds: object) -> None:
    if rounds is not None and (isinstance(rounds, bool) or not isinstance(rounds, Integral) or int(rounds) < 0):
        raise InputError(f"max_rounds: must be a whole number, 0 or more, not {rounds!r}")
    if seconds is not None and (isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) > 0):
        raise InputError(f"max_seconds: must be a positive number, not {seconds!r}")
