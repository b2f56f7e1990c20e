"""Where every agent is at any instant, and how far it can stray from the straight line between two instants."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from dpddp_ray.arrays import Array, Indices
from dpddp_ray.mission.mission import Mission
from dpddp_ray.verifier.collocation import Motion, bend_of, travel, weighted
from dpddp_ray.verifier.ledger import ROUNDING


class Tracks:
    """Positions are relative to `origin`. Before its flight an agent holds its first position, and after it its last.

    Between instants a and b, a path strays from its chord by at most (b - a) / 4 times the total variation of its
    velocity, on each axis. A running total of that variation gives the bound for any two instants at the same cost,
    whether they lie in one row or a thousand rows apart.
    """

    def __init__(self, mission: Mission, motions: Sequence[Motion]) -> None:
        order = np.concatenate([motion.rows.agents for motion in motions])
        widths = np.concatenate([np.full(len(motion.rows.agents), motion.rows.times.shape[1]) for motion in motions])
        times = np.concatenate([motion.rows.times.ravel() for motion in motions])
        self._lengths = np.concatenate([motion.rows.lengths.ravel() for motion in motions])
        self._table = np.empty((8, mission.dimension, len(times)))
        self.origin = mission.agents[0].start[: mission.dimension]
        done, axes = 0, mission.dimension
        for motion in motions:
            block = self._table[:, :, done : done + motion.rows.times.size]
            firsts = (motion.rows.start[:axes] - self.origin[:, None])[..., None] + motion.moved[:axes]
            block = block.reshape(*block.shape[:2], *motion.rows.times.shape)
            self._fill(block, firsts, motion.terms[:, :axes], motion.bend[:axes])
            done += motion.rows.times.size
        self._index(mission, order, widths, times)

    def between(self, start_times: Array, arrivals: Array) -> "Tracks":
        """The same paths, for the promises that hold only while an agent is on its way."""
        tracks = copy(self)
        tracks.start_times, tracks.arrivals = start_times, arrivals
        return tracks

    def sample(self, agents: Indices, times: Array) -> tuple[Array, Array]:
        """For rising times (k + 1, n): positions (axes, k + 1, n), and the most they stray in between (axes, k, n)."""
        return self._look_up(agents, times)[:2]

    def relative(self, one: Indices, other: Indices, times: Array) -> tuple[Array, Array]:
        """As `sample`, for the offset of one agent from another."""
        ours, our_strays, our_row = self._look_up(one, times)
        theirs, their_strays, their_row = self._look_up(other, times)
        strays = our_strays + their_strays
        # Inside a row that both share, what they have in common cancels. A tight formation needs that to be proven.
        begins, lengths = self._keys.imag, self._lengths
        shared = (our_row[1:] == our_row[:-1]) & (their_row[1:] == their_row[:-1])
        our_row, their_row = our_row[1:], their_row[1:]
        shared &= (begins[our_row] == begins[their_row]) & (lengths[our_row] == lengths[their_row])
        shared &= lengths[our_row] > 0
        if shared.any():
            our_row, their_row, seconds = our_row[shared], their_row[shared], (times[1:] - times[:-1])[shared]
            bend = self._bend(self._table[3:, :, our_row] - self._table[3:, :, their_row])
            strays[:, shared] = bend * (seconds**2 / lengths[our_row] / 8)
        return ours - theirs, strays

    def boxes(self, edges: Array, stay: bool) -> Array:
        """(agents, slabs, 2, axes): the corners of a box round each path between each two of these instants.

        They are in the mission's coordinates, and run from infinity to minus infinity where the agent is gone.
        """
        positions, strays = self.sample(np.arange(len(self.arrivals)), np.minimum(edges[:, None], self.arrivals))
        first, last, strays = positions[:, :-1], positions[:, 1:], np.fmin(strays, np.inf)
        boxes = np.array([np.minimum(first, last) - strays, np.maximum(first, last) + strays]).transpose(3, 2, 0, 1)
        boxes[(edges[:-1] > self.arrivals[:, None]) & (not stay)] = [[np.inf], [-np.inf]]
        return boxes + self.origin

    def _look_up(self, agents: Indices, times: Array) -> tuple[Array, Array, Indices]:
        wanted = (self._rank[agents] + 1j * times).T  # neighbouring look-ups are quicker
        row = np.maximum(np.searchsorted(self._keys, wanted).T - 1, self._first_row[agents])
        lengths = self._lengths[row]
        share = np.clip((times - self._keys.imag[row]) / np.maximum(lengths, 1e-300), 0, 1)
        table = self._table.take(row, axis=2)
        variation = table[1] + table[2] * share
        strays = np.abs(variation[:, 1:] - variation[:, :-1]) * ((times[1:] - times[:-1]) / 4)
        return table[0] + lengths * travel(table[3:], share), strays, row

    def _index(self, mission: Mission, order: Indices, widths: Indices, times: Array) -> None:
        """The table holds the agents in this order, with so many rows each, that begin at these times."""
        starts = np.array([task.start[: mission.dimension] for task in mission.agents])
        # Coordinates as large as UTM's are themselves rounded by about a nanometre.
        self.rounding = ROUNDING + min(2 * np.spacing(np.abs(starts).max()) / mission.separation, 1e-6)
        self._rank = np.argsort(order)
        self._first_row = (np.cumsum(widths) - widths)[self._rank]
        self._keys = np.repeat(np.arange(len(order)), widths) + 1j * times  # complex numbers sort by agent, then time
        self.start_times = times[self._first_row]
        self.arrivals = times[self._first_row + widths[self._rank] - 1]
        self.present_until = np.full_like(self.arrivals, self.arrivals.max()) if mission.stay else self.arrivals
        self.mean_rows = len(times) / len(order)
        self.mean_path = float(np.abs(self._table[3]).max(axis=0) @ self._lengths) / len(order)  # roughly

    @staticmethod
    def _bend(terms: Array) -> Array:
        return bend_of(terms)

    @staticmethod
    def _fill(table: Array, firsts: Array, terms: Array, bend: Array) -> None:
        """For each row: its first position, the velocity's variation before it and within it, and its terms."""
        jumps = np.abs(terms[0, ..., 1:] - weighted(np.arange(1.0, len(terms) + 1), terms)[..., :-1])
        table[0] = firsts
        table[1, ..., 0] = 0
        table[1, ..., 1:] = np.cumsum(bend[..., :-1] + jumps, axis=-1)
        table[2] = bend
        table[3:] = terms


def norm(vectors: Array) -> Array:
    """Over the first axis."""
    return np.sqrt((vectors * vectors).sum(axis=0))
