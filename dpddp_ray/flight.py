"""One agent's flight, as planners give it and as the verifier takes it."""

from dataclasses import dataclass

import numpy as np

from dpddp_ray.arrays import Array


@dataclass(frozen=True, eq=False)
class Flight:
    """Samples in mission coordinates; columns follow the vehicle's `states` and `controls`."""

    times: Array  # (n + 1,), on the shared clock, rising from the agent's start time
    states: Array  # (n + 1, states)
    controls: Array  # (n, controls); row k holds from times[k] to times[k + 1]

    @property
    def arrival(self) -> float:
        return float(self.times[-1])

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0])


def listed_at(flight: Flight, times: Array | float) -> Array:
    """(states, ...): linear between the flight's rows, and constant beyond them."""
    return np.array([np.interp(times, flight.times, column) for column in flight.states.T])
