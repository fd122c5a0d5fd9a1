"""The main job: a requirement sheet for a fitted stream, to the cheapest detector that keeps it."""

import os
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import gpgraph
from gpgraph.design.folds import CrossValidation
from gpgraph.design.selection import Selection
from gpgraph.evidence import build_model
from gpgraph.measure.metrics import figures_seen
from gpgraph.measure.weighting import weighting_of
from gpgraph.solvers.search import StreamSearch
from gpgraph.spec.problem import THRESHOLDS
from gpgraph.tables import Table
from tests.solvers.simulation import bursts
from tests.support import fitted

SHEET = {"max_miss_rate": "15%", "max_false_alarm_rate": "1%", "confidence": "90%"}
LABELS, SCORES = bursts(60_000, 2, duration=6)
FIELD = Table("field", LABELS, dict(zip("abc", SCORES.T)))


def system_of(rows=6000, node="", **changes):
    labels, scores = bursts(rows, 1, duration=6)
    data = {"label": labels.astype(int), "clip": np.arange(rows) // 100, **dict(zip("abc", scores.T))}
    sheet = "; ".join(f"{setting} = {value}" for setting, value in (SHEET | changes).items())
    text = fitted("unread.csv", f'group = "clip"; memory = true; count = events; {sheet}', node=f"bins = 30; {node}")
    return gpgraph.loads(text, data=data)


@cache
def designed(**changes):
    return gpgraph.solve(system_of(**changes))._solution


def in_field(design):
    return figures_seen(design.replay(FIELD))


def test_the_promise_holds_and_the_expected_cost_is_the_shipped_policys():
    design = designed()
    found = in_field(design)
    # The field's own count has a sampling error. How often promises break is for benchmarks/sheet_promises.py.
    assert found.miss_rate <= 0.15 + 2 * np.sqrt(0.15 * 0.85 / FIELD.onsets.sum()) and found.false_alarm_rate <= 0.01
    assert design.promised["miss_rate"] <= 0.15
    assert design.estimates.cost.low <= found.cost <= design.estimates.cost.high


def test_it_is_cheaper_than_thresholds_with_timers_under_the_same_promise():
    plain = gpgraph.solve(replace(system_of(), only=THRESHOLDS))._solution
    assert in_field(designed()).cost < in_field(plain).cost


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="the number of cores cannot be set here")
def test_one_core_gives_the_same_policy(monkeypatch):
    program = designed().program
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0})
    assert gpgraph.solve(system_of())._solution.program == program


def test_a_looser_cap_is_no_dearer_whether_or_not_it_binds():
    system = system_of(budget=50)
    selection = Selection(
        system, CrossValidation.like(system, model := build_model(system)), StreamSearch(system, model)
    )
    axes = {"miss_rate": (0.1, 0.13, 0.15, 0.2, 0.3), "false_alarm_rate": (0.004, 0.01, 0.03, 0.3), "cost": (3, 10, 50)}
    costs = np.full([len(own) for own in axes.values()], np.inf)
    for place in np.ndindex(costs.shape):
        number = selection._best_keeping({name: own[at] for (name, own), at in zip(axes.items(), place)})
        costs[place] = 1e9 if number is None else selection.frontier.counted[number, 0]
    assert len(np.unique(costs)) > 4
    assert all((np.diff(costs, axis=axis) <= 0).all() for axis in range(3))


@pytest.mark.parametrize("looser", [{"max_miss_rate": "17%"}, {"max_false_alarm_rate": "20%"}])
def test_a_looser_sheet_is_no_dearer_in_the_field(looser):
    assert in_field(designed(**looser)).cost <= 1.03 * in_field(designed()).cost


def test_tolerance_gives_fewer_bins_for_no_more_errors_and_little_more_cost():
    full, small = designed(), designed(tolerance="5%")
    assert sum(own.bins for own in small.program.features) < sum(own.bins for own in full.program.features)
    assert small.nominal.cost <= 1.05 * full.nominal.cost
    assert small.given_up == pytest.approx(max(small.nominal.cost / full.nominal.cost - 1, 0))
    assert small.nominal.miss_rate <= full.nominal.miss_rate + 1e-9
    assert small.nominal.false_alarm_rate <= full.nominal.false_alarm_rate + 1e-9
    assert small.promised == full.promised


def test_a_budget_on_a_whole_sheet_is_checked_and_not_spent():
    tight, loose = designed(budget=20), designed(budget=100)
    assert tight.program == loose.program and in_field(tight).cost < 20


@pytest.mark.parametrize(
    ("changes", "lacking"),
    [({"max_miss_rate": "1%", "rows": 3000}, "more data"), ({"budget": 0.8}, "scores")],
    ids=["few events", "small budget"],
)
def test_a_refusal_says_what_is_lacking_and_its_values_build(changes, lacking):
    with pytest.raises(gpgraph.SpecError) as refusal:
        designed(**changes)
    assert lacking in str(refusal.value)
    suggestions = [re.findall(r"(\w+) = ([\d.e-]+\d)", each.fix) for each in refusal.value.mistakes]
    assert any(suggestions)
    for values in filter(None, suggestions):
        assert designed(**changes | dict(values)).promised


def test_a_policy_that_knows_of_a_start_up_cost_beats_one_that_does_not():
    priced = {"lambda": 0.0005, "confidence": "90%", "max_miss_rate": "100%", "max_false_alarm_rate": "100%"}
    free = replace(system_of(**priced).with_caps({}), confidence=None)
    paying = replace(free, nodes=(*free.nodes[:2], replace(free.nodes[2], startup=1000.0)))
    aware, unaware = (gpgraph.solve(system)._solution for system in (paying, free))
    unaware = replace(unaware, problem=paying)
    assert in_field(aware).risk(paying, 0.0005) < 0.95 * in_field(unaware).risk(paying, 0.0005)


def test_events_come_at_the_specs_rate_whatever_their_duration_is_said_to_be():
    system = system_of(period="1 s", prior="2 / hour", duration=25)
    weights = weighting_of(system, system.table).weights
    assert weights[system.table.onsets].sum() / len(weights) == pytest.approx(2 / 3600, rel=0.1)
