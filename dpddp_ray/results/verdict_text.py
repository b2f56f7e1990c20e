"""A verdict in words."""

import math
from collections import defaultdict
from itertools import zip_longest

from dpddp_ray.verifier.verdict import Finding, Verdict

_CONFLICTS_SHOWN = 8
_LABELS = {
    "start": "start distance",
    "joins": "gap between pieces",
    "max_distance": "neighbour distance",
    "bounds": "room to bounds",
    "controls": "control",
    "limits": "vehicle limit",
    "arrival": "arrival error",
    "via": "waypoint distance",
    "hold": "waypoint hold",
    "goal": "goal distance",
    "listed_states": "listed position error",
    "listed_rates": "listed state error",
}


def describe(verdict: Verdict, kept: str = "every promise is kept at every instant") -> str:
    """For a safe plan each promise's worst value, and otherwise the worst conflicts."""
    if verdict.safe:
        return "\n".join([f"safe: {kept}", *_aligned(list(verdict.promises))])
    shown = worst_conflicts(verdict, _CONFLICTS_SHOWN)
    broken = ", ".join(finding.promise for finding in verdict.promises if not finding.kept)
    more = len(verdict.violations) - len(shown)
    return "\n".join([f"unsafe: the plan breaks {broken}", *_aligned(shown), *[f"  and {more:,} more"] * (more > 0)])


def worst_conflicts(verdict: Verdict, count: int) -> list[Finding]:
    """The worst violations of each broken promise, so that many of one kind do not hide another kind."""
    by_promise = defaultdict(list)
    for finding in verdict.violations:
        by_promise[finding.promise].append(finding)
    in_turn = (finding for rank in zip_longest(*(kind[:count] for kind in by_promise.values())) for finding in rank)
    chosen = [finding for finding in in_turn if finding][: max(count, len(by_promise))]
    order = [finding.promise for finding in verdict.promises]
    return sorted(chosen, key=lambda finding: order.index(finding.promise))


def label(finding: Finding) -> str:
    return _LABELS.get(finding.promise, finding.promise.replace("_", " "))


def worst_and_limit(finding: Finding) -> tuple[str, str]:
    """Both with their unit, and with as many digits as it takes to tell a broken promise from its limit."""
    if finding.promise == "flyable":
        return "no", ""
    narrow_miss = not finding.kept and abs(finding.worst - finding.limit) < 1e-5
    worst = finding.worst if narrow_miss else round(finding.worst, 6) + 0.0  # 0, not 3.553e-15
    digits = 4
    while not finding.kept and digits < 17 and f"{worst:.{digits}g}" == f"{finding.limit:.{digits}g}":
        digits += 1
    limit = f"{_side(finding)} {finding.limit:.{max(digits, 6)}g} {finding.unit}"
    return f"{worst:.{digits}g} {finding.unit}".strip(), limit.strip()


def who(finding: Finding) -> str:
    names = " and ".join(finding.agents)
    return f"{names}, {finding.subject}" if finding.subject else names


def _side(finding: Finding) -> str:
    if finding.promise not in ("controls", "flight_time"):
        return (
            "at least" if finding.promise in ("separation", "clearance", "bounds", "hold", "least_speed") else "at most"
        )
    if finding.kept and math.isclose(finding.worst, finding.limit, rel_tol=1e-8, abs_tol=1e-8):
        return "limit"  # on an end of a range, and a finding does not say which
    return "at least" if (finding.worst > finding.limit) == finding.kept else "at most"


def _aligned(findings: list[Finding]) -> list[str]:
    rows = []
    for finding in findings:
        worst, limit = worst_and_limit(finding)
        place = f"{who(finding)}, at {finding.time:.2f} s" if limit else who(finding)
        rows.append((label(finding), worst, limit, place))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
