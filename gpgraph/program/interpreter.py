"""The reference interpreter: a Program applied to many frames at once, exactly as a new detector would apply it.

It runs the whole policy, whatever the device, and keeps the trained thresholds of an adaptive one.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gpgraph.base.arrays import Bools, Floats, Ints
from gpgraph.program.form import TURN, Program
from gpgraph.program.rule import NEGATIVE, POSITIVE

_LEAST_STRETCH = 64
_MOST_CASES = 500_000


@dataclass(frozen=True, eq=False)
class Trace:
    """By frame. `route` has the stages taken, a row for each in turn, and -1 once the frame is over.

    `beliefs` has the belief after each of them, and `belief` the frame's last.
    """

    positive: Bools
    belief: Ints
    cost: Floats
    route: Ints
    beliefs: Ints


def bin_scores(scores: Floats, bin_edges: Floats | Sequence[float]) -> Ints:
    """Each score's bin. A missing score gets the bin after the last."""
    bins = np.searchsorted(bin_edges, scores, "right").astype(np.int16)
    bins[np.isnan(scores)] = len(bin_edges) + 1
    return bins


def moved(belief: Ints, total: Ints, low: int, high: int, missing: Bools) -> Ints:
    """The belief after a stage that has a base, whose terms add up to `total`."""
    return belief + np.clip(total - belief, low, high) * ~missing


def bins_of(program: Program, scores: Iterable[Floats]) -> list[Ints]:
    """Both are by node, and then by frame."""
    return [
        bin_scores(own if feature.blank is None else np.where(np.isnan(own), feature.blank, own), feature.bin_edges)
        for feature, own in zip(program.features, scores)
    ]


def interpret(program: Program, bins: Sequence[Ints], fresh: Bools | None = None) -> Trace:
    """The detector is reset before each frame that is `fresh`."""
    machine, size = _Machine(program, bins), len(bins[0])
    if not program.remembers:
        return machine.frames(np.arange(size), np.zeros(size, np.int64))[0]
    modes, left = machine.states(np.zeros(size, bool) if fresh is None else fresh)
    awake = np.flatnonzero(left == 0)
    woken = machine.frames(awake, modes[awake])[0]
    positive = machine.sleep[modes] - left < machine.hold[modes]
    belief = machine.belief[modes] - machine.drift[modes] * left
    cost = program.idle_cost + program.positive_cost * positive
    trace = Trace(
        positive,
        belief,
        cost,
        np.full((machine.longest, size), -1, np.int32),
        np.zeros((machine.longest, size), np.int64),
    )
    for name, values in vars(woken).items():
        getattr(trace, name)[..., awake] = values
    return trace


class _Machine:
    def __init__(self, program: Program, bins: Sequence[Ints]) -> None:
        self.program, self.bins = program, bins
        depths = [0] * len(program.stages)
        for number, stage in reversed(list(enumerate(program.stages))):
            depths[number] = 1 + max(depths[action] if action >= 0 else 0 for action in stage.rule.actions)
        self.longest = max(depths, default=0)
        self.tables = [np.array(table, np.int64) for table in program.tables]
        self.entries, self.belief, self.sleep, self.hold, self.drift = (
            np.array([getattr(mode, name) for mode in program.modes], np.int64)
            for name in ("entries", "belief", "sleep", "hold", "drift")
        )

    def frames(self, rows: Ints, modes: Ints) -> tuple[Trace, Ints]:
        """Frames that are awake, each in its mode, and the mode that each leads to: -1 if it stays awake in its own."""
        program, size = self.program, len(rows)
        phases = (rows.astype(np.uint64) + np.uint64(1)) * np.uint64(program.phase_step) % np.uint64(TURN)
        action = self.entries[modes, np.searchsorted(program.phase_limits, phases, "right")]
        start = self.belief[modes]
        belief, carried, depth = start.copy(), np.full(size, -1), np.zeros(size, np.int32)
        cost = program.idle_cost + program.positive_cost * (action == POSITIVE)
        route, beliefs = np.full((self.longest, size), -1, np.int32), np.zeros((self.longest, size), np.int64)
        waiting: dict[int, list[Ints]] = {}
        queue: list[int] = []

        def send(frames: Ints, target: int) -> None:
            if target >= 0 and len(frames):
                if target not in waiting:
                    heapq.heappush(queue, target)
                waiting.setdefault(target, []).append(frames)

        for entry in np.unique(action).tolist():
            send(np.flatnonzero(action == entry), entry)
        while queue:
            number = heapq.heappop(queue)
            stage, here = program.stages[number], np.concatenate(waiting.pop(number))
            bins = [self.bins[node][rows[here]] for node, _ in stage.terms]
            total = sum(self.tables[table][index] for (_, table), index in zip(stage.terms, bins))
            missing = bins[-1] == program.features[stage.node].bins
            if stage.base is None:
                after = belief[here] + total * ~missing
            else:
                after = moved(belief[here], start[here] + stage.base + total, stage.low, stage.high, missing)
            taken = stage.rule.apply(after)
            if stage.gate:
                taken[(bins[-1] >= stage.gate.first) & (bins[-1] <= stage.gate.last)] = NEGATIVE
            belief[here], action[here] = after, taken
            route[depth[here], here], beliefs[depth[here], here] = number, after
            depth[here] += 1
            carried[here] = stage.carry.apply(after) if stage.carry else 0
            for target, paid in stage.costs.items():
                sent = here[taken == target]
                cost[sent] += paid
                send(sent, target)
        return Trace(action == POSITIVE, belief, cost, route, beliefs), carried

    def _carrier(self, size: int) -> Callable[[Ints, Ints], Ints]:
        """The second answer of `frames`. Where modes wake in few ways, it is quicker to work out every case at once."""
        ways = np.column_stack([self.belief, self.entries])
        _, kinds, kind_of = np.unique(ways, axis=0, return_index=True, return_inverse=True)
        if len(kinds) * size > _MOST_CASES:
            return lambda rows, modes: self.frames(rows, modes)[1]
        cases = self.frames(np.tile(np.arange(size), len(kinds)), np.repeat(kinds, size))[1].reshape(len(kinds), size)
        return lambda rows, modes: cases[kind_of.take(modes), rows]

    def states(self, fresh: Bools) -> tuple[Ints, Ints]:
        """The mode before each frame, and how much of its sleep is left.

        Each frame depends on the last, so the frames are cut into stretches that advance side by side, each from a
        guess at its first state. A stretch whose guess was wrong runs again until it meets its old course, which is
        soon, since a detector forgets.
        """
        size, carry = len(fresh), self._carrier(len(fresh))
        length = max(int(size**0.5 / 2), _LEAST_STRETCH)
        modes, left = np.full((2, size + 1), -1, np.int64)
        fresh = np.append(fresh, True)
        rows = np.arange(0, size, length)
        modes[rows] = left[rows] = 0
        while len(rows):
            mode, rest, again = modes[rows], left[rows], []
            while len(rows):
                awake = rest == 0
                rest = rest - ~awake
                if awake.any():
                    carried = carry(rows[awake], mode[awake])
                    mode[awake] = np.where(carried < 0, mode[awake], carried)
                    rest[awake] = np.where(carried < 0, 0, self.sleep[carried])
                rows = rows + 1
                mode[fresh[rows]] = rest[fresh[rows]] = 0
                changed = ((modes[rows] != mode) | (left[rows] != rest)) & (rows < size)
                modes[rows], left[rows] = mode, rest
                again.append(rows[changed & (rows % length == 0)])
                going = changed & (rows % length != 0)
                rows, mode, rest = rows[going], mode[going], rest[going]
            rows = np.concatenate(again)
        return modes[:size], left[:size]
