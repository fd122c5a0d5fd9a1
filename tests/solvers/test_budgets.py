import json
import re

import numpy as np
import pytest
from pytest import approx

import gpgraph
from gpgraph.measure.metrics import meets
from tests import brute
from tests.support import CASES, chain, column_extractors, detector_of, fitted, module_of, solved, stream


def bayes_risk(found):
    return found["risk"] - found["lambda"] * found["design"]["cost"]


def test_a_budget_in_a_gap_is_spent_by_mixing(cli):
    expected = json.loads((CASES / "expected.json").read_text())["budget_gap"]
    found = cli("build", CASES / "budget_gap.gp", "--json").json
    assert {"cost": found["design"]["cost"], "bayes_risk": bayes_risk(found)} == approx(expected, rel=1e-9)
    assert found["design"]["cost"] <= 20
    assert len(found["mix"]) == 2
    assert "A on 60.5%" in cli("solve", CASES / "budget_gap.gp").out
    assert "A on 60.5%" in cli("draw", CASES / "budget_gap.gp", "-o", "-").out


@pytest.mark.parametrize("demand", ["budget", "cap", "both"])
@pytest.mark.parametrize("seed", range(40))
def test_demands_match_a_linear_program(seed, demand):
    problem, rng = brute.random_problem(seed, most_nodes=3, most_bins=3), np.random.default_rng(seed)
    problem.prior, problem.miss_cost = rng.uniform(0.05, 0.5), rng.uniform(0.5, 4)
    budget = None if demand == "cap" else float(rng.uniform(0.1, 0.9) * sum(problem.costs))
    cap = None if demand == "budget" else float(rng.uniform(0, 0.6))
    text = f"budget = {budget!r}" if budget else f"lambda = {problem.price!r}"
    text = problem.text(text + f"; max_miss_rate = {cap!r}" * (cap is not None))
    least = brute.constrained(problem, budget, cap)
    if least is None:
        with pytest.raises(gpgraph.SpecError, match="the lowest possible"):
            solved(text)
        return
    found = solved(text).to_dict()
    assert (bayes_risk(found) if budget else found["risk"]) == approx(least, rel=1e-3, abs=1e-9)
    assert found["design"]["cost"] <= (budget or np.inf)
    assert found["design"]["miss_rate"] <= (1 if cap is None else cap + 1e-12)
    assert found["risk_lower_bound"] <= found["risk"]


def test_a_long_run_of_a_mixed_policy_meets_its_budget():
    policy = solved(chain(system="budget = 30", node="bins = 3"))
    assert len(policy.to_dict()["mix"]) == 2
    batch = detector_of(module_of(policy)).decide_batch(stream(1_000_000)[1], column_extractors("abc"))
    assert batch.cost.mean() == approx(30, rel=0.01)


def test_a_correlated_budget_is_kept_and_spent(training):
    found = [solved(fitted(training, f"budget = {budget}")).to_dict() for budget in (5, 15, 30)]
    spent = [max(each["design"]["cost"], each["expected"]["cost"]["value"]) for each in found]
    assert spent == approx([5, 15, 30], rel=0.02)  # the held-out cost moves in steps
    assert all(cost <= each["budget"] for cost, each in zip(spent, found))
    assert bayes_risk(found[0]) > bayes_risk(found[1]) > bayes_risk(found[2])


@pytest.mark.parametrize("demand", ["budget = 0.5", "budget = 20; max_miss_rate = 1%"])
def test_the_nearest_possible_value_works(demand):
    with pytest.raises(gpgraph.SpecError) as refusal:
        solved(chain(system=demand))
    nearest = re.search(r"lowest possible .* is ([\d.e-]+)", str(refusal.value))[1]
    setting = demand.rpartition("= ")[0]
    assert solved(chain(system=f"{setting}= {nearest}")).to_dict()["risk"] > 0
    with pytest.raises(gpgraph.SpecError):
        solved(chain(system=f"{setting}= {nearest} * 0.999"))


def test_a_budget_from_a_battery():
    text = chain(costs=["0.1 mJ", "1 mJ", "20 mJ"], system="budget = 2 * 1700 mAh * 3.6 V / (30 day) * 32 ms")
    found = solved(text).to_dict()
    assert (found["unit"], found["budget"], found["design"]["cost"]) == ("mJ", approx(0.544), approx(0.544, rel=1e-3))


def test_a_cap_on_fitted_data_says_how_sure_it_is(training):
    policy = solved(fitted(training, "lambda = 0.001; max_miss_rate = 5%"))
    found = policy.to_dict()
    assert 0.04 < found["expected"]["miss_rate"]["value"] <= 0.05 < found["expected"]["miss_rate"]["interval"][1]
    assert "The true miss rate may break the demand" in str(policy)
    assert 0.06 < found["training"]["highest_miss_rate"] < 0.1


@pytest.mark.parametrize("objective", ["cheapest", "lambda", "budget"])
@pytest.mark.parametrize("seed", range(40))
def test_a_cap_on_false_alarms_matches_a_linear_program(seed, objective):
    problem, rng = brute.random_menu(seed, most_nodes=3), np.random.default_rng(seed)
    problem.prior, problem.miss_cost = rng.uniform(0.05, 0.5), rng.uniform(0.5, 4)
    budget = float(rng.uniform(0.4, 0.9) * sum(problem.costs)) if objective == "budget" else None
    cap, alarm_cap = float(rng.uniform(0.1, 0.7)), float(rng.uniform(0, 0.3))
    text = {"cheapest": "", "lambda": f"lambda = {problem.price!r}", "budget": f"budget = {budget!r}"}[objective]
    text = problem.text(f"{text}; max_miss_rate = {cap!r}; max_false_alarm_rate = {alarm_cap!r}")
    least = brute.constrained(problem, budget, cap, alarm_cap, objective == "cheapest")
    if least is None:
        with pytest.raises(gpgraph.SpecError, match=r"the lowest possible|conflict"):
            solved(text)
        return
    solution = solved(text)._solution
    assert (solution.objective, solution.bound) == approx((least, least), rel=1e-3)
    assert solution.bound <= least * (1 + 1e-6)
    assert meets(solution.system, solution.worst_case, solution.system.caps)


def test_rare_false_alarms_per_hour_are_met_and_spent():
    demands = "period = 10 ms; max_miss_rate = 20%; max_false_alarm_rate = 1 / (10 h)"
    found = solved(chain((2.5, 3.5, 5), prior=1e-5, system=demands)).to_dict()["design"]
    assert (found["false_alarm_rate"] * 3_600_000, found["miss_rate"]) == approx((1, 0.2), rel=1e-3)


def test_each_conflicting_demand_has_a_value_that_would_do():
    demands = {"max_miss_rate": "15%", "max_false_alarm_rate": "0.2 / hour", "budget": "40"}

    def text(**changed):
        return chain(system="period = 10 s; " + "; ".join(f"{k} = {v}" for k, v in (demands | changed).items()))

    with pytest.raises(gpgraph.SpecError) as refusal:
        solved(text())
    nearest = dict(re.findall(r"fix: set (\w+) = (.*), or relax", str(refusal.value)))
    assert list(nearest) == list(demands)
    for setting, value in nearest.items():
        assert solved(text(**{setting: value})).to_dict()["risk"] > 0
        with pytest.raises(gpgraph.SpecError):
            solved(text(**{setting: f"0.99 * {value}"}))
