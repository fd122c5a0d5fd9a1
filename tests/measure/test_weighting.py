"""Staged tables, weighted to a real day, against the generated C on such a day. benchmarks/real_day.py is longer."""

import numpy as np
import pytest

import gpgraph
from benchmarks.staged import LENGTH, real_day, run_in_c, spec_text, staged
from gpgraph.measure.weighting import weighting_of
from tests.support import tool


def test_evaluate_does_not_let_a_policy_keep_step_with_a_timetable():
    """One score is always high, so the detector alarms after every holdoff, and the events are three of those apart."""
    text = """system s { count = events; holdoff = 19; duration = 8; prior = 1%; miss_cost = 1e6; lambda = 0 }
    node a { cost = 1; absent = normal(0, 1); present = normal(1, 1) }"""
    labels = np.isin(np.arange(60_000) % 60, np.arange(8) + 16)
    found = gpgraph.evaluate(gpgraph.solve(gpgraph.loads(text)), {"label": labels, "a": np.full(60_000, 9.0)}).to_dict()
    assert found["miss_rate"]["observed"] == 0
    assert found["at_prior"]["measures"]["miss_rate"]["observed"] == pytest.approx(1 - 8 / 20, abs=0.06)


def declared(layout, rarer, settings):
    """The policy owes nothing to a table, so any error in its figures on one is the weighting's or chance."""
    tool("cc")
    text = spec_text(
        layout, rarer, f"duration = {LENGTH}; miss_cost = {30 * rarer}; lambda = 0.02 / mJ; {settings}", True
    )
    policy = gpgraph.solve(gpgraph.loads(text, data=staged(layout, 100, 0)))
    return policy, run_in_c(policy, *real_day(layout, rarer, 1_500_000, 1))


@pytest.mark.parametrize(
    ("layout", "rarer", "settings"),
    [
        ("random", 10, "holdoff = 20 s"),
        ("trials", 1000, "memory = true"),
        ("weighted", 1000, "memory = true; holdoff = 20 s"),
    ],
)
def test_a_staged_table_gives_the_figures_of_a_real_day(layout, rarer, settings):
    policy, truth = declared(layout, rarer, settings)
    found = gpgraph.evaluate(policy, staged(layout, 6000, 2)).to_dict()["at_prior"]["measures"]
    assert found["cost"]["observed"] == pytest.approx(truth.cost, rel=0.04)
    assert found["false_alarm_rate"]["observed"] == pytest.approx(truth.false_alarm_rate, rel=0.07)


@pytest.mark.parametrize("layout", ["random", "trials", "weighted"])
@pytest.mark.parametrize("rarer", [0.5, 1, 30])
def test_weights_give_the_prior(layout, rarer):
    system = gpgraph.loads(spec_text(layout, rarer, "lambda = 0; holdoff = 5 s"), data=staged(layout, 100, 0))
    weights = weighting_of(system, system.table).weights
    assert weights.min() > 0 and weights.mean() == pytest.approx(1)
    assert np.average(system.table.labels, weights=weights) == pytest.approx(system.prior)


def busy_table(spacing):
    """Events of two frames, which one score makes plain."""
    labels = np.arange(4000) % spacing >= spacing - 2
    return {"label": labels, "a": np.random.default_rng(0).normal(size=len(labels)) + 5 * labels}


WEEKLY = """system s { period = 1 s; prior = 1 / week; count = events; holdoff = 8 s; battery = 31.1 kJ
  max_miss_rate = 10%; max_false_alarm_rate = 200 / hour; confidence = 90% }
node a { cost = 1 mJ }"""


def test_the_holdoffs_of_staged_events_do_not_lengthen_the_battery_life():
    """The node must run on every frame of a real day, which takes 1 mW and leaves 360 days."""
    policy = gpgraph.solve(gpgraph.loads(WEEKLY, data=busy_table(20)))
    assert policy.to_dict()["expected"]["cost"]["value"] == pytest.approx(1, rel=0.05)


def test_a_lifetime_that_only_staged_holdoffs_would_give_is_refused():
    with pytest.raises(gpgraph.SpecError, match=r"lifetime .* is 3[56]\d[.\d]* day"):
        gpgraph.solve(gpgraph.loads(WEEKLY, {"lifetime": "2 year"}, data=busy_table(20)))


def test_a_table_that_is_all_holdoff_promises_nothing():
    with pytest.raises(gpgraph.SpecError, match="nothing can be promised, since the table has too little quiet time"):
        gpgraph.solve(gpgraph.loads(WEEKLY, data=busy_table(10)))


@pytest.mark.parametrize("stream", [120, 12])
def test_a_policy_cannot_keep_step_with_evenly_staged_events(stream):
    """Waking for each staged event and for no quiet frame would seem to catch them all, and to cost nothing."""
    rng, rows = np.random.default_rng(0), np.arange(3600)
    labels = rows % 12 >= 9
    text = """system s { period = 1 s; prior = 1 / week; count = events; holdoff = 8 s; miss_cost = 5000
      group = "take"; battery = 31.1 kJ; memory = true; lambda = 0.00001 / mJ }
    node a { cost = 1 mJ }"""
    data = {"label": labels, "take": rows // stream, "a": rng.normal(5 * labels)}
    policy = gpgraph.solve(gpgraph.loads(text, data=data))
    decide, expected = policy.detector({"a": float}).decide, policy.to_dict()["nominal"]
    cost = np.mean([decide(score).cost for score in rng.normal(size=5000)])
    assert expected["cost"] == pytest.approx(cost, rel=0.1)
    caught = []
    for gap in rng.integers(30, 60, 300):
        caught.append(any([decide(score).positive for score in rng.normal([0] * gap + [5] * 3)][gap:]))
    assert expected["miss_rate"] == pytest.approx(1 - np.mean(caught), abs=0.1)
