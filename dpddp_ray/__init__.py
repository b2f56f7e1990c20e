"""Verified swarm flight planning by distributed parameterised DDP.

The names here are the public interface. Each loads on first use, so that an actor imports only what it runs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dpddp_ray.consensus.paper import PaperMethod
    from dpddp_ray.consensus.penalties import Scheme, Split
    from dpddp_ray.consensus.protocol import Round
    from dpddp_ray.consensus.safe import SafeMethod
    from dpddp_ray.errors import InputError, RunError
    from dpddp_ray.flight import Flight
    from dpddp_ray.mission import Mission, load_mission
    from dpddp_ray.models import Model, register_model
    from dpddp_ray.outcome import Plan
    from dpddp_ray.planner import plan
    from dpddp_ray.replanning import replan
    from dpddp_ray.results.checking import Checked, check
    from dpddp_ray.results.figures import figure
    from dpddp_ray.results.folder import load_plan, save_plan
    from dpddp_ray.results.trajectories import to_dataframe
    from dpddp_ray.runtime import RayBackend
    from dpddp_ray.runtime.network import Network
    from dpddp_ray.verifier import Verdict, verify

_HOMES = {
    "consensus.paper": ["PaperMethod"],
    "consensus.penalties": ["Scheme", "Split"],
    "consensus.protocol": ["Round"],
    "consensus.safe": ["SafeMethod"],
    "errors": ["InputError", "RunError"],
    "flight": ["Flight"],
    "mission": ["Mission", "load_mission"],
    "models": ["Model", "register_model"],
    "outcome": ["Plan"],
    "planner": ["plan"],
    "replanning": ["replan"],
    "results.checking": ["Checked", "check"],
    "results.figures": ["figure"],
    "results.folder": ["load_plan", "save_plan"],
    "results.trajectories": ["to_dataframe"],
    "runtime": ["RayBackend"],
    "runtime.network": ["Network"],
    "verifier": ["Verdict", "verify"],
}
__all__ = [
    "Checked", "Flight", "InputError", "Mission", "Model", "Network", "PaperMethod", "Plan", "RayBackend", "Round",
    "RunError", "SafeMethod", "Scheme", "Split", "Verdict", "check", "figure", "load_mission", "load_plan", "plan",
    "register_model", "replan", "save_plan", "to_dataframe", "verify",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
