"""`tolerance`: the model with the fewest bins and the smallest integers that gives up no more than is allowed.

Moving a belief by d changes only the decisions within d of a cut, and costs each about d times its stake. So merging
neighbouring bins A and B loses about

    Σ over the node's tables of  w_A w_B / (w_A + w_B) * (entry_A - entry_B)²

where a bin's w sums the stakes of its frames that end up near a cut. That is Ward's criterion, as in
agglomerative clustering. Merges are ranked by it, and solving again says how many of them can be afforded.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from gpgraph.base.arrays import Floats, Ints, totals
from gpgraph.evidence.merging import Weights, merged
from gpgraph.evidence.model import SCALE, Model, Origin
from gpgraph.measure.metrics import meets
from gpgraph.measure.risk import Prices
from gpgraph.program.interpreter import interpret
from gpgraph.solvers.lowering import places_of
from gpgraph.solvers.planning import at_prices, feasible_solution, planned
from gpgraph.solvers.solution import Solution
from gpgraph.spec.problem import Problem

FOR_BINS = 0.75  # of the tolerance; the rest is for simpler rules
_QUANTA = (SCALE // 8, SCALE // 128, SCALE // 2048)  # the first lets most beliefs fit a byte
_FLOOR = 0.01  # of the weight is spread over all frames, so that no node loses every bin for being little used
_SIMULATED = 20_000  # frames, for declared scores: about a hundred of each class in each bin
_NEAR, _NEAR_WITH_MEMORY = 1.0, 3.0  # in log odds. With memory, a belief far from a cut still bears on later frames
# A stream is slow to solve, so it is shrunk as if its frames stood alone, then given these times the bins and units.
_STREAM_TRIES = ((1, 1), (1.2, 1), (1.5, 1), (2, 1), (2, 4), (3, 4), (5, 16))


def shrunk(problem: Problem, model: Model) -> Model:
    """Returns the smallest model found on which the best policy is within the problem's tolerance."""
    full = feasible_solution(replace(problem, tolerance=0.0), model)
    if full is None:  # solving will say why
        return model
    candidates = _coarse_models(problem, model, full)
    affordable = (each for each in candidates if _affordable(full, problem, each, problem.tolerance))
    return shrunk_from(replace(full, problem=problem), next(affordable, model))


def shrunk_from(full: Solution, coarse: Model, given_up: float | None = None) -> Model:
    """Returns a smaller model, with a record of what was achieved before it was made smaller."""
    bins = tuple(len(own.bin_edges) + 1 for own in full.model.evidence)
    return replace(coarse, origin=Origin(full.problem, full.objective, full.bound, bins, len(full.mix), given_up))


class Merges:
    """A model's bin edges, ranked by what a solution would lose with each. `width` is how near a cut counts as near."""

    def __init__(self, problem: Problem, model: Model, solution: Solution, width: float) -> None:
        self._problem, self._model, self._weights = problem, model, _stakes(solution, width)
        self._losses = [_merge_losses(model, node, self._weights) for node in range(len(problem.nodes))]
        self._ranked = np.sort(np.concatenate(self._losses))[::-1]
        self.fewest, self.most = int(np.isinf(self._ranked).sum()), len(self._ranked)

    def model(self, count: int, quantum: int) -> Model:
        """Returns the model with about `count` bin edges in all, and every belief a multiple of `quantum`."""
        least = self._ranked[count] if count < self.most else -1.0
        kept = {node: np.flatnonzero((own > least) | np.isinf(own)) for node, own in enumerate(self._losses)}
        return merged(self._problem, self._model, kept, quantum, self._weights)


def _coarse_models(problem: Problem, model: Model, full: Solution) -> Iterator[Model]:
    """Yields the smallest model that should do where frames stand alone, and then larger ones for a stream."""
    guide = planned(_by_frames(full), model) if problem.is_stream else full
    width = _NEAR_WITH_MEMORY if problem.memory else _NEAR
    merges = Merges(problem, model, full if model.sample and full.program.stages else guide, width)
    coarse, fewest, most = cache(merges.model), merges.fewest, merges.most

    def guided(count: int, quantum: int, share: float, mixed: bool = True) -> bool:
        return _affordable(guide, guide.problem, coarse(count, quantum), share * problem.tolerance, mixed)

    quantum = next((each for each in _QUANTA if guided(most, each, FOR_BINS / 2)), 1)
    count = _least(lambda count: guided(count, quantum, FOR_BINS, True), fewest, most)
    if guide.problem.caps:  # a few more bins are cheaper to hold than a second set of rules
        more = range(count, min(int(1.5 * count), most) + 1, max(count // 16, 1))
        count = next((each for each in more if guided(each, quantum, 1.0, False)), count)
    tries = [(min(int(count * growth), most), max(quantum // finer, 1)) for growth, finer in _STREAM_TRIES]
    for each in dict.fromkeys(tries if problem.is_stream else tries[:1]):
        yield coarse(*each)


def _affordable(base: Solution, problem: Problem, model: Model, rise: float, mixed: bool = True) -> bool:
    """Says whether the best policy on the model has an objective within a share `rise` of `base`'s."""
    found = feasible_solution(problem, model)
    if found is None:
        return False
    singles = [part.worst_case for _, part in found.parts if meets(problem, part.worst_case, problem.caps)]
    options = [found.worst_case] if mixed else singles
    return any(Prices.asked(problem).risk(problem, each) <= base.objective * (1 + rise) for each in options)


def _by_frames(solution: Solution) -> Problem:
    """Returns a stream's problem frame by frame, which is quick to solve, at prices that lead to like decisions."""
    problem, prices = solution.problem, solution.prices
    # An event has many chances.
    miss = (prices.miss or problem.miss_cost) * (problem.target_rate / problem.prior) ** 0.5
    alike = Prices(prices.cost, miss, prices.false_alarm or problem.false_alarm_cost)
    return replace(at_prices(problem.by_frames(), alike), tolerance=0.0)


def _least(passes: Callable[[int], bool], low: int, high: int) -> int:
    """Returns about the least count that passes. It bisects by ratio, since the answer is usually near `low`."""
    while high > low * 1.04:
        middle = min(int(((low + 1) * (high + 1)) ** 0.5), high - 1)
        low, high = (low, middle) if passes(middle) else (middle + 1, high)
    return high


def _frames(solution: Solution) -> tuple[tuple[Ints, ...], Floats]:
    """Returns bins by node and frame, and each frame's weight.

    They are the training rows, or frames drawn from the model.
    """
    problem, model = solution.problem, solution.model
    if model.sample:
        return model.sample.bins, problem.class_shares @ model.sample.masses
    count = min(_SIMULATED, 10_000_000 // len(problem.nodes)) // 2
    bins = model.drawn(np.arange(2 * count) >= count)
    return bins, np.repeat(problem.class_shares / count, count)


def _stakes(solution: Solution, width: float) -> Weights:
    """Returns what is at stake in each bin. `width` is how near a cut counts as near, in log odds."""
    model, program, prices = solution.model, solution.program, solution.prices
    (bins, mass), steps = _frames(solution), [model.steps[step] for step, _ in places_of(model, solution.mix)]
    trace = interpret(program, bins, solution.problem.table.fresh if model.sample and solution.problem.table else None)
    posterior = solution.posterior(trace.beliefs * model.quantum)
    stakes = mass * np.minimum(prices.miss * posterior, prices.false_alarm * (1 - posterior)) * (trace.route >= 0)
    visits = [
        (depth, number, np.flatnonzero(stages == number))
        for depth, stages in enumerate(trace.route)
        for number in np.unique(stages[stages >= 0]).tolist()
    ]
    for depth, number, rows in visits:
        gaps = np.subtract.outer(trace.beliefs[depth, rows], program.stages[number].rule.cuts) / program.scale
        stakes[depth, rows] *= np.exp(-np.abs(gaps) / width).sum(axis=1)
    if not model.sample:  # an independent score's entry stays in the belief
        stakes = stakes[::-1].cumsum(axis=0)[::-1]
    floor = _FLOOR * max(float(stakes.sum()), 1e-300) / len(bins)
    sizes = [len(own.bin_edges) + 2 for own in model.evidence]
    weights: dict[tuple[frozenset[int], int], Floats] = {}
    for node, own in enumerate(model.evidence):
        for step in model.steps_of[node][:1]:
            weights[frozenset(model.steps[step].sources), node] = floor * (np.r_[own.nominal.mean(axis=0), 1.0] + 1e-9)
    for depth, number, rows in visits:
        for node in steps[number].sources:
            key = frozenset(steps[number].sources), node
            weights[key] = weights.get(key, 1e-9 * floor) + totals(bins[node][rows], stakes[depth, rows], sizes[node])
    return weights


def _merge_losses(model: Model, node: int, weights: Weights) -> Floats:
    """Returns, for each of the node's bin edges, the most that any merge has lost by the time that it goes."""
    tables = {
        frozenset(step.sources): step.tables[step.sources.index(node)][:-1] / SCALE
        for step in model.steps
        if node in step.sources and (frozenset(step.sources), node) in weights
    }
    losses = np.zeros(len(model.evidence[node].bin_edges))
    if not tables:
        return losses
    weight = np.array([weights[nodes, node][:-1] for nodes in tables]).T
    mean = np.array(list(tables.values())).T
    fixed = np.zeros(len(losses))
    for step in model.steps_of[node][:1]:
        fixed[np.diff(model.steps[step].closed[:-1])] = np.inf

    def loss(left: int, right: int) -> float:
        joint = weight[left] * weight[right] / (weight[left] + weight[right])
        return float(joint @ (mean[left] - mean[right]) ** 2 + fixed[right - 1])

    starts, pending = list(range(len(mean))), [loss(edge, edge + 1) for edge in range(len(losses))]
    worst = 0.0
    while pending:
        at = int(np.argmin(pending))
        left, right = starts[at], starts.pop(at + 1)
        worst = losses[right - 1] = max(np.nextafter(worst, np.inf), pending.pop(at))
        mean[left] += (mean[right] - mean[left]) * weight[right] / (weight[left] + weight[right])
        weight[left] += weight[right]
        for pair in {max(at - 1, 0), at} & set(range(at - 1, min(at + 1, len(pending)))):
            pending[pair] = loss(starts[pair], starts[pair + 1])
    return losses
