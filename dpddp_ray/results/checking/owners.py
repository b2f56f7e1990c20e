"""Whose rows are whose."""

from collections.abc import Sequence

import numpy as np

from dpddp_ray.errors import InputError, suggest
from dpddp_ray.mission import Mission
from dpddp_ray.mission.source import shortened
from dpddp_ray.mission.text import quoted
from dpddp_ray.results.checking.listings import Listing

_MOST_UNNAMED = 5_000


def by_agent(mission: Mission, listings: Sequence[Listing]) -> tuple[dict[int, Listing], bool]:
    """In the mission's order, without the agents that have no rows; and whether names, not places, have told."""
    names = [task.name for task in mission.agents]
    numbers = {name: number for number, name in enumerate(names)}
    owners = [numbers.get(each.name) for each in listings]
    named = True
    if all(each.by_file for each in listings):
        owners = _by_file_name(names, listings, owners)
        if None in owners and len(owners) == len(names) and owners.count(None) <= _MOST_UNNAMED:
            owners, named = _by_start(mission, listings, owners), False
    found: dict[int, Listing] = {}
    missing, problems = [names[number] for number in sorted(set(numbers.values()) - set(owners))[:20]], []
    for owner, each in zip(owners, listings, strict=True):
        place = each.path if each.by_file else f"{each.path}:{each.lines.min()}"
        if owner is None and each.by_file and len(listings) == 1:
            problems.append(f"{place}: missing column 'agent'; without it, give a folder with a file for each agent")
        elif owner is None and len(problems) < 50:
            hint = f"; {suggest(each.name[:100], missing)}" if missing else ""
            problems.append(f"{place}: the mission has no agent {quoted(each.name)}{hint}")
        elif owner is not None and found.setdefault(owner, each) is not each:
            problems.append(f"{place}: agent {quoted(names[owner])} also has rows in {found[owner].path}")
    if problems:
        raise InputError(*shortened(problems))
    return dict(sorted(found.items())), named


def _by_file_name(names: list[str], listings: Sequence[Listing], owners: list[int | None]) -> list[int | None]:
    """A file may also bear the name that an export would give it, in any letter case."""
    from dpddp_ray.results.export.files import file_stems  # a single file is checked sooner without it

    stems = {stem.casefold(): number for number, stem in enumerate(file_stems(names))}
    exported = [stems.get(each.name.casefold()) for each in listings]
    first, second = (owners, exported) if None in exported else (exported, owners)
    return [other if one is None else one for one, other in zip(first, second, strict=True)]


def _by_start(mission: Mission, listings: Sequence[Listing], owners: list[int | None]) -> list[int | None]:
    """A wrong match cannot pass, since each flight is then held to its agent's start."""
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    free = sorted(set(range(len(owners))) - set(owners))
    starts = np.array([mission.agents[agent].start[: mission.dimension] for agent in free])
    unnamed = [each for each, owner in zip(listings, owners, strict=True) if owner is None]
    firsts = np.array([each.recording.curve.points[0, : mission.dimension] for each in unnamed])
    chosen = iter(linear_sum_assignment(cdist(firsts, starts, "sqeuclidean"))[1])
    return [free[next(chosen)] if owner is None else owner for owner in owners]
