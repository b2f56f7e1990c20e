"""`make bench`: prints the tables of docs/benchmarks.md.

    python -m experiments.bench [crowded] [tight] [open] [hard] [ipopt] [compile] [command] [sweep] [show] [replan]
                                [grids] [maps] [check]

Each comparison is made side by side in this one run, so it needs an otherwise idle machine.
"""

import argparse
import math
import sys
from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatch
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from experiments.bench.check import check_rows
from experiments.bench.command import command_rows
from experiments.bench.compilation import compile_rows, first_missions
from experiments.bench.folders import crowded_rows, tight_rows
from experiments.bench.formations import replan_rows, show_rows
from experiments.bench.grids import grid_missions, grid_rows
from experiments.bench.hard import hard_rows
from experiments.bench.hard_cases import hard_cases
from experiments.bench.ipopt import ipopt_missions, ipopt_rows
from experiments.bench.large_grids import large_grid_rows
from experiments.bench.maps import map_missions, map_rows
from experiments.bench.open_air import open_missions, open_rows
from experiments.bench.runs import ROOT, Runner, unpack_revision
from experiments.bench.sweep import sweep_rows
from experiments.bench.tables import describe_machine, print_table

PARTS = (
    "grids", "maps", "check", "crowded", "tight", "open", "hard", "ipopt", "compile", "command", "sweep", "show",
    "replan",
)  # fmt: skip
Entry = TypeVar("Entry")


def main(arguments: list[str]) -> None:
    given = _options(arguments)
    chosen, runner = given.parts or PARTS, Runner(given.max_seconds, given.repeats)
    print(describe_machine())
    if "study" in chosen or given.study:
        print("\nLeft out: the study, which is no longer a part; `open` compares with an earlier revision.")
    with TemporaryDirectory() as scratch:
        baseline = None
        if {"open", "compile"} & set(chosen):
            if unpack_revision(given.baseline, Path(scratch)):
                baseline = replace(runner, tree=Path(scratch))
            else:
                print(f"\nLeft out: the baseline, since git finds no revision {given.baseline} here.")
        for part in PARTS:
            if part in chosen:
                _print_part(part, given, runner, baseline)


def _print_part(part: str, given: argparse.Namespace, runner: Runner, baseline: Runner | None) -> None:
    def wanted(missions: Mapping[str, Entry]) -> dict[str, Entry]:
        return {name: entry for name, entry in missions.items() if any(fnmatch(name, each) for each in given.only)}

    match part:
        case "crowded" | "tight":
            folder = given.missions / part if (given.missions / part).is_dir() else given.missions
            if files := wanted({file.stem: file for file in sorted(folder.glob("*.yaml"))}):
                title = f"{part.capitalize()} missions{', mirrored, scaled and shifted' * given.transformed}"
                rows = crowded_rows if part == "crowded" else tight_rows
                print_table(title, rows(files, runner, given.transformed))
            else:
                print(f"\nLeft out: {part}, which found no such mission in {folder}; see --missions.")
        case "open":
            title = f"Open air, against {given.baseline}" if baseline else "Open air"
            print_table(title, open_rows(wanted(open_missions()), runner, baseline))
        case "hard":
            print_table("Hard cases", hard_rows(wanted(hard_cases()), runner))
        case "ipopt" if not find_spec("casadi"):
            print('\nLeft out: IPOPT, which needs `pip install ".[bench]"`.')
        case "ipopt":
            title = f"Against IPOPT, limited to {given.time_limit:g} s"
            print_table(title, ipopt_rows(wanted(ipopt_missions()), given.time_limit, given.repeats))
        case "compile":
            revisions = {"this": runner} | ({given.baseline: baseline} if baseline else {})
            print_table("Compilation", compile_rows(wanted(first_missions()), revisions))
        case "command":
            print_table("The whole command, in seconds", command_rows(given.repeats))
        case "show":
            print_table("Formation changes", show_rows(given.repeats))
        case "replan":
            print_table("Replanning after a new obstacle", replan_rows(given.repeats))
        case "maps":
            if missions := wanted(map_missions(given.maps)):
                print_table("Real maps", map_rows(missions, given.repeats, given.max_seconds))
            else:
                print(f"\nLeft out: maps, which found no such map in {given.maps}; see --maps.")
            print_table("Reading a grid of 4,000 by 4,000 cells", large_grid_rows())
        case "grids":
            if crowds := wanted(grid_missions(given.maps)):
                print_table("Crowds on grids", grid_rows(crowds, runner))
            else:
                print(f"\nLeft out: grids, which found no such map with its scenario in {given.maps}; see --maps.")
        case "check":
            print_table("Checking other planners' files", check_rows(given.repeats))
        case "sweep":
            print_table("A tracked sweep of small jobs", sweep_rows(given.jobs))


def _options(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add, shared = parser.add_argument, ROOT.parent / "shared" / "missions"
    add("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    add("--only", nargs="+", default=["*"], metavar="NAME", help="just these missions; * stands for any text")
    add("--missions", type=Path, default=shared, metavar="DIR", help="holds crowded/ and tight/, or is one of them")
    add("--maps", type=Path, default=shared.with_name("maps"), metavar="DIR", help="holds the files of grids and maps")
    add("--transformed", action="store_true", help="plan a mirrored, scaled and shifted copy of each mission there")
    add("--baseline", default="59bf0dc", metavar="REVISION", help="for open and compile (default: %(default)s)")
    add("--max-seconds", type=float, default=150, help="of solving, for each run (default: %(default)s)")
    add("--time-limit", type=float, default=60, help="for IPOPT, on each mission (default: %(default)s)")
    add("--repeats", type=int, default=5, help="short times are the median of this many runs")
    add("--jobs", type=int, default=1000, help="of the sweep (default: %(default)s)")
    add("--study", help=argparse.SUPPRESS)
    given = parser.parse_args(arguments)
    positive = min(given.repeats, given.jobs) > 0 and given.time_limit > 0 and 0 < given.max_seconds < math.inf
    if set(given.parts) - {*PARTS, "study"} or not positive:
        parser.error(f"the parts are {', '.join(PARTS)}, and all numbers must be positive")
    return given


if __name__ == "__main__":
    main(sys.argv[1:])
