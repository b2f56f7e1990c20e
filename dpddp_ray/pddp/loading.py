"""Gives each kind of vehicle its own compiled copy of the kernels."""

import hashlib
import importlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from dpddp_ray.compiling import cache_directory
from dpddp_ray.models import Vehicle

_HERE = Path(__file__).parent


class Kernels(NamedTuple):
    evaluate: Callable[..., tuple[float, float]]
    backward_pass: Callable[..., tuple[float, float, float]]
    forward_pass: Callable[..., None]
    linear_pass: Callable[..., None]


def kernels_name(vehicle: Vehicle, integrator: str) -> str:
    """Numbers are arguments, so vehicles of one model share their code."""
    limits = [quantity for quantity, _ in vehicle.limits.values()]
    model = vehicle.model
    structure = (vehicle.dynamics, vehicle.controls, [*vehicle.constants], limits, [*model.angles], [*model.at_rest])
    return _name(f"{structure}{vehicle.acceleration_columns}{integrator}")


def load_kernels(vehicle: Vehicle, integrator: str = "rk4") -> Kernels:
    name = kernels_name(vehicle, integrator)
    if name not in sys.modules:
        source = cache_directory() / name / "model.py"
        if not source.exists():
            _generate(source, vehicle, integrator)
        package = sys.modules[name] = ModuleType(name)
        package.__path__ = [str(source.parent), str(_HERE / "kernels")]
    evaluation, passes = (importlib.import_module(f"{name}.{module}") for module in ("evaluation", "passes"))
    return Kernels(evaluation.evaluate, passes.backward_pass, passes.forward_pass, passes.linear_pass)


@cache
def _name(structure: str) -> str:
    return "dpddp_kernels_" + hashlib.sha256(f"{structure}{_generator()}".encode()).hexdigest()[:16]


@cache
def _generator() -> str:
    return (_HERE / "codegen.py").read_text(encoding="utf-8")


def _generate(source: Path, vehicle: Vehicle, integrator: str) -> None:
    from dpddp_ray.pddp.codegen import model_source  # SymPy takes longer to import than most plans to solve

    source.parent.mkdir(exist_ok=True)
    draft = source.with_suffix(f".{os.getpid()}")
    draft.write_text(model_source(vehicle, integrator), encoding="utf-8")
    os.utime(draft, (0, 0))  # Numba dates its cache by this file, which two processes may both write
    draft.replace(source)
