from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from pytest import approx

import gpgraph
from gpgraph.measure.metrics import meets
from gpgraph.program.interpreter import bins_of, interpret
from gpgraph.solvers import solve
from gpgraph.solvers.lowering import lower
from tests.solvers.simulation import bursts, misses
from tests.solvers.value_iteration import least_risk_with_startups
from tests.support import chain, write_table

MEMORY = "memory = true; duration = 10"


def starting(system, edges="a -> b -> c", bins=10, **startups):
    text = chain(system=system, node=f"bins = {bins}", costs=(1, 10, 60)).replace("a -> b -> c", edges)
    for name, startup in (startups or {"c": 200}).items():
        text = text.replace(f"node {name} {{", f"node {name} {{ startup = {startup};")
    return gpgraph.loads(text)


def by_frame(problem, program, size=200_000):
    """Each frame's cost, miss and false alarm on a simulated stream, from the replay loop."""
    labels, scores = bursts(size, duration=problem.duration)
    trace = interpret(program, bins_of(program, scores.T))
    return np.array([trace.cost, misses(labels, trace.positive, problem.events), trace.positive & ~labels])


@pytest.mark.parametrize(
    ("system", "edges", "startups"),
    [
        ("budget = 30", "a -> b -> c", {"c": 200}),
        ("lambda = 0.001; duration = 10; count = events; holdoff = 3", "a -> b -> c", {"a": 5, "c": 100}),
        ("lambda = 0.002; duration = 10", "a -> any(b, c)", {"b": 20, "c": 100}),
        (f"lambda = 0.002; early_positive = true; {MEMORY}", "a -> b -> c; a -> c", {"a": 3, "b": 30}),
        (f"budget = 5; count = events; holdoff = 4; {MEMORY}", "a -> b -> c", {"c": 100}),
        (f"lambda = 0.002; tolerance = 3%; {MEMORY}", "a -> b -> c", {"c": 200}),
    ],
)
def test_the_figures_are_those_of_a_long_simulated_stream(system, edges, startups):
    found = solve(starting(system, edges, **startups))
    problem, figures = found.problem, found.worst_case
    expected = figures.cost, figures.miss_rate * problem.target_rate, figures.false_alarm_rate * 0.9
    for seen, mean in zip(by_frame(problem, found.program), expected):
        batches = seen.reshape(100, -1).mean(axis=1)
        assert batches.mean() == approx(mean, abs=3.5 * batches.std() / 10 + 1e-5)
    assert meets(problem, figures, problem.caps)
    assert len(found.mix) == 1
    assert (found.bound is None) == (problem.events or not problem.memory)


@pytest.mark.parametrize("system", ["duration = 10", MEMORY])
def test_the_policy_beats_the_one_solved_without_startup_once_both_pay(system):
    problem = starting(f"lambda = 0.002; {system}", b=30, c=200)
    unaware = solve(replace(problem, nodes=tuple(replace(node, startup=0.0) for node in problem.nodes)))
    programs = solve(problem).program, lower(problem, unaware.model, unaware.mix)
    aware_risk, unaware_risk = ([0.002, 3, 1] @ by_frame(problem, program).mean(axis=1) for program in programs)
    assert aware_risk < 0.9 * unaware_risk


@pytest.mark.parametrize(
    ("system", "edges", "startups"),
    [
        (MEMORY, "a -> b -> c", {"c": 200}),
        (f"{MEMORY}; holdoff = 2", "a -> b -> c; a -> c", {"a": 4, "b": 40}),
        (f"{MEMORY}; early_positive = true", "any(a, b) -> c", {"b": 40, "c": 60}),
        ("memory = true; duration = 1 / 0.9", "a -> b -> c", {"b": 15, "c": 50}),
    ],
)
def test_with_memory_the_risk_and_its_bound_match_value_iteration(system, edges, startups):
    problem = starting(f"lambda = 0.001; {system}", edges, **startups)
    found, least = solve(problem), least_risk_with_startups(problem)
    assert found.risk == approx(least, rel=2e-3)
    assert found.risk / 1.002 <= found.lower_bound <= least * 1.001


@pytest.mark.parametrize(("duration", "startup"), [(1 / 0.9, 30), (10, 30), (10, 300), (50, 3000)])
def test_without_memory_it_has_the_best_pair_of_cold_and_warm_thresholds(duration, startup):
    """The rival is every pair on the chain of (warm, present), with the Bayes decision once b has run."""
    text = chain((1.5, 3), (1, 20), f"lambda = 0.002; duration = {duration}", "bins = 12")
    found = solve(gpgraph.loads(text.replace("node b {", f"node b {{ startup = {startup};")))
    first, second = (own.worst_case for own in found.model.evidence)
    bins, end, risks = np.arange(first.shape[1]), 1 / duration, []
    later = np.array([[1 - end / 9, end / 9], [end, 1 - end]] * 2)
    for cuts in product(range(len(bins) + 1), repeat=2):
        passed = np.array([first * (bins >= cut) for cut in cuts])  # by warmth, class and bin
        runs = passed.sum(axis=2).ravel()
        moves = np.hstack([share[:, None] * later for share in (1 - runs, runs)])
        shares = np.linalg.matrix_power((moves + np.eye(4)) / 2, 2**20)[0]
        errors = np.einsum("wc,wca,cb->cwab", shares.reshape(2, 2) * [1, 3], passed, second).min(axis=0).sum()
        cost = 1 + runs * (20 + np.array([startup, startup, 0, 0]))
        risks.append(shares @ (0.002 * cost + [0, 3, 0, 3] * (1 - runs)) + errors)
    assert found.risk == approx(min(risks), rel=1e-3)


def test_a_node_is_slower_to_start_and_slower_to_stop():
    found, plain = (solve(starting("lambda = 0.002", bins=40, b=startup)) for startup in (5, 0))
    cold, warm = (found.program.stages[mode.entries[0]].rule.cuts[0] for mode in found.program.modes)
    assert warm < plain.program.stages[0].rule.cuts[0] < cold


def test_a_solution_s_own_model_can_be_solved_again():
    found = solve(starting(f"lambda = 0.001; {MEMORY}", "a -> any(b, c)", b=20, c=100))
    assert solve(found.problem, found.model).program == found.program


def test_a_partly_declared_stream_pays_and_weighs_it(tmp_path):
    table = write_table(tmp_path / "t.csv", *bursts(20_000, duration=10))
    lines = [f'system demo {{ data = "{table}"; prior = 0.1; miss_cost = 3; lambda = 0.002; {MEMORY} }}', "a -> b -> c"]
    lines += ["node a { cost = 1; bins = 10 }", "node b { cost = 10; bins = 10 }"]
    lines += ["node c { cost = 60; startup = 200; bins = 10; absent = normal(0, 1); present = normal(3.5, 1) }"]
    found = solve(gpgraph.loads("\n".join(lines)))
    assert by_frame(found.problem, found.program)[0].mean() == approx(found.worst_case.cost, rel=0.07)


def test_too_many_sets_of_warm_nodes_are_refused():
    text = chain([1] * 6, [1] * 6, node="startup = 2; bins = 3").replace(" -> ".join("abcdef"), "any(a, b, c, d, e, f)")
    with pytest.raises(gpgraph.SpecError, match=r"<string>:\d+:\d+: .* 32 sets of nodes that can be warm"):
        gpgraph.solve(gpgraph.loads(text))
