import re

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import gpgraph
from gpgraph.measure.metrics import meets
from gpgraph.program.interpreter import bins_of, interpret
from gpgraph.solvers import solve
from tests.solvers.simulation import bursts
from tests.support import chain, fitted

MEMORY = "memory = true; duration = 10"


def with_comparator(text):
    return gpgraph.loads(text.replace("node a {", "node a { rule = comparator;"))


def declared(system, bins=16, **options):
    return with_comparator(chain(system=system, node=f"bins = {bins}", **options))


def check_one_bit(found, wakes_above=True):
    program = found.program
    (edge,) = program.features[0].bin_edges
    scores = bursts(5000, duration=10)[1] * [1 if wakes_above else -1, 1, 1]
    trace, quiet = interpret(program, bins_of(program, scores.T)), (scores[:, 0] < edge) == wakes_above
    assert len(found.mix) == 1
    assert trace.positive.any()
    assert (trace.route[1:, quiet] < 0).all()
    assert not (trace.positive & quiet & (trace.route[0] >= 0)).any()
    assert meets(found.problem, found.worst_case, found.problem.caps)


@pytest.mark.parametrize(
    "system",
    [
        "lambda = 0.001; early_positive = true",
        "budget = 9",
        "max_miss_rate = 20%; max_false_alarm_rate = 1%; tolerance = 2%",
        f"lambda = 0.003; early_positive = true; {MEMORY}",
        f"budget = 4; count = events; holdoff = 5; {MEMORY}",
    ],
)
def test_a_declared_policy_learns_one_bit_and_is_no_mix(system):
    check_one_bit(solve(declared(system, 10)))


@pytest.mark.parametrize("system", ["lambda = 0.001", "budget = 12", "lambda = 0.001; features = independent"])
def test_a_fitted_policy_learns_one_bit_and_is_no_mix(training, system):
    check_one_bit(solve(with_comparator(fitted(training, system, node="bins = 12"))))


def test_a_comparator_may_fire_on_low_scores_and_lead_to_a_menu():
    text = chain((-1.5, 2.2, 3.5), node="bins = 10").replace("a -> b -> c", "a -> any(b, c)")
    check_one_bit(solve(with_comparator(text)), wakes_above=False)


@pytest.mark.parametrize("caps", [None, (0.2, 0.01)])
def test_two_nodes_have_the_best_pair_of_thresholds(caps):
    demands = "max_miss_rate = {}; max_false_alarm_rate = {}".format(*caps) if caps else "lambda = 0.004"
    found = solve(declared(demands, 100, means=(1.5, 3.5), costs=(1, 50)))
    first, second = np.meshgrid(np.linspace(-2, 4, 600), np.linspace(-1, 5, 600))
    misses, alarms = 1 - norm.sf(first - 1.5) * norm.sf(second - 3.5), norm.sf(first) * norm.sf(second)
    cost = 1 + 50 * (0.9 * norm.sf(first) + 0.1 * norm.sf(first - 1.5))
    best = cost[(misses <= caps[0]) & (alarms <= caps[1])] if caps else 0.004 * cost + 0.3 * misses + 0.9 * alarms
    assert found.objective == approx(best.min(), rel=0.04 if caps else 1e-3)


def test_each_value_that_a_refusal_names_builds():
    demands = {"max_miss_rate": "3%", "max_false_alarm_rate": "1%", "budget": "20"}

    def system(**changed):
        return declared("; ".join(f"{name} = {value}" for name, value in (demands | changed).items()), 10)

    with pytest.raises(gpgraph.SpecError) as refusal:
        gpgraph.solve(system())
    nearest = dict(re.findall(r"fix: set (\w+) = (.*), or relax", str(refusal.value)))
    assert nearest
    for setting, value in nearest.items():
        assert len(solve(system(**{setting: value})).mix) == 1
