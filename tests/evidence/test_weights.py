from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import gpgraph
from gpgraph.evidence import build_model
from gpgraph.measure.metrics import figures_seen
from gpgraph.measure.replay import replay
from gpgraph.solvers import solve
from gpgraph.tables import Table
from tests.support import stream


def problem_of(labels, scores, weights, features):
    nodes = "node a { cost = 1 }\nnode b { cost = 10 }\nnode c { cost = 200 }\na -> b -> c"
    text = f"system demo {{ prior = 10%; miss_cost = 3; lambda = 0.001; features = {features} }}\n{nodes}"
    return gpgraph.loads(text, data=Table("t", labels, dict(zip("abc", scores.T)), weights=weights)).problem


@pytest.mark.parametrize("features", ["correlated", "independent"])
def test_a_heavy_row_is_still_one_rows_worth_of_evidence(features):
    labels, scores = stream(400)
    plain, heavy = (
        build_model(problem_of(labels, scores, weights, features)) for weights in (None, np.where(labels, 0.01, 500.5))
    )
    for own, other in zip(plain.steps, heavy.steps):
        assert np.concatenate(own.tables) == approx(np.concatenate(other.tables), abs=2)
        assert own.base == approx(other.base, abs=2)


@pytest.mark.parametrize("features", ["correlated", "independent"])
def test_weights_undo_a_biased_sample(features):
    """Absent frames with a high first score are all kept, and one in 12.5 of the rest."""
    (labels, scores), field = stream(40_000), stream(100_000, seed=2)
    weights = np.where(labels | (scores[:, 0] > 1), 1.0, 12.5)
    kept = np.random.default_rng(1).random(len(labels)) < 1 / weights
    weighted = problem_of(labels[kept], scores[kept], weights[kept], features)
    unseen = Table("field", field[0], dict(zip("abc", field[1].T)))

    def tried(problem):
        solution = solve(problem)
        return solution, figures_seen(replay(problem, solution.program, unseen))

    solution, figures = tried(weighted)
    whole = tried(problem_of(labels, scores, None, features))[1].risk(weighted, 0.001)
    ignoring = tried(replace(weighted, table=replace(weighted.table, weights=None)))[1].risk(weighted, 0.001)
    assert figures.risk(weighted, 0.001) < 1.02 * whole < 0.95 * ignoring
    assert (solution.worst_case.cost, solution.nominal.cost) == approx((figures.cost, figures.cost), rel=0.04)
