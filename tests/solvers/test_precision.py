import pickle
import re

import pytest
from pytest import approx

import gpgraph
from gpgraph.solvers import Infeasible, solve
from tests.support import chain


def system(demands, **options):
    return gpgraph.loads(chain(system=demands, node="bins = 12", **options))


def precision(found):
    problem, figures = found.problem, found.worst_case
    caught = problem.target_rate * (1 - figures.miss_rate)
    return caught / (caught + (1 - problem.prior) * figures.false_alarm_rate)


@pytest.mark.parametrize("prior", [0.1, 1e-4])
def test_a_floor_on_precision_costs_what_the_same_cap_on_false_alarms_does(prior):
    found = solve(system("max_miss_rate = 30%; min_precision = 99%", prior=prior, means=(2, 3, 5)))
    alarms = prior * 0.7 / 99 / (1 - prior)
    same = solve(system(f"max_miss_rate = 30%; max_false_alarm_rate = {alarms!r}", prior=prior, means=(2, 3, 5)))
    assert (precision(found), found.worst_case.cost) == approx((0.99, same.worst_case.cost), rel=1e-3)


@pytest.mark.parametrize("rest", ["lambda = 0.001", "budget = 9", "lambda = 0.001; count = events; duration = 8"])
def test_a_floor_that_binds_is_met_and_spent(rest):
    assert precision(solve(system(rest))) < 0.99 <= precision(solve(system(f"{rest}; min_precision = 99%"))) < 0.9901


def test_each_conflicting_demand_has_a_value_that_just_builds():
    demands = {"max_miss_rate": 0.02, "min_precision": 0.99}

    def with_changed(**changed):
        return system("; ".join(f"{name} = {value}" for name, value in (demands | changed).items()), means=(1, 1, 2))

    with pytest.raises(gpgraph.SpecError, match="highest possible precision") as refusal:
        gpgraph.solve(with_changed())
    nearest = {name: float(value) for name, value in re.findall(r"set (\w+) = (.*), or relax", str(refusal.value))}
    assert list(nearest) == list(demands)
    for (setting, value), tighter in zip(nearest.items(), (0.99, 1.01)):
        assert solve(with_changed(**{setting: value})).worst_case.miss_rate < 1
        with pytest.raises(Infeasible):
            solve(with_changed(**{setting: value * tighter}))


def test_a_bare_problem_is_refused_with_plain_data():
    with pytest.raises(Infeasible) as refusal:
        solve(system("budget = 0.5").problem)
    found = pickle.loads(pickle.dumps(refusal.value))
    assert (found.over_budget, found.nearest) == (True, {"cost": approx(1)})
