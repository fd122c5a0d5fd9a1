"""`tolerance`, `rule = threshold` and integer scores, and the gates that a gated log needs."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import gpgraph
import gpgraph.solvers
from gpgraph.measure.metrics import meets
from tests.support import CASES, chain, column_extractors, detector_of, fitted, module_of, solved, stream, write_table

GATED = ["1; rule = threshold", 10, 200]


def batch(policy, scores):
    return module_of(policy).Detector(column_extractors("abc")).decide_batch(scores)


@pytest.mark.parametrize("demand", ["lambda = 0.001", "budget = 25", "lambda = 0.001; max_miss_rate = 7%"])
@pytest.mark.parametrize("kind", ["declared", "fitted"])
def test_tolerance_gives_up_no_more_than_it_may(kind, demand, training):
    def text(settings):
        return chain(system=settings) if kind == "declared" else fitted(training, settings)

    full, small = (gpgraph.solvers.solve(gpgraph.loads(text(f"{demand}; tolerance = {t}"))) for t in (0, 0.02))
    assert small.objective / full.objective - 1 == approx(small.given_up, abs=1e-12) or small.given_up == 0
    assert small.given_up <= 0.02
    assert meets(small.problem, small.worst_case, small.problem.caps)
    assert sum(feature.bins for feature in small.program.features) < 80
    assert small.program.scale <= 128


def test_the_figures_are_those_of_the_shrunken_code():
    policy = solved(chain(system="lambda = 0.001; tolerance = 10%"))
    found, detector, figures = policy.to_dict(), detector_of(module_of(policy)), np.zeros(3)
    edges = [np.r_[-np.inf, node["bin_edges"], np.inf] for node in found["nodes"].values()]
    for cell in itertools.product(*(itertools.pairwise(own) for own in edges)):
        low, high = np.array(cell).T
        absent, present = (np.prod(norm.cdf(high, mean) - norm.cdf(low, mean)) for mean in (0, [1.5, 2.2, 3.5]))
        made = detector.decide(np.maximum(low, -99))
        figures += [made.cost * (0.9 * absent + 0.1 * present), present * (not made), absent * bool(made)]
    assert figures == approx(list(found["design"].values()), rel=1e-6)
    assert found["risk_lower_bound"] <= solved(chain()).to_dict()["risk"] < found["risk"]


def test_tolerance_drops_a_mix_only_if_it_can_afford_to():
    assert len(solved(chain(system="budget = 25; tolerance = 10%")).to_dict()["mix"]) == 1
    lumpy = (CASES / "budget_gap.gp").read_text().replace("{", "{ tolerance = 0.1%;", 1)
    assert len(solved(lumpy).to_dict()["mix"]) == 2


@pytest.mark.parametrize("settings", ["lambda = 0.001", "budget = 25", "budget = 25; tolerance = 2%"])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("kind", ["declared", "fitted"])
def test_one_fixed_threshold_decides_what_wakes(kind, sign, settings, tmp_path):
    means = (1.5 * sign, 2.2, 3.5)
    table = write_table(tmp_path / "t.csv", *stream(3000, 1, means))
    policy = solved(chain(means, GATED, settings) if kind == "declared" else fitted(table, settings, costs=GATED))
    first, scores = policy.to_dict()["nodes"]["a"], stream(4000, 2, means)[1]
    assert first["wakes"] == ("above" if sign > 0 else "below")
    woke = [len(made.path) > 1 for made in batch(policy, scores)]
    assert woke == ((scores[:, 0] >= first["threshold"]) == (sign > 0)).tolist()


def test_the_threshold_holds_whatever_is_remembered():
    policy = solved(chain(costs=GATED, system="lambda = 0.001; memory = true; duration = 20"))
    detector, threshold = detector_of(module_of(policy)), policy.to_dict()["nodes"]["a"]["threshold"]
    rows = np.random.default_rng(0).normal(size=(4000, 3)) + np.outer(np.arange(4000) % 200 < 20, [1.5, 2.2, 3.5])
    made = [(row[0] >= threshold, len(detector.decide(row).path)) for row in rows]
    assert {(above, min(depth, 2)) for above, depth in made if depth} == {(False, 1), (True, 2)}


def test_a_threshold_costs_nothing_where_the_free_rule_is_one():
    assert solved(chain(costs=GATED)).to_dict()["risk"] == approx(solved(chain()).to_dict()["risk"], rel=1e-6)


def test_declared_integer_scores_are_rounded_ones():
    text = chain((15, 22, 35), node="score = int8").replace(", 1)", ", 10)")
    policy, (labels, scores) = solved(text), stream(400_000)
    found, made = policy.to_dict(), batch(policy, np.rint(10 * scores))
    assert all(edge == round(edge) for node in found["nodes"].values() for edge in node["bin_edges"])
    counted = [made.cost.mean(), (~made.positive[labels]).mean(), made.positive[~labels].mean()]
    assert counted == approx(list(found["design"].values()), rel=0.04)


@pytest.mark.parametrize(("gain", "cause"), [(1, "has fractions"), (100, "outside -128 to 127")])
def test_a_column_that_is_not_of_its_type_is_refused(gain, cause, tmp_path):
    labels, scores = stream(500)
    with pytest.raises(gpgraph.SpecError, match=cause):
        solved(fitted(write_table(tmp_path / "t.csv", labels, scores * gain), node="score = int8"))


@pytest.mark.parametrize("edges", ["a -> b -> c", "any(a, b, c)"])
@pytest.mark.parametrize("features", ["correlated", "independent"])
def test_no_node_runs_where_a_gated_log_never_saw_it(features, edges, tmp_path):
    labels, scores = stream(4000)
    logged = np.where(scores[:, :1] > 0.5, scores, [0, np.nan, np.nan])
    logged[:, 0] = scores[:, 0]
    table = write_table(tmp_path / "t.csv", labels, logged)
    detector = detector_of(module_of(solved(fitted(table, f"lambda = 1e-6; features = {features}", edges))))
    paths = [(row[0] > 0.5, detector.decide(row).path) for row in scores]
    assert {path for seen, path in paths if not seen} == {("a",)}
    assert sum(len(path) > 1 for seen, path in paths) > 500
