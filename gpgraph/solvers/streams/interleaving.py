"""The figures of sets of rules with no memory that take turns frame by frame.

They are not the mean of each set's own figures: an event gets chances from them all, and one set's holdoff silences the
others. The phase turns by the golden ratio. A ratio of Fibonacci numbers in its place makes the phase one of a few
hundred cells, and the cell and the hidden state of a frame that is awake are then a Markov chain.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpgraph.base.arrays import Floats
from gpgraph.measure.risk import Figures
from gpgraph.program.rule import NEGATIVE, POSITIVE
from gpgraph.solvers.exact.independent import independent_outcome
from gpgraph.solvers.solution import Solution, Traffic, blend, figures_of
from gpgraph.solvers.streams.presence import Presence
from gpgraph.solvers.streams.renewal import long_run

_STEP, _CELLS = 144, 233  # within 1e-5 of the golden ratio, and few enough to solve in milliseconds
_SLIP = 1e-4  # the chance a frame of moving one cell on, as the true phase does. It joins cycles that a holdoff makes


def interleaved(solution: Solution) -> Solution:
    """Returns the solution with its sets of rules taking turns frame by frame, and with the figures of that."""
    problem, model = solution.problem, solution.model
    alone = [independent_outcome(problem, model, replace(rules, memory=None)) for _, rules in solution.mix]
    worst_case_traffic, design = _long_run(solution, [own.worst_case_traffic for own in alone])
    nominal_traffic, nominal = _long_run(solution, [own.nominal_traffic for own in alone])
    traffic = replace(solution, worst_case_traffic=worst_case_traffic, nominal_traffic=nominal_traffic)
    return replace(traffic, worst_case=design, nominal=nominal, interleaved=True)


def _long_run(solution: Solution, one_frame: list[Traffic]) -> tuple[Traffic, Figures]:
    """Returns the traffic and the figures of the whole, given each set's traffic on one frame that is awake."""
    problem, presence = solution.problem, Presence.of(solution.problem)
    ends = np.cumsum([0, *(share for share, _ in solution.mix)]) * _CELLS
    chosen = np.diff(np.clip(ends - np.arange(_CELLS)[:, None], 0, 1))  # by cell and set
    says = [sum((flow for (_, to), flow in own.items() if to == POSITIVE), np.zeros(2)) for own in one_frame]
    positive = (chosen @ says)[:, presence.classes]  # by cell and state
    (power,), (total,) = presence.over([problem.holdoff])

    def turned(frames: int) -> Floats:
        exact = np.roll(np.eye(_CELLS), frames * _STEP % _CELLS, axis=1)
        return (1 - _SLIP) * exact + _SLIP * np.roll(exact, 1, axis=1)

    moves = (1 - positive).reshape(-1, 1) * np.kron(turned(1), presence.after[NEGATIVE])
    moves += positive.reshape(-1, 1) * np.kron(turned(1 + problem.holdoff), presence.after[POSITIVE] @ power)
    time = 1 + problem.holdoff * positive.ravel()
    awake = long_run(moves, np.zeros(len(time)), time)[2].reshape(_CELLS, -1)

    said = (awake * positive).sum(axis=0)
    slept = said @ presence.after[POSITIVE] @ total
    by_set, shares = presence.by_class(chosen.T @ awake).T, presence.by_class(awake.sum(axis=0) + slept)
    parts = [{key: flow * own / shares for key, flow in frame.items()} for own, frame in zip(by_set, one_frame)]
    parts += [{(None, NEGATIVE): presence.by_class(slept) / shares}] if slept.any() else []
    traffic = blend((1.0, part) for part in parts)
    figures = figures_of(problem, solution.model, traffic)
    if problem.events:
        missed = float((awake.sum(axis=0) - said + slept) @ presence.misses)
        figures = replace(figures, miss_rate=missed / (missed + float(said[1])))
    return traffic, figures
