from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import gpgraph
from gpgraph.evidence import build_model
from gpgraph.evidence.model import SCALE
from gpgraph.evidence.truth import MARGIN
from tests.c_harness import compile_c, run_c
from tests.support import detector_of, module_of

TRUTH = 1.5
CHAIN = "a -> b -> c"


def rows(size, seed=0):
    """Two cheap scores that follow the dear one, with correlations of 0.8 and 0.9."""
    random = np.random.default_rng(seed)
    dear, noise = random.normal(size=size), random.normal(size=(2, size))
    return {"a": 0.8 * dear + 0.6 * noise[0], "b": 0.9 * dear + 0.436 * noise[1], "c": dear}


def load(system, table, edges=CHAIN, a="", c="", truth=TRUTH):
    nodes = f"node a {{ cost = 1; {a} }}\nnode b {{ cost = 10 }}\nnode c {{ cost = 200; truth = {truth}; {c} }}"
    return gpgraph.loads(f"system demo {{ {system} }}\n{nodes}\n{edges}\n", data=table)


def decide(policy, table):
    module = module_of(policy)
    detector = detector_of(module)
    return [detector.decide(frame) for frame in np.array([table[name] for name in module.NODES]).T.tolist()]


def unrelated(size):
    """Frames on which the cheap scores say nothing of the dear one, and are often extreme."""
    return dict(zip("abc", np.random.default_rng(5).normal(1.5, 3, (3, size))))


CASES = {
    "cheapest": ("max_miss_rate = 10%", CHAIN, ""),
    "independent": ("max_miss_rate = 10%; features = independent", CHAIN, ""),
    "tolerance": ("max_miss_rate = 10%; tolerance = 5%", CHAIN, ""),
    "independent tolerance": ("lambda = 0.001; tolerance = 5%; features = independent", CHAIN, ""),
    "threshold": ("lambda = 0.001", CHAIN, "rule = threshold"),
    "menu": ("lambda = 0.0003", "any(a, b, c)", ""),
    "independent menu": ("lambda = 0.0003; features = independent", "any(a, b) -> c", ""),
    "dear positives": ("lambda = 0.0005; positive_cost = 30; early_positive = true", CHAIN, "epsilon = 0.001"),
}


@pytest.mark.parametrize("case", CASES)
def test_where_the_truth_runs_its_answer_is_the_decision(case, tmp_path):
    system, edges, first = CASES[case]
    policy, frames = gpgraph.solve(load(system, rows(1500), edges, first)), unrelated(2000)
    frames["c"][:200:2], frames["c"][1:200:2] = TRUTH, np.nextafter(np.float32(TRUTH), np.float32(0))
    decisions = decide(policy, frames)
    asked = np.array(["c" in each.path for each in decisions])
    assert asked.sum() > 100
    assert all(each.path[-1] == "c" for each in decisions if "c" in each.path)
    assert np.array_equal(np.array([each.positive for each in decisions])[asked], frames["c"][asked] >= TRUTH)
    assert policy.to_dict()["nodes"]["c"]["bin_edges"] == [TRUTH]
    if case in ("cheapest", "tolerance", "menu"):
        results = run_c(compile_c(tmp_path, policy), np.array(list(frames.values())).T)
        assert [each.code == -2 for each in results] == [each.positive for each in decisions]


@pytest.mark.parametrize("features", ["correlated", "independent"])
def test_a_cap_on_misses_alone_gives_the_cheapest_gate(features):
    text = f"system demo {{ max_miss_rate = 10%; features = {features} }}\nnode a {{ cost = 1 }}\na -> c\n"
    policy = gpgraph.solve(gpgraph.loads(text + f"node c {{ cost = 200; truth = {TRUTH} }}", data=rows(20_000)))
    field, found = rows(400_000, seed=1), policy.to_dict()
    best = np.quantile(field["a"][field["c"] >= TRUTH], 0.1)
    assert found["expected"]["cost"]["value"] == approx(1 + 200 * norm.sf(best), rel=0.08)
    assert found["design"]["false_alarm_rate"] == found["expected"]["false_alarm_rate"]["value"] == 0
    assert found["expected"]["false_alarm_rate"]["interval"] == [0, 0]


@pytest.mark.parametrize(("score", "truth", "edge"), [("int8", 14.5, 15), ("uint16", 15, 15), ("double", 14.1, 14.1)])
def test_the_one_edge_is_the_least_present_score_of_the_type(score, truth, edge):
    table = rows(1000)
    table["c"] = np.clip(np.round(10 * table["c"]), 0, None)
    policy = gpgraph.solve(load("lambda = 1e-4", table, c=f"score = {score}", truth=truth))
    assert policy.to_dict()["nodes"]["c"]["bin_edges"] == [edge]


def test_a_fraction_that_an_integer_truth_would_lose_is_refused():
    with pytest.raises(gpgraph.SpecError, match="only with its fraction"):
        gpgraph.solve(load("lambda = 1e-4", rows(1000), c="score = int8"))


def test_missing_scores_leave_the_truth_right_and_its_own_leave_the_belief_to_decide():
    table, frames = rows(3000), unrelated(1000)
    table["b"][::5] = frames["b"][::5] = np.nan
    policy = gpgraph.solve(load("max_miss_rate = 5%", table))
    assert not any(each.positive and c < TRUTH for each, c in zip(decide(policy, frames), frames["c"]))
    blind = [each for each in decide(policy, frames | {"c": np.full(1000, np.nan)}) if "c" in each.path]
    assert {each.positive for each in blind} == {True, False}
    assert all(each.positive == (each.posterior >= 0.5) for each in blind)


@pytest.mark.parametrize("correlated", [True, False])
def test_no_carried_belief_outweighs_the_truth(correlated):
    model = build_model(replace(load("lambda = 1e-4; memory = true", rows(1000)), correlated=correlated))
    carried, bins = np.repeat([-MARGIN, MARGIN], 2 * 10**4) * SCALE, np.indices((2, 2, 100, 100)).reshape(4, -1)[:0:-1]
    belief = np.zeros(len(carried), np.int64)
    for step in model.steps:
        belief = step.advance(belief, [bins[node] for node in step.sources])
    assert np.array_equal(belief + carried >= MARGIN * SCALE, bins[2] == 1)
    assert np.array_equal(belief + carried <= -MARGIN * SCALE, bins[2] == 0)


@pytest.mark.parametrize("system", ["lambda = 1e-4", "lambda = 1e-4; memory = true"])
def test_a_declared_node_before_the_truth_is_refused(system):
    with pytest.raises(gpgraph.SpecError, match="only the table can tell how 'a' bears on it"):
        load(system, rows(1000), a="absent = normal(0, 1); present = normal(2, 1)")
