import itertools
from dataclasses import astuple, replace

import numpy as np
import pytest
from pytest import approx

import gpgraph
from gpgraph.design.finishing import finished
from gpgraph.design.result import Design
from gpgraph.measure.metrics import figures_seen, meets
from gpgraph.measure.replay import replay
from gpgraph.measure.risk import Prices
from gpgraph.policy import Policy
from gpgraph.program.interpreter import bins_of, interpret
from gpgraph.solvers import prepare, solve
from gpgraph.solvers.lowering import lower
from gpgraph.solvers.search import StreamSearch
from gpgraph.solvers.search.debouncing import model_for
from gpgraph.solvers.search.family import Parameters
from gpgraph.solvers.search.skeleton import Answer
from gpgraph.solvers.search.soft_labels import chain as soft_chain
from gpgraph.solvers.search.space import guesses, space_of
from tests.solvers.simulation import answers, bursts, misses
from tests.support import chain, fitted

DURATION = 8
TRAINING, LATER = bursts(4000, 1, duration=DURATION), bursts(40_000, 2, duration=DURATION)


def system_of(settings, rows=TRAINING, groups=None, edges="a -> b -> c", node=""):
    labels, scores = rows
    columns = {"label": labels.astype(int), **dict(zip("abc", scores.T))}
    columns["clip"] = np.zeros(len(labels), int) if groups is None else groups
    settings += "; lambda = 0.001" * ("max_miss" not in settings and "budget" not in settings)
    return gpgraph.loads(
        fitted("unread.csv", f'group = "clip"; {settings}', edges, node=f"bins = 30; {node}"), data=columns
    )


def trace_of(solution, scores, fresh=None):
    return interpret(solution.program, bins_of(solution.program, scores.T), fresh)


def risk_on(solution, rows):
    labels, trace = rows[0], trace_of(solution, rows[1])
    missed = misses(labels, trace.positive, solution.problem.events)
    return 0.001 * trace.cost.mean() + 3 * missed.mean() + np.mean(trace.positive & ~labels)


@pytest.mark.parametrize("settings", ["early_positive = true", "count = events; holdoff = 2"])
def test_memory_helps_and_comes_near_the_policy_that_knows_the_distributions(settings):
    remembering, alone = (risk_on(solve(system_of(f"{settings}; memory = {on}")), LATER) for on in ("true", "false"))
    known = solve(gpgraph.loads(chain(system=f"lambda = 0.001; {settings}; memory = true; duration = {DURATION}")))
    assert remembering < 0.9 * alone
    assert remembering < 1.15 * risk_on(known, LATER)


@pytest.mark.parametrize("count", ["frames", "events"])
def test_memory_does_no_harm_on_a_shuffled_table(count):
    training, later = (
        tuple(part[np.random.default_rng(0).permutation(len(rows[0]))] for part in rows) for rows in (TRAINING, LATER)
    )
    remembering, alone = (solve(system_of(f"count = {count}; memory = {on}", training)) for on in ("true", "false"))
    assert risk_on(remembering, later) < 1.02 * risk_on(alone, later)


def test_the_same_rows_give_the_same_policy_however_their_groups_are_interleaved():
    groups, dealt = np.arange(4000) // 1000, np.arange(4000).reshape(4, -1).T.ravel()
    apart = system_of("memory = true", groups=groups)
    interleaved = system_of("memory = true", tuple(part[dealt] for part in TRAINING), groups[dealt])
    assert solve(apart).program == solve(interleaved).program


@pytest.mark.parametrize(
    "settings", ["memory = true; early_positive = true", "memory = true; count = events; holdoff = 3"]
)
def test_the_training_figures_are_those_of_a_new_generated_detector_on_each_group(settings):
    (labels, scores), events = (part[:2000] for part in TRAINING), "events" in settings
    policy = gpgraph.solve(system_of(settings, (labels, scores), np.arange(2000) // 100))
    clips = [answers(policy, clip) for clip in np.split(scores, 20)]
    positive, cost = map(np.concatenate, zip(*clips))
    missed, targets = (
        sum(misses(*clip, events).sum() for clip in zip(np.split(labels, 20), np.split(said, 20)) if clip[0].any())
        for said in (positive, np.zeros(2000, bool))
    )
    counted = {"cost": cost.mean(), "miss_rate": missed / targets, "false_alarm_rate": positive[~labels].mean()}
    assert {figure: policy.to_dict()["nominal"][figure] for figure in counted} == approx(counted)


@pytest.mark.parametrize(
    ("settings", "edges"),
    [
        ("memory = true; early_positive = true; positive_cost = 7", "a -> b -> c"),
        ("memory = true; count = events; holdoff = 3", "any(a, b, c)"),
        ("count = events; holdoff = 2", "a -> b -> c; a -> c { cost = 2 }"),
        ("memory = true; count = events; collar = 2, 5; max_delay = 4; min_gap = 3", "a -> b -> c"),
        ("memory = true; count = events; holdoff = 4; prior = 0.1%", "a -> b -> c"),
    ],
)
def test_the_search_scores_any_parameters_as_a_replay_of_their_program_does(settings, edges):
    system = system_of(settings, groups=np.arange(4000) // 100, edges=edges, node="startup = 3")
    search = StreamSearch(system, prepare(system))
    controller = search.controller(search.skeletons[0])
    population = guesses(controller, space_of(controller), 8)
    for values, counted in zip(population, search.training.figures(controller, population, 0)[0]):
        rules = controller.rules(values)
        program = lower(system, model_for(search.model, rules), ((1.0, rules),))
        assert counted == approx(astuple(figures_seen(replay(system, program, system.table))), abs=1e-9)


def test_no_policy_on_a_frontier_beats_another_and_it_is_the_same_under_any_caps():
    tight, loose = (
        StreamSearch(system, prepare(system)).own_frontier
        for cap in ("5%", "30%")
        for system in [system_of(f"memory = true; count = events; max_miss_rate = {cap}; max_false_alarm_rate = {cap}")]
    )
    assert len(tight.softened) > 20 and np.array_equal(tight.softened, loose.softened)
    assert not any((one <= other).all() for one, other in itertools.permutations(tight.softened, 2))


def test_a_debounce_is_two_passing_frames_in_a_row(tmp_path):
    text = "system s { memory = true; count = events; lambda = 0.001 }; node a { cost = 1 }"
    system = gpgraph.loads(text, data={"label": TRAINING[0], "a": TRAINING[1][:, 2]})
    search, prices = StreamSearch(system, prepare(system)), Prices.asked(system)
    skeleton, said = search.answer_at(prices).skeleton, []
    for values in (Parameters(), Parameters(debounce=50.0)):
        design = finished(Design.of(system, search.solution(Answer(skeleton, np.array(values)), prices)))
        Policy(design).save(path := tmp_path / f"{len(said)}.json")
        policy = gpgraph.load_policy(path)
        said.append(answers(policy, LATER[1][:3000, 2:])[0])
        assert ("It debounces" in str(policy)) == bool(values.debounce)
    at_once, debounced = said
    assert 0 < debounced.sum() < at_once.sum()
    assert np.array_equal(debounced[1:], at_once[1:] & at_once[:-1])


def test_soft_labels_miss_as_many_events_as_the_labellings_that_they_stand_for():
    rng = np.random.default_rng(0)
    (begins, stays), positive = rng.random((2, 7)), np.array([0, 1, 0, 0, 1, 1, 0], bool)
    stays[0], missed, events = begins[0], 0.0, 0.0
    for labels in map(np.array, itertools.product([False, True], repeat=7)):
        present = np.where(np.r_[False, labels[:-1]], stays, begins)
        if labels.any():
            chance = np.where(labels, present, 1 - present).prod()
            missed += chance * misses(labels, positive, True).sum()
            events += chance * misses(labels, np.zeros(7, bool), True).sum()
    present, continuing = soft_chain(begins, stays, np.arange(7) == 0)
    caught = present[1] + present[4] * (1 - continuing[2:5].prod()) + present[5] * (1 - continuing[5])
    assert 1 - caught / (present @ (1 - continuing)) == approx(missed / events)


@pytest.mark.parametrize("demand", ["budget = 3", "max_miss_rate = 20%; max_false_alarm_rate = 0.2%"])
def test_budgets_and_caps_are_met_and_nearly_so_on_new_frames(demand):
    system = system_of(f"memory = true; count = events; holdoff = 2; {demand}")
    found, labels, trace = solve(system), LATER[0], trace_of(gpgraph.solve(system)._solution, LATER[1])
    missed = misses(labels, trace.positive, True).sum() / misses(labels, np.zeros(len(labels), bool), True).sum()
    later = {"cost": trace.cost.mean(), "miss_rate": missed, "false_alarm_rate": trace.positive[~labels].mean()}
    assert meets(found.problem, found.worst_case, found.problem.caps)
    assert all(later[figure] < 1.6 * cap for figure, cap in found.problem.caps.items())
    assert np.diff(np.flatnonzero(trace.positive)).min() > 2


def test_tolerance_leaves_a_small_controller_that_is_nearly_as_good():
    system = system_of("memory = true; tolerance = 3%")
    full, small = solve(replace(system, tolerance=0.0)), solve(system)
    assert 0 <= small.given_up <= 0.03
    assert sum(len(feature.bin_edges) for feature in small.program.features) <= 300 / 5
    assert len(small.program.modes) <= 16
    assert risk_on(small, LATER) < 1.06 * risk_on(full, LATER)


def test_a_stream_with_one_event_and_missing_scores_still_solves():
    labels, scores = np.arange(600) // 30 == 7, np.random.default_rng(0).normal(size=(600, 3))
    scores = np.where(np.arange(1800).reshape(600, 3) % 7, scores + 3 * labels[:, None], np.nan)
    found = solve(system_of("memory = true; count = events", (labels, scores)))
    assert found.objective <= 3 / 600
