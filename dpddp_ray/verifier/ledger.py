"""Collects what the checks find, and makes the verdict of it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from dpddp_ray.arrays import Array, Indices
from dpddp_ray.mission.mission import Mission
from dpddp_ray.verifier.search import Least
from dpddp_ray.verifier.verdict import Finding, Verdict

ROUNDING = 1e-9  # a promise may be missed by this share of its scale, and by no more

_ORDER = (
    "flyable",
    "start",
    "joins",
    "separation",
    "clearance",
    "bounds",
    "max_distance",
    "controls",
    "limits",
    "least_speed",
    "flight_time",
    "arrival",
    "via",
    "hold",
    "goal",
    "goal_heading",
    "goal_speed",
    "goal_acceleration",
    "listed_states",
    "listed_rates",
)


class Ledger:
    def __init__(self, mission: Mission) -> None:
        self._names = [task.name for task in mission.agents]
        self._worst: dict[str, tuple[float, Finding]] = {}
        self._broken: list[tuple[float, Finding]] = []

    def record(
        self,
        promise: str,
        unit: str,
        agents: Sequence[Indices],
        *,
        margin: Array,
        worst: Array,
        limit: Array | float,
        time: Array,
        subject: Sequence[str] | str = "",
        rounding: float = ROUNDING,
    ) -> None:
        """Each array has an entry for each case, and `agents` an array for each party to a case.

        `margin` is what is left to the limit, as a share of the promise's scale: negative past it.
        """
        if not len(margin):
            return
        margin = np.where(np.isnan(margin), -np.inf, margin)
        limits = np.broadcast_to(limit, margin.shape)
        broken = np.flatnonzero(margin < -rounding)
        for case in broken.tolist() or [int(margin.argmin())]:
            finding = Finding(
                promise=promise,
                kept=not len(broken),
                worst=_finite(float(worst[case])),
                limit=float(limits[case]),
                unit=unit,
                agents=tuple(self._names[party[case]] for party in agents),
                time=float(time[case]),
                subject=subject if isinstance(subject, str) else subject[case],
            )
            self._add(float(margin[case]), finding)

    def record_one(
        self,
        promise: str,
        unit: str,
        agent: int,
        worst: float,
        limit: float,
        time: float,
        subject: str = "",
        *,
        at_least: bool = False,
    ) -> None:
        margin = (worst - limit if at_least else limit - worst) / (limit or 1)
        margins, worsts, times = np.array([[margin], [worst], [time]])
        who = [np.array([agent])]
        self.record(promise, unit, who, margin=margins, worst=worsts, limit=limit, time=times, subject=subject)

    def record_least(
        self,
        promise: str,
        unit: str,
        agents: Sequence[Indices],
        least: Least,
        worst: Array,
        limit: Array | float,
        subjects: Sequence[str] = (),
    ) -> None:
        """Record what a search found."""
        named = zip(subjects or [""] * len(worst), least.undecided, strict=True)
        subjects = [f"{name} (too close to the limit to prove)".strip() if doubt else name for name, doubt in named]
        self.record(
            promise,
            unit,
            agents,
            margin=least.margin,
            worst=worst,
            limit=limit,
            time=least.time,
            subject=subjects,
            rounding=least.rounding,
        )

    def refuse(self, causes: Mapping[int, str]) -> None:
        """These agents cannot be flown at all."""
        for agent, cause in causes.items():
            self._add(
                -np.inf, Finding("flyable", False, len(causes), 0.0, "flights", (self._names[agent],), 0.0, cause)
            )

    def excuse(self, violations: Collection[Finding]) -> None:
        """Count these as kept."""
        excused, entries = set(violations), self._broken + [entry for entry in self._worst.values() if entry[1].kept]
        self._worst, self._broken = {}, []
        for margin, finding in entries:
            self._add(margin, _excused(finding) if finding in excused else finding)

    def margin(self, promise: str) -> float:
        return self._worst[promise][0] if promise in self._worst else np.inf

    def closed(self) -> "Ledger":
        """Without the names, which only recording needs: it is then small to send."""
        self._names = []
        return self

    def absorb(self, others: Sequence["Ledger"]) -> None:
        """In the order of the agents, so that ties do not depend on who checked what."""
        numbers = {name: number for number, name in enumerate(self._names)}
        entries = [entry for other in others for entry in other._broken]
        entries += [entry for other in others for entry in other._worst.values() if entry[1].kept]
        for margin, finding in sorted(entries, key=lambda entry: [numbers[name] for name in entry[1].agents]):
            self._add(margin, finding)

    def verdict(self) -> Verdict:
        promises = (self._worst[promise][1] for promise in sorted(self._worst, key=_ORDER.index))
        violations = (finding for _, finding in sorted(self._broken, key=lambda entry: entry[0]))
        return Verdict(tuple(promises), tuple(violations))

    def _add(self, margin: float, finding: Finding) -> None:
        if not finding.kept:
            self._broken.append((margin, finding))
        known = self._worst.get(finding.promise)
        if known is None or (finding.kept, margin) < (known[1].kept, known[0]):
            self._worst[finding.promise] = (margin, finding)


def _excused(finding: Finding) -> Finding:
    return replace(finding, kept=True, subject=f"{finding.subject} (too close to call)".strip())


def _finite(value: float) -> float:
    """Verdicts are stored as JSON, which has no infinity."""
    return max(-1e300, min(1e300, value))
