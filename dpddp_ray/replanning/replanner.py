"""Plans again only the agents that the change touches, among the others' flights; and more of them if that fails."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from time import perf_counter
from typing import Any

import numpy as np

from dpddp_ray.consensus.safe import SafeMethod
from dpddp_ray.errors import InputError
from dpddp_ray.flight import Flight, listed_at
from dpddp_ray.mission import Mission, Task, total_cost
from dpddp_ray.outcome import Plan, Seconds
from dpddp_ray.planner import grounded
from dpddp_ray.planner import plan as plan_mission
from dpddp_ray.replanning.past import flown_until, joined
from dpddp_ray.replanning.record import on_record
from dpddp_ray.replanning.rest import rest_of
from dpddp_ray.search.assignment import assigned
from dpddp_ray.verifier import Verdict, verify

NEAR = 8  # separations from a touched agent's old flight, within which the others are looked out for at first
TRIES = 4  # the last is with all who still fly
RETRIES = 3  # of the safe method, before the last try


def replan(plan: Plan, mission: Mission | None = None, *, at: float, **options: Any) -> Plan:
    """Keep the plan's flights until the instant `at`, and plan the rest for the changed `mission`.

    The result holds whole flights, and a mission in which each change counts from `at` on. Check `safe` on it.
    `options` are those of `plan`, but for checkpoints. Raises InputError for wrong or plainly impossible input.
    """
    began, changed = perf_counter(), plan.mission if mission is None and isinstance(plan, Plan) else mission
    _check(plan, changed, at, options)
    assert changed is not None
    whole = on_record(plan, changed, float(at))
    old = _still_fitting(plan, whole, at)
    if whole.goals:
        whole = _assigned_from(whole, old, at)
    flights, verdict, parts = _Replanning(whole, old, float(at), options).run()
    seconds = perf_counter() - began
    startup, compiling = (sum(getattr(part.seconds, name) for part in parts) for name in ("startup", "compile"))
    solving = seconds - startup - compiling
    return Plan(
        mission=whole,
        flights=tuple(flights),
        verdict=verdict,
        cost=total_cost(whole, flights),
        method=SafeMethod.name,
        penalty=parts[-1].penalty if parts else plan.penalty,
        rounds=parts[-1].rounds if parts else 0,
        stopped=verdict.safe and all(part.stopped for part in parts[-1:]),
        seconds=Seconds(startup, compiling, solving, seconds, solving if verdict.safe else None),
        history=tuple(
            replace(entry, flight_times=np.array([flight.duration for flight in flights]))
            for part in parts[-1:]
            for entry in part.history
        ),
        warm_start=tuple(flights),
    )


class _Replanning:
    def __init__(self, mission: Mission, old: Mapping[int, Flight], at: float, options: Mapping[str, Any]) -> None:
        self.mission, self.old, self.at, self.options = mission, old, at, options
        self.numbers = {task.name: number for number, task in enumerate(mission.agents)}
        self.flying = {agent for agent in self.numbers.values() if agent not in old or old[agent].arrival > at}

    def run(self) -> tuple[Sequence[Flight], Verdict, list[Plan]]:
        """Also the plan of each try."""
        flights = [self.old.get(agent) or grounded(task) for agent, task in enumerate(self.mission.agents)]
        verdict = self._verdict_on_old(flights)
        touched, parts = (self.numbers.values() - self.old.keys()) | set(self._at_fault(verdict)), list[Plan]()
        traffic = self._near(touched)
        for attempt in range(1, TRIES + 1) if touched else ():
            touched |= self.flying if attempt == TRIES else set()
            last = touched >= self.flying
            try:
                parts.append(self._plan_rest(sorted(touched), traffic, flights, last))
            except InputError as error:
                if last:
                    raise InputError(*(f"from t = {self.at:g}: {problem}" for problem in error.problems)) from None
                touched |= self.flying
                continue
            verdict = verify(self.mission, flights)
            if verdict.safe or last:
                break
            named = {self.numbers[name] for finding in verdict.violations for name in finding.agents} - touched
            if parts[-1].safe and named - traffic and all(one.promise == "separation" for one in verdict.violations):
                traffic |= named
            else:
                touched |= (named & self.flying) or self.flying
                traffic |= self._near(touched)
        return flights, verdict, parts

    def _verdict_on_old(self, flights: Sequence[Flight]) -> Verdict:
        """New agents have no flights yet, so they are left out."""
        mission, kept = self.mission, sorted(self.old)
        if len(kept) == len(flights) or not kept:
            return verify(mission, flights)
        neighbors = tuple(
            tuple(kept.index(other) for other in mission.neighbors[agent] if other in self.old) for agent in kept
        )
        tasks, free = tuple(mission.agents[agent] for agent in kept), replace(mission.arrival, mode="free")
        return verify(
            replace(mission, agents=tasks, neighbors=neighbors, arrival=free), [flights[agent] for agent in kept]
        )

    def _at_fault(self, verdict: Verdict) -> Iterator[int]:
        """One that has arrived flies again only for a promise of its own, such as a new goal."""
        for finding in verdict.violations:
            agents = [self.numbers[name] for name in finding.agents]
            yield from agents if len(agents) == 1 else self.flying.intersection(agents)

    def _near(self, touched: Collection[int]) -> set[int]:
        if not touched or any(agent not in self.old for agent in touched):
            return set(self.old)
        axes, times = self.mission.dimension, np.linspace(self.at, max(self.old[one].arrival for one in touched), 50)
        paths = {agent: listed_at(flight, times)[:axes] for agent, flight in self.old.items()}
        ours = np.array([paths[agent] for agent in touched])
        reach = NEAR * self.mission.separation + np.linalg.norm(np.diff(ours), axis=1).max()
        return {agent for agent, path in paths.items() if np.linalg.norm(ours - path, axis=1).min() < reach}

    def _plan_rest(self, agents: list[int], traffic: set[int], flights: list[Flight], last: bool) -> Plan:
        """Puts their new flights into `flights`."""
        mission, kept = self.mission, {agent: flight for agent, flight in self.old.items() if agent not in agents}
        before = [self.old.get(agent) or flights[agent] for agent in self.numbers.values()]
        pasts = flown_until(mission, before, self.at, agents)
        rest = rest_of(mission, self.at, agents, pasts, kept, sorted(kept.keys() if last else traffic & kept.keys()))
        method = self.options.get("method", "safe")
        method = SafeMethod() if method == "safe" else method
        method = method if last else replace(method, retries=min(method.retries, RETRIES))
        part = plan_mission(rest, **{**self.options, "method": method})
        for agent, flight in zip(agents, part.flights, strict=True):
            flights[agent] = joined(pasts.get(agent), flight, mission.agents[agent], self.at)
        return part


def _check(plan: object, mission: object, at: object, options: Mapping[str, Any]) -> None:
    if not isinstance(plan, Plan):
        raise InputError(f"plan: give what plan or load_plan returns, not a {type(plan).__name__}")
    if not isinstance(mission, Mission):
        raise InputError(f"mission: give what load_mission returns, not a {type(mission).__name__}")
    last = max(flight.arrival for flight in plan.flights)
    if isinstance(at, bool) or not isinstance(at, Real) or not 0 <= float(at) <= last:
        raise InputError(
            f"at: must be an instant of the plan, from 0 to {math.floor(last * 1000) / 1000:g} s, not {at!r}"
        )
    if (method := options.get("method", "safe")) != "safe" and not isinstance(method, SafeMethod):
        raise InputError("method: only the safe method can replan")
    for key in options.keys() & {"checkpoints", "resume"}:
        raise InputError(f"{key}: a replan keeps no checkpoints")


def _still_fitting(plan: Plan, mission: Mission, at: float) -> dict[int, Flight]:
    """The old flights by their agents' new numbers. One that has not started may have been given another start."""
    old = {task.name: (task, flight) for task, flight in zip(plan.mission.agents, plan.flights, strict=True)}
    return {
        agent: old[task.name][1]
        for agent, task in enumerate(mission.agents)
        if task.name in old and _outset(old[task.name][0]) == _outset(task)
    }


def _outset(task: Task) -> tuple[object, ...]:
    return task.vehicle.model, task.vehicle.parameters, task.start_time, task.start.tolist()


def _assigned_from(mission: Mission, old: Mapping[int, Flight], at: float) -> Mission:
    """By where the agents are at that instant."""
    tasks = list(mission.agents)
    for agent, flight in old.items():
        tasks[agent] = replace(tasks[agent], start=listed_at(flight, at))
    chosen = assigned(replace(mission, agents=tuple(tasks)))
    tasks = [replace(task, start=was.start) for task, was in zip(chosen.agents, mission.agents, strict=True)]
    return replace(chosen, agents=tuple(tasks), taken=None)
