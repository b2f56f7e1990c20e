"""The verifier's verdict on the curves that exported files describe, rather than on the plan behind them."""

from collections.abc import Sequence
from dataclasses import replace

from dpddp_ray.errors import InputError
from dpddp_ray.mission import Mission
from dpddp_ray.results.export.paths import Paths, standing
from dpddp_ray.results.verdict_text import describe, label, who, worst_and_limit
from dpddp_ray.verifier import Finding, Verdict
from dpddp_ray.verifier.curves import Curve, verify_curves

TOUCH = 1e-4  # of the separation


class NotSafeError(InputError):
    """The plan, or what a format can hold of it, breaks a promise."""


def recheck(paths: Paths, curves: Sequence[Curve], *, wait: bool = False, hold: bool = False) -> Verdict:
    """Every promise on places. The curves and the findings are on the mission's clock.

    A vehicle stands in the way before its take-off and after its landing. With `wait`, every vehicle stands at its
    first point from the beginning, and with `hold` at its last one to the end, whatever the mission says.
    """
    begins, end = paths.begins, max(curve.times[-1] for curve in curves)
    present = []
    for agent, curve in enumerate(curves):
        since = -begins if wait or agent in paths.takeoffs else curve.times[0]
        longer = standing(curve, since, end if agent in paths.landings else since)
        present.append(replace(longer, times=longer.times + begins))
    verdict = verify_curves(
        replace(paths.mission, stay=paths.mission.stay or hold),
        present,
        arrivals=[arrival + begins for arrival in paths.arrivals],
        altitude=paths.altitude,
        begins=begins,
    )
    violations = [finding for finding in verdict.violations if not _only_touches(finding, paths)]
    broken = {finding.promise for finding in violations}
    return Verdict(
        tuple(replace(each, kept=each.promise not in broken, time=each.time - begins) for each in verdict.promises),
        tuple(replace(each, time=each.time - begins) for each in violations),
    )


def verified_notes(verdict: Verdict, mission: Mission, what: str) -> list[str]:
    """The worst values of an export that `recheck` found safe. Raises NotSafeError otherwise."""
    if not verdict.safe:
        raise NotSafeError(
            f"nothing was written: {what} cannot follow this plan closely enough; plan with more room than you need",
            describe(verdict),
        )
    lines = [f"Verified again as {what}:"]
    lines += [f"  {label(each)} {', '.join(worst_and_limit(each))} ({who(each)})" for each in verdict.promises]
    if mission.moving:
        lines.append(
            "The files hold no obstacles. Clearance from those that move, come or go holds only if the flights "
            "begin at the mission's t = 0, on the obstacles' clock."
        )
    return lines


def _only_touches(finding: Finding, paths: Paths) -> bool:
    """A start on the floor of the bounds, say, leaves no room at all for the rounding of the exported numbers."""
    touch = TOUCH * paths.mission.separation
    planned = [other for other in paths.plan.verdict.promises if other.promise == finding.promise]
    no_room = any(abs(other.worst - other.limit) <= touch for other in planned)
    return finding.unit == "m" and no_room and abs(finding.worst - finding.limit) <= touch
