from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

import gpgraph
from gpgraph.measure.metrics import meets
from gpgraph.solvers import solve
from tests import brute
from tests.solvers.simulation import answers, bursts, misses
from tests.solvers.value_iteration import least_risk
from tests.support import CASES, chain, detector_of, module_of, solved

MEMORY = "memory = true; duration = 10"


def small(system, node="", **options):
    """The usual chain, with few enough bins for value iteration."""
    return gpgraph.loads(chain(system=system, node=f"bins = 12; {node}", **options))


def with_memory(problem, seed, demand=""):
    """Targets that are common and short enough for value iteration to settle."""
    rng = np.random.default_rng([seed, 2])
    prior, duration = float(rng.uniform(0.05, 0.5)), float(rng.uniform(1.2, 12))
    miss_cost = float(rng.uniform(0.3, 2) / prior)
    price = float(10 ** rng.uniform(-1.5, 0) / sum(problem.costs))
    problem = replace(problem, prior=prior, miss_cost=miss_cost)
    return gpgraph.loads(problem.text(f"lambda = {price!r}; memory = true; duration = {duration!r}; {demand}"))


@pytest.mark.parametrize(("name", "least"), [("memory", 0.0433678), ("memory_early", 0.0250563)])
def test_the_cases_with_known_answers(name, least):
    """They are from value iteration on 4,001 beliefs, and good to one part in 10,000."""
    found = gpgraph.solve(gpgraph.load(CASES / f"{name}.gp")).to_dict()
    assert found["risk"] == approx(least, rel=1e-3)
    assert found["risk"] / 1.001 <= found["risk_lower_bound"] <= least * 1.0001


@pytest.mark.parametrize("make", [brute.random_problem, brute.random_menu])
@pytest.mark.parametrize("seed", range(12))
def test_random_graphs_and_menus_match_value_iteration(seed, make):
    """Some have ε and ν, deadlines, early positives and a cost for positives. Every third has a holdoff."""
    system = with_memory(make(seed, 4), seed, "holdoff = 2" * (seed % 3 == 2))
    found, least = solve(system), least_risk(system)
    assert found.risk == approx(least, rel=1.5e-3)
    assert found.risk / 1.001 <= found.lower_bound <= least * 1.0005


@pytest.mark.parametrize("prior", [0.3, 1e-3, 1e-6])
@pytest.mark.parametrize("duration", [1, 2000, 1e6])
def test_the_gap_is_certified_at_the_extremes(prior, duration):
    text = chain(system=f"lambda = {prior / 100}; memory = true; duration = {duration}", prior=prior, node="bins = 20")
    found = solved(text).to_dict()
    assert found["risk"] / 1.002 <= found["risk_lower_bound"] <= found["risk"]


@pytest.mark.parametrize("seed", range(20))
def test_independent_frames_have_the_risk_without_memory_unless_running_nothing_is_better(seed):
    problem = brute.random_problem(seed)
    blind = [problem.miss_cost * problem.prior]
    blind += [1 - problem.prior] * all(problem.early[entry] for entry in problem.entries)
    least = min(brute.least_risk(problem), min(blind) + problem.price * sum(problem.idles))
    found = solved(problem.text(f"lambda = {problem.price!r}; memory = true; duration = {1 / (1 - problem.prior)!r}"))
    assert found.to_dict()["risk"] == approx(least, rel=1e-6)


def test_frames_that_are_nearly_independent_have_nearly_that_risk():
    alone, remembering = (solve(small(f"lambda = 0.001; {own}")) for own in ("", "memory = true; duration = 1.112"))
    assert remembering.risk == approx(alone.risk, rel=2e-3)


def test_nothing_runs_where_no_look_is_worth_its_cost():
    policy = solved(chain(system=f"lambda = 50; {MEMORY}", node="idle = 0.5"))
    assert policy.to_dict()["risk"] == approx(3 * 0.1 + 50 * 1.5)
    detector = detector_of(module_of(policy))
    assert {(made.positive, made.path) for made in map(detector.decide, [[9.0] * 3] * 5)} == {(False, ())}


def test_doubt_is_the_least_favourable_pair_on_every_frame():
    problem = next(each for each in map(brute.random_problem, range(20)) if len(each.costs) > 2 and each.doubts[0][0])
    plain = replace(problem, masses=problem.robust, doubts=[[0] * 4] * len(problem.costs))
    doubting, certain = solve(with_memory(problem, 0)), solve(with_memory(plain, 0))
    assert doubting.risk == approx(certain.risk, rel=1e-3)
    assert doubting.nominal != doubting.worst_case


@pytest.mark.parametrize("demand", ["budget = 3", "lambda = 0.001; max_miss_rate = 3%"])
def test_a_budget_or_a_cap_has_the_risk_of_its_lagrangian_dual(demand):
    system = small(f"{demand}; {MEMORY}")
    found, free = solve(system), replace(system, budget=None, max_miss_rate=None)

    def dual(multiplier):
        if system.budget:
            return least_risk(replace(free, price=multiplier), found.model, 201) - multiplier * 3
        return least_risk(replace(free, miss_cost=3 + multiplier / 0.1), found.model, 201) - multiplier * 0.03

    best = minimize_scalar(lambda log: -dual(np.exp(log)), bounds=(-7, 2), method="bounded", options={"xatol": 0.03})
    assert meets(system, found.worst_case, system.caps)
    assert found.objective == approx(-best.fun, rel=5e-3)
    assert found.objective / 1.005 <= found.bound <= found.objective


def test_the_cheapest_policy_under_two_caps_meets_both_and_is_cheaper_with_memory():
    caps = "max_miss_rate = 10%; max_false_alarm_rate = 1%"
    alone, found = solve(small(caps)), solve(small(f"{caps}; {MEMORY}"))
    assert found.worst_case.miss_rate <= 0.1
    assert found.worst_case.false_alarm_rate <= 0.01
    assert found.worst_case.cost / 1.01 <= found.bound <= found.worst_case.cost < 0.8 * alone.worst_case.cost


def test_a_cap_that_a_holdoff_puts_out_of_reach_is_refused():
    with pytest.raises(gpgraph.SpecError, match="max_miss_rate"):
        solve(small(f"lambda = 0.001; max_miss_rate = 5%; holdoff = 3; {MEMORY}"))


@pytest.mark.parametrize("holdoff", [0, 3])
def test_by_events_memory_helps_and_comes_near_the_best_of_any_detector(holdoff):
    system = small(f"lambda = 0.001; count = events; holdoff = {holdoff}; {MEMORY}")
    found, least = solve(system), least_risk(system, points=121, shares=9, precision=3e-3)
    assert least <= found.risk <= 1.1 * least
    assert found.risk < solve(replace(system, memory=False)).risk
    assert found.lower_bound is None


@pytest.mark.parametrize("count", ["frames", "events"])
def test_one_node_with_a_holdoff_and_no_memory_has_the_best_threshold(count):
    """The rival is every threshold in turn, on the chain of (frames of holdoff left, absent, fresh or reported)."""
    system = small(f"lambda = 0.001; duration = 10; holdoff = 2; count = {count}", means=(2,), costs=(5,))
    found, end, begin = solve(system), 0.1, 0.1 / 9
    later = np.array([[1 - begin, begin, 0], [end, 1 - end, 0], [end, 0, 1 - end]])
    lost = 3 * np.array([0, end, 0] if count == "events" else [0, 1, 1])
    risks = []
    for absent, present in found.model.evidence[0].worst_case[:, ::-1].cumsum(axis=1).T:
        says, moves = np.array([absent, present, present]), np.zeros((9, 9))
        moves[:3, :3], moves[:3, 6:] = (1 - says)[:, None] * later, says[:, None] * later[[0, 2, 2]]
        moves[3:6, :3] = moves[6:, 3:6] = later
        awake, *asleep = np.linalg.matrix_power((moves + np.eye(9)) / 2, 4096)[0].reshape(3, 3)
        risks.append(awake @ (0.005 + (1 - says) * lost) + awake[0] * absent + sum(asleep) @ lost)
    assert found.risk == approx(min(risks), rel=1e-6)


@pytest.mark.parametrize(
    "settings",
    [
        "lambda = 0.001; memory = true",
        "lambda = 0.01; memory = true; early_positive = true; positive_cost = 4",
        "lambda = 0.001; memory = true; count = events; holdoff = 5",
        "lambda = 0.001; count = events; holdoff = 5",
        "lambda = 0.001; count = events",
        "lambda = 0.001; holdoff = 2",
        "budget = 2.5; memory = true; count = events",
        "max_miss_rate = 12%; max_false_alarm_rate = 1%; memory = true; tolerance = 2%",
    ],
)
def test_generated_code_has_the_predicted_figures_on_a_simulated_stream(settings):
    policy, events = gpgraph.solve(small(f"{settings}; duration = 6")), "events" in settings
    labels, scores = bursts(60_000, duration=6)
    (positive, cost), nominal = answers(policy, scores), policy.to_dict()["nominal"]
    expected = nominal["cost"], nominal["miss_rate"] * 0.1 / (6 if events else 1), nominal["false_alarm_rate"] * 0.9
    for seen, mean in zip((cost, misses(labels, positive, events), positive & ~labels), expected):
        batches = seen.reshape(100, -1).mean(axis=1)
        assert batches.mean() == approx(mean, abs=3.5 * batches.std() / 10 + 1e-5)
    assert np.diff(np.flatnonzero(positive)).min() > policy._solution.system.holdoff
