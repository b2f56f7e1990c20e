"""What the phases of a run share."""

import math
from collections.abc import Sequence

import numpy as np

from dpddp_ray.arrays import Array, Indices
from dpddp_ray.consensus.penalties import Scheme
from dpddp_ray.consensus.protocol import Round, State
from dpddp_ray.consensus.safe.driver.candidate import Candidate
from dpddp_ray.consensus.safe.driver.network import Network
from dpddp_ray.consensus.safe.driver.regions import Regions
from dpddp_ray.consensus.safe.driver.timetable import Timetable, arrival_limits
from dpddp_ray.consensus.safe.messages import Briefing
from dpddp_ray.consensus.safe.settings import SafeSettings
from dpddp_ray.consensus.state import Persistent
from dpddp_ray.mission import Mission
from dpddp_ray.mission.defaults import steps_for
from dpddp_ray.search.atlas import Atlas
from dpddp_ray.search.roadmap.graph import Site
from dpddp_ray.space.moving import index_moving
from dpddp_ray.space.obstacles import index_obstacles
from dpddp_ray.space.rules import Rules

ARRIVAL_SLACK = 0.7  # of the tolerance, shared out along a path of the graph; the rest is for what has not converged
INTRODUCED_AT = 1.8  # separations, at every other instant: in between, two close in by less than 0.7


class Context(Persistent):
    persistent = ("rounds", "first", "latest", "best", "closest", "closest_excess")

    first: Candidate  # the warm start
    latest: Candidate
    best: Candidate  # the cheapest verified
    closest: Candidate  # to being safe, since new routes may end worse than the old

    def __init__(self, mission: Mission, settings: SafeSettings, scheme: Scheme, qp: str) -> None:
        self.mission, self.settings, self.network = mission, settings, Network(mission)
        rules = self.rules = Rules.of(mission)
        arrival, diameter = mission.arrival, self.network.diameter
        self.timetable = Timetable(mission, rules.tick) if arrival.timed else None
        slack = ARRIVAL_SLACK * arrival.tolerance / diameter if diameter else None
        obstacles = index_obstacles(mission, rules.origin)
        self.atlas = Atlas(Site.of(mission, rules, obstacles))
        vehicles = tuple(dict.fromkeys(task.vehicle for task in mission.agents))
        self.briefing = Briefing(
            rules,
            obstacles,
            index_moving(mission, rules.origin),
            self.atlas,
            settings,
            vehicles,
            scheme,
            qp,
            arrival.interval,
            slack,
        )
        self.regions = Regions(mission, self.briefing, self.network.first_ranges)
        self.start_times, (self.earliest_arrivals, self.latest_arrivals) = (
            self.atlas.site.start_times,
            arrival_limits(mission),
        )
        self.agents = range(len(mission.agents))
        self.can_stop = [task.vehicle.envelope.can_stop for task in mission.agents]
        self.rounds, self.closest_excess = 0, math.inf
        self._forget_plans()

    def state(self) -> State:
        return super().state() | {"network": {"strangers": self.regions.strangers}}

    def restore(self, state: State) -> None:
        self._forget_plans()  # they may be one object, and remember a verdict
        super().restore(state)
        self.regions.strangers = state["network"]["strangers"]

    def run(self, rounds: int) -> list[Round]:
        shelf, summaries, traffic = self.regions.run(rounds)
        logs = np.empty((len(self.agents), *summaries[0].log.shape[1:]))
        for summary in summaries:  # in the mission's order, so that sums do not depend on the regions
            logs[summary.agents] = summary.log
        history = _history(logs, traffic, self.rounds)
        self.rounds, self.latest = self.rounds + rounds, self.latest.updated(shelf, summaries)
        return history

    def introduce(self) -> bool:
        """Make peers of the strangers that the latest flights bring close. Returns whether there were any."""
        return self.regions.introduce(self.latest.shelf, 2 * self.rules.tick, INTRODUCED_AT * self.rules.separation)

    def accept(self, candidate: Candidate) -> bool:
        """Verify it, and keep it if it is the best. Returns whether it is safe."""
        if candidate.verdict.safe and candidate.cost < self.best.cost:
            self.best = candidate
        return candidate.verdict.safe

    def steps_for(self, durations: Sequence[float], steps: int) -> int:
        """More than `steps` if the mission leaves them open and these flights are too long for them."""
        mission = self.mission
        if not mission.open_steps or self.best.cost < math.inf:  # costs compare only for equal steps
            return steps
        needed = min(steps_for(mission.agents, durations, mission.separation), mission.most_steps)
        return needed if needed > 1.2 * steps else steps

    def _forget_plans(self) -> None:
        self.first, self.latest, self.best, self.closest = (Candidate(self.regions) for _ in range(4))


def _history(logs: Array, traffic: Indices, rounds_before: int) -> list[Round]:
    (costs, primal, dual, levels, durations), (messages, sizes) = logs.T, traffic.tolist()
    return [
        Round(
            rounds_before + k + 1,
            {
                "cost": float(costs[k].sum()),
                "primal_residual": math.sqrt(primal[k].sum()),
                "dual_residual": math.sqrt(dual[k].sum()),
                "penalty": float(levels[k].mean()),
                "messages": messages[k],
                "bytes": sizes[k],
            },
            durations[k].copy(),
        )
        for k in range(len(costs))
    ]
