"""A chain of integrators that ends at rest, with limits on the norms of velocity, acceleration and perhaps jerk."""

from functools import cache
from itertools import pairwise

from dpddp_ray.models.model import Model


@cache
def multirotor(axes: str, vertical: bool, jerk: bool) -> Model:
    """With `vertical` it climbs and sinks at limited rates. With `jerk` its acceleration is a state."""
    chain = ["", "v", "a", "j"] if jerk else ["", "v", "a"]
    norms = dict(zip(("speed", "acceleration", "jerk"), chain[1:], strict=False))
    limits = {
        name: (f"sqrt({' + '.join(f'{prefix}{axis}**2' for axis in axes)})", f"max_{name}")
        for name, prefix in norms.items()
    }
    if vertical:
        limits |= {"climb_rate": ("vz", "max_climb_rate"), "sink_rate": ("-vz", "max_sink_rate")}
    top = "max_jerk" if jerk else "max_acceleration"
    return Model(
        name=f"multirotor_{len(axes)}d",
        parameters=tuple(ceiling for _, ceiling in limits.values()),
        dynamics={state + axis: rate + axis for state, rate in pairwise(chain) for axis in axes},
        controls={chain[-1] + axis: (f"-{top}", top) for axis in axes},
        limits=limits,
        at_rest=tuple(prefix + axis for prefix in chain[1:-1] for axis in axes),
        speed=("0", "max_speed"),
        acceleration="max_acceleration",
        climb_rate="max_climb_rate" if vertical else None,
        sink_rate="max_sink_rate" if vertical else None,
        jerk="max_jerk" if jerk else None,
    )


MULTIROTOR_2D = multirotor("xy", False, False)
MULTIROTOR_3D = multirotor("xyz", False, False)
