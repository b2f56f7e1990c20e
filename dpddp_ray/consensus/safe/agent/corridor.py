"""An agent's rounds in a corridor: it sends its path, and improves its flight between the walls that all paths give.

It takes a new flight only if that keeps inside, so the team's plan is safe after every round. Until it has one, the
path that it sends is that of its route.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.consensus.protocol import Mail
from dpddp_ray.consensus.safe.agent.walls import PATH_COLUMNS, STRAY, Pair, add_balls, add_walls, path_of, trespass
from dpddp_ray.consensus.safe.messages import Briefing, LogEntry, Report
from dpddp_ray.consensus.stale import StaleMail
from dpddp_ray.consensus.state import Persistent
from dpddp_ray.pddp import Anchors, Trajectory
from dpddp_ray.pddp.local import LOOSEST, TIGHTEST, Iterate, LocalProblem
from dpddp_ray.pddp.terms import ROW_COLUMNS, Corridor
from dpddp_ray.search.stops import as_flown
from dpddp_ray.space.rules import MARGIN

# Iterations of PDDP in each pass, after which the agent looks whether it has a flight to take.
PASSES, PASSES_TO_A_FIRST_FLIGHT = (4, 4), (0, 1, 2, 3, 4, 4)
FIRM, FIRMEST = 8.0, 500.0  # barriers, once the agent has a flight inside them; after iterates that left
LONGEST_SLEEP = 8  # rounds
# How much of a gap an agent claims, against its peer's claim. It is the first number of a message.
ASLEEP, AWAKE, WITHOUT_FLIGHT = 0.2, 1.0, 5.0


class CorridorRounds(Persistent):
    persistent = ("slots", "iterate", "flight", "cost", "path", "looseness", "firmness", "caution", "sleep", "nap")

    def __init__(self, index: int, local: LocalProblem, ranges: Mapping[int, float], briefing: Briefing) -> None:
        self.local, self.rules = local, local.rules
        self.start, self.start_times = local.task.start_time, briefing.atlas.site.start_times
        self.links = {peer: limit for peer, limit in ranges.items() if limit < math.inf}
        self.slots: list[int] = []
        self.iterate = Iterate()
        self.flight, self.cost = self.iterate.trajectory, math.inf  # the last iterate that kept every promise
        self.path = np.empty((0, PATH_COLUMNS))
        self.looseness, self.firmness, self.caution = LOOSEST, 1.0, 1.0
        self.sleep = self.nap = 0  # rounds left, and of the last sleep
        self._farthest, self._polish, self._due = math.inf, False, 0.0
        self._log: list[LogEntry] = []

    def enter(self, iterate: Iterate, route: Array | None, ramp: float) -> None:
        self.iterate, self.path = iterate, self._path_of(iterate.trajectory)
        if route is not None:
            times = np.arange(len(self.path), dtype=float) * self.rules.tick
            self.path[:, :STRAY] = as_flown(route, self.local.task, times, ramp, self.rules.tick)[:, :STRAY]

    def prepare(self, peers: Sequence[int], farthest: float, polish: bool, due: float) -> None:
        """For one round. `due` is when to arrive, or 0 for any time."""
        due = due and due - self.start
        self.slots, self._farthest, self._polish, self._due = list(peers), farthest, polish, due
        if due and due != self.flight.duration:
            self.sleep = 0

    def local_pddp(self) -> Mail:
        return dict.fromkeys(self.slots, np.concatenate([[self._claim()], self.path.ravel()]))

    def safe_update(self, inbox: Mail) -> Mail:
        outside = 0.0
        if self._claim() == ASLEEP:
            self.sleep = max(self.sleep - 1, 0)
        else:
            outside = self._improve(*self._walls(inbox))
        report = self._flight_or_iterate()
        self._log.append((report[1], outside**2, 0.0, 0.0, report[0].duration))
        return {}

    def report(self) -> Report:
        log, self._log = self._log, []
        return Report(*self._flight_or_iterate(), 0.0 if self.cost < math.inf else math.inf, log)

    def take_care(self) -> None:
        self.caution, self.cost = 1.5 * self.caution, math.inf

    def _flight_or_iterate(self) -> tuple[Trajectory, float]:
        return (self.flight, self.cost) if self.cost < math.inf else (self.iterate.trajectory, self.iterate.cost)

    def _claim(self) -> float:
        return WITHOUT_FLIGHT if self.cost == math.inf else ASLEEP if self.sleep or not self._polish else AWAKE

    def _walls(self, inbox: Mail) -> tuple[Array, int]:
        """The rows of the corridor, and its number of instants."""
        rules, claim = self.rules, self._claim()
        # Others count on it to be gone, or to need no link, from its last instant on.
        radii = np.full(len(self.path) + 2 * (rules.stay and not self.links), self._farthest)
        scales = (
            rules.separation,
            self.caution * MARGIN * rules.separation,
            rules.downwash,
            rules.stay,
            self._farthest,
        )
        rows, count = np.empty((6 * len(radii), ROW_COLUMNS)), 0
        for peer in self.slots:
            theirs, path = float(inbox[peer][0]), inbox[peer][1:].reshape(-1, PATH_COLUMNS)
            start = self.start_times.item(peer)
            duty = 0.5 if claim == theirs == WITHOUT_FLIGHT else 1.0
            age = inbox.ages[peer] if isinstance(inbox, StaleMail) else 0  # rounds in which the peer has moved unseen
            share, later = claim / (claim + theirs) / (1 + age), max(self.start, start) / rules.tick
            pair = Pair(*scales, self.links.get(peer, math.inf), share, duty, later, self.start == start)
            while (filled := add_walls(self.path, path, pair, radii, rows, count)) < 0:
                rows = np.concatenate([rows, rows])
            count = filled
        while (filled := add_balls(self.path, int(self.start / rules.tick), radii, rows, count)) < 0:
            rows = np.concatenate([rows, rows])
        return rows[:filled], len(radii)

    def _improve(self, rows: Array, instants: int) -> float:
        """Returns how far outside the corridor its iterate ends."""
        rules, before, first = self.rules, self.cost, self.cost == math.inf
        anchors, tolerance = self._timing(instants), MARGIN * rules.separation / 3
        path = self._path_of(self.iterate.trajectory)
        for iterations in PASSES_TO_A_FIRST_FLIGHT if first else PASSES:
            # The next iterate strays about as far, at about these instants.
            strays = np.pad(path[:, STRAY], (2, max(instants - len(path), 0) + 2), "edge")
            strays = np.maximum.reduce([strays[shift : shift + instants] for shift in range(5)])
            self.iterate = self.local.improve_inside(
                self.iterate,
                iterations,
                self.looseness,
                self.firmness,
                corridor=Corridor(rows, strays, rules.tick, self.start),
                anchors=anchors,
                caution=self.caution,
            )
            path = self._path_of(self.iterate.trajectory)
            outside = trespass(rows, path)
            if outside < tolerance and self.iterate.violation < 1:
                self.flight, self.cost, self.path = self.iterate.trajectory, self.iterate.cost, path
                break
            if iterations > 1:
                self.firmness = min(2 * self.firmness, FIRMEST)
        if first:
            self.firmness = max(self.firmness, FIRM) if self.cost < math.inf else self.firmness
        elif self.flight is self.iterate.trajectory or self.firmness == FIRMEST:
            self._pace_itself((before - self.cost) / (before + rules.evasion_cost))
        if not first:  # an iterate that has left the corridor may never find its way back
            self.iterate = self.iterate._replace(trajectory=self.flight, cost=self.cost)
        return outside

    def _timing(self, instants: int) -> Anchors:
        """Set the window of flight times. Returns a pull on one that has to fall."""
        rules, limits, duration = self.rules, self.rules.flight_time, self.iterate.trajectory.duration
        room = (instants - 1 - 1e-9) * rules.tick - self.start
        aim = self._due or limits.max
        shortest = self._due or min(max(limits.min, rules.tick / 10), limits.max)
        unpriced = not (self._due or rules.cost.time) and self.local.task.vehicle.envelope.can_stop  # it would dawdle
        longest = duration if unpriced else min(max(aim, duration), room)
        self.iterate = self.iterate._replace(
            shortest=min(max(shortest, 0.0), room), longest=max(longest, min(shortest, room))
        )
        if duration <= aim:
            return Anchors()
        return Anchors(
            duration=aim - 0.1 * duration, duration_weight=30 * (self.iterate.cost + rules.evasion_cost) / duration**2
        )

    def _pace_itself(self, gain: float) -> None:
        """When little is gained, tighten the barriers; and when they are tight, sleep ever longer."""
        if gain > 0.1 * self.looseness:
            self.nap = 0
        elif self.looseness > TIGHTEST:
            self.looseness = max(self.looseness / 3, TIGHTEST)
        else:
            self.sleep = self.nap = min(2 * self.nap + 1, LONGEST_SLEEP)

    def _path_of(self, trajectory: Trajectory) -> Array:
        return path_of(
            trajectory.states, self.start, trajectory.duration, len(self.rules.origin), self.rules.tick, self.caution
        )
