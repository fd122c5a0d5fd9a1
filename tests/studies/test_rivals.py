"""The tuned thresholds and duty cycles that a policy is compared with."""

import itertools
from dataclasses import astuple, replace

import numpy as np
import pytest
from pytest import approx

import gpgraph
from gpgraph.measure.metrics import figures_seen
from gpgraph.measure.replay import replay
from gpgraph.measure.risk import Prices
from gpgraph.program.interpreter import bins_of, interpret
from gpgraph.solvers import prepare
from gpgraph.studies import rivals
from gpgraph.studies.rivals.cascade import Timers
from gpgraph.studies.rivals.on_model import ModelScoring
from gpgraph.studies.rivals.on_rows import RowScoring
from gpgraph.studies.rivals.paths import sensible_paths
from gpgraph.studies.rivals.tuning import Tuned
from gpgraph.tables import Table
from gpgraph.tables.table import Ignored
from tests.support import chain, fitted, stream, write_table

STREAMS = ["memory = true", "count = events", "count = events; holdoff = 6", "holdoff = 6"]


def events(count, seed=0):
    """Events of 10 frames at a prior of 10%, in four streams. The scores are those of `chain`."""
    rng = np.random.default_rng(seed)
    labels = np.repeat(np.arange(2 * count) % 2 == 1, rng.geometric([1 / 90, 1 / 10], (count, 2)).ravel())
    scores = rng.normal(size=(3, len(labels))) + np.outer([1.5, 2.2, 3.5], labels)
    return Table("events", labels, dict(zip("abc", scores)), np.arange(len(labels)) * 4 // len(labels))


def run(system, program, table):
    """Cost at the system's prior, and the two error rates, by the interpreter."""
    trace, labels = interpret(program, bins_of(program, table.scores.values()), table.fresh), table.labels
    caught = len(set(np.cumsum(table.onsets)[labels & trace.positive])) / table.onsets.sum()
    cost = system.class_shares @ [trace.cost[~labels].mean(), trace.cost[labels].mean()]
    return cost, 1 - (caught if system.events else trace.positive[labels].mean()), trace.positive[~labels].mean()


@pytest.mark.parametrize("demands", ["lambda = 0.002", "budget = 30", "lambda = 0.01; max_miss_rate = 10%"])
def test_thresholds_are_the_best_of_all(demands, tmp_path):
    labels, scores = stream(600, shared=0.4, prior=0.2)
    scores = scores.round().clip(-1, 4) * [1, -1, 1]  # few enough values to try them all; low b means present
    system = gpgraph.loads(fitted(write_table(tmp_path / "t.csv", labels, scores), demands))
    risks = []
    for cuts in itertools.product(range(-1, 6), repeat=3):
        left = np.cumprod(scores * [1, -1, 1] >= cuts, axis=1).astype(bool)
        cost, misses = 1 + left[:, :2].mean(axis=0) @ [10, 200], 1 - left[labels, 2].mean()
        if cost <= (system.budget or np.inf) and misses <= (system.max_miss_rate or 1):
            risks.append((system.price or 0) * cost + 3 * misses * labels.mean() + np.mean(left[:, 2] & ~labels))
    rival = rivals.thresholds(system, prepare(system), Prices(0, 3, 1))
    assert rival.worst_case.risk(system, system.price or 0) == approx(min(risks))
    assert run(system, rival.program, system.table) == approx(astuple(rival.worst_case))


@pytest.mark.parametrize("setting", STREAMS)
@pytest.mark.parametrize("timers", [Timers(2, 1, 6, 1), Timers(0, 3, 9, 3)])
def test_timers_are_judged_as_the_interpreter_runs_them(setting, timers):
    system = gpgraph.loads(chain(system=f"lambda = 0.001; duration = 10; positive_cost = 5; {setting}"))
    short, tuned = events(60), Tuned((0, 1, 2), (20, 25, 30), timers)
    short.scores["a"][::7] = short.scores["c"][::5] = np.nan
    unweighted = replace(system, prior=short.prior)
    rows, model = RowScoring(unweighted, short), ModelScoring(system, prepare(system).evidence)
    assert run(unweighted, tuned.cascade(rows).program(system), short) == approx(astuple(tuned.figures(rows)))
    long = run(system, tuned.cascade(model).program(system), events(2000))
    assert long == approx(astuple(tuned.figures(model)), rel=0.06, abs=2e-4 if timers.confirm > 1 else 0.012)


def with_startups(problem):
    return replace(problem, nodes=tuple(replace(node, startup=30.0 * (n + 1)) for n, node in enumerate(problem.nodes)))


@pytest.mark.parametrize("timers", [Timers(0, 0, 0, 1), Timers(0, 2, 0, 2), Timers(1, 0, 6, 2)])
def test_a_models_cascade_pays_the_startups_that_a_simulation_does(timers):
    cold = gpgraph.loads(chain(system="lambda = 0.001; duration = 10; count = events")).problem
    problem, evidence = with_startups(cold), prepare(cold).evidence
    tuned, table = Tuned((0, 1, 2), (20, 25, 30), timers), events(2000)
    costs = [tuned.figures(ModelScoring(each, evidence)).cost for each in (problem, cold)]
    cascade = tuned.cascade(ModelScoring(problem, evidence))
    simulated = [run(each, cascade.program(each), table)[0] for each in (problem, cold)]
    assert costs[0] - costs[1] == approx(simulated[0] - simulated[1], rel=0.03)


@pytest.mark.parametrize("by_event", [False, True])
def test_a_cascade_is_tuned_on_the_figures_that_it_is_judged_by(by_event):
    """With a rarer prior, weights, ignored rows, a collar, a deadline for catches, startups and a dear first edge."""
    problem = with_startups(gpgraph.loads(chain(system="lambda = 0.001; duration = 10; holdoff = 6")).problem)
    problem = replace(problem, prior=0.003, entries={0: 7.0}, events=by_event)
    problem = replace(problem, collar=(2, 4), max_delay=3) if by_event else problem
    table = events(80)
    ignored = Ignored(np.arange(50, len(table.labels), 50), {})
    table = replace(table, weights=1.5 + table.groups, ignored=ignored)
    scoring, tuned = RowScoring(problem, table), Tuned((0, 1, 2), (20, 25, 30), Timers(1, 0, 6, 1))
    judged = figures_seen(replay(problem, tuned.cascade(scoring).program(problem), table))
    assert astuple(tuned.figures(scoring)) == approx(astuple(judged))


def test_thresholds_keep_a_floor_on_precision_with_weighted_rows():
    labels, scores = stream(2000, prior=0.3)
    weights = np.where(scores[:, 0] > 0.5, 2.5, 1.0)
    system = gpgraph.loads(fitted("unused.csv"), data={"label": labels, **dict(zip("abc", scores.T))})
    problem = replace(system.problem, table=replace(system.table, weights=weights), prior=0.02, min_precision=0.95)
    rival = rivals.thresholds(problem, prepare(system), Prices(0, 3, 1))
    said = np.all([scores[:, test.node] >= test.threshold for test in rival.cascade.tests], axis=0)
    true, false = (np.average(said[rows], weights=weights[rows]) for rows in (labels, ~labels))
    assert (rival.worst_case.miss_rate, rival.worst_case.false_alarm_rate) == approx((1 - true, false))
    assert 0.02 * true / (0.02 * true + 0.98 * false) >= 0.95


def test_timers_do_not_depend_on_the_prices_that_their_search_starts_from():
    text = chain(
        costs=(1, 6, 1000), system="max_miss_rate = 15%; max_false_alarm_rate = 0.02%", node="bins = 30", prior=0.005
    )
    problem = replace(gpgraph.loads(text).problem, events=True, duration=6.0, holdoff=10)
    costs = [
        rivals.thresholds(problem, prepare(problem), own).worst_case.cost
        for own in (Prices(1, 1e3, 1e4), Prices(1, 1e7, 1))
    ]
    assert costs[0] == approx(costs[1], rel=0.1)


def test_paths_of_a_menu_go_from_cheap_to_dear_within_the_deadline():
    text = chain(costs=(5, 1, 20), node="time = 1").replace("a -> b -> c", "any(a, b, c)")
    system = gpgraph.loads(text)
    assert sorted(sensible_paths(system)) == [(0,), (0, 2), (1,), (1, 0), (1, 0, 2), (1, 2), (2,)]
    assert max(map(len, sensible_paths(replace(system, deadline=2)))) == 2
