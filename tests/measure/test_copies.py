import numpy as np
import pytest
from pytest import approx

from gpgraph.design.finishing.table_cautions import about_table
from gpgraph.evidence.weights import fit_weights
from gpgraph.measure.copies import originals_of
from gpgraph.measure.draws import draws_of
from gpgraph.measure.folds import assign_folds
from gpgraph.tables import Schema, Table, read_table
from tests.support import stream


def table_of(labels, scores, **more):
    return Table("t", labels, dict(zip("abc", scores.T)), **more)


def events(size, seed=0):
    """Events of 10 frames in every 50, whose scores wander."""
    labels, noise = np.arange(size) % 50 >= 40, np.random.default_rng(seed).normal(size=(size + 2, 2))
    return labels, noise[2:] + noise[1:-1] + noise[:-2] + 2 * labels[:, None]


def go_together(numbers, sources):
    return len(set(zip(sources.tolist(), numbers.tolist()))) == len(set(sources.tolist()))


COPYINGS = {
    "upsampled": lambda labels, random: random.permutation(
        np.append(random.choice(np.flatnonzero(labels), 900), np.flatnonzero(~labels))
    ),
    "appended": lambda labels, random: np.append(np.arange(len(labels)), random.choice(np.flatnonzero(labels), 200)),
    "joined twice": lambda labels, _: np.tile(np.arange(len(labels)), 2),
    "half joined": lambda labels, _: np.append(np.arange(len(labels)), np.arange(len(labels) // 2)),
    "side by side": lambda labels, random: np.repeat(np.arange(len(labels)), random.integers(1, 30, len(labels))),
}


@pytest.mark.parametrize("copying", COPYINGS)
@pytest.mark.parametrize(("columns", "scale"), [(1, 1e6), (3, 1e3), (3, 30)])
def test_copies_are_one_draw_in_one_fold(copying, columns, scale):
    labels, scores = stream(500)
    rows = COPYINGS[copying](labels, np.random.default_rng(1))
    table = table_of(labels[rows], np.round(scores[rows, :columns] * scale))
    assert go_together(draws_of(table), rows) and go_together(assign_folds(table), rows)
    assert len(set(draws_of(table))) == len(set(rows))
    counts = np.bincount(rows[table.labels])
    assert fit_weights(table)[table.labels].sum() == approx(counts.sum() ** 2 / (counts @ counts))


COARSE = {
    "whole": np.round,
    "int8": lambda x: np.round(20 * x),
    "silent": lambda x: np.where(x < 0.5, -23.02585, x),
    "saturated": lambda x: np.minimum(x, 2.5),
    "logarithm of a count": lambda x: np.log1p(np.round(np.exp(x))),
    "quantised network": lambda x: 1 / (1 + np.exp(-np.round(3 * x) / 3)),
    "tree": lambda x: np.sort(np.random.default_rng(3).random(40))[np.clip((4 * x + 12).astype(int), 0, 39)],
}


@pytest.mark.parametrize("shape", COARSE)
def test_scores_that_repeat_by_chance_are_not_copies(shape):
    for seed, (size, shared, columns) in enumerate([(300, 0, 1), (20_000, 0, 1), (3000, 0, 3), (3000, 0.99, 2)]):
        labels, scores = stream(size, seed, shared=shared)
        assert originals_of(table_of(labels, COARSE[shape](scores[:, :columns]))) is None


def test_a_coarse_table_that_is_all_there_twice_counts_once():
    labels, scores = stream(2000)
    twice = table_of(np.tile(labels, 2), np.tile(np.round(scores), (2, 1)))
    assert len(set(draws_of(twice))) == 2000


def test_a_special_value_is_no_copy_even_among_copies():
    labels, scores = stream(1000)
    scores[~labels & (scores[:, 0] < 0)] = 0
    rows = np.append(np.arange(1000), np.arange(501))
    table = table_of(labels[rows], scores[rows])
    assert np.bincount(originals_of(table)).max() == 2


@pytest.mark.parametrize(
    ("groups", "copied"),
    [(10, range(9)), (10, range(6)), (20, range(7)), (40, np.random.default_rng(0).permutation(40)[:22])],
    ids=["nine of ten", "six of ten", "a third", "half, in any order"],
)
def test_a_copied_group_joins_its_original(groups, copied):
    labels, scores = events(200 * groups)
    rows = (200 * np.array([*range(groups), *copied])[:, None] + np.arange(200)).ravel()
    table = table_of(labels[rows], scores[rows], groups=np.arange(len(rows)) // 200)
    for numbers in (draws_of(table), assign_folds(table, in_order=True)):
        assert go_together(numbers, rows) and go_together(numbers, table.groups)
    assert len(set(draws_of(table))) == groups


def test_groups_drawn_with_replacement_stay_draws_and_get_a_warning():
    (labels, scores), drawn = events(4000), np.random.default_rng(0).choice(20, 20)
    rows = (200 * drawn[:, None] + np.arange(200)).ravel()
    table = table_of(labels[rows], scores[rows], groups=np.arange(4000) // 200)
    assert len(set(draws_of(table))) == 20
    assert any(f"{20 - len(set(drawn))} groups of the table repeat others" in cause for cause, _ in about_table(table))


def test_a_stream_pasted_twice_is_cut_in_the_same_places():
    labels, scores = events(2000)
    scores[::9] = 0  # a special value, which is no copy, must not break the stretch
    once = assign_folds(table_of(labels, scores), in_order=True)
    twice = table_of(np.tile(labels, 2), np.tile(scores, (2, 1)))
    assert np.array_equal(assign_folds(twice, in_order=True), np.tile(once, 2))


def test_scattered_copies_do_not_break_a_stream_into_pieces():
    labels, scores = events(2000)
    present = np.flatnonzero(labels)
    scores[present] = scores[np.random.default_rng(0).choice(present[:20], len(present))]
    assert np.count_nonzero(np.diff(assign_folds(table_of(labels, scores), in_order=True))) == 4


def test_streams_are_the_draws_where_no_group_is_named():
    (labels, scores), device = events(2000), np.arange(2000) // 50 % 10
    table = read_table({"label": labels * 1, "a": scores[:, 0], "device": device}, ["a"], Schema(stream="device"))
    streams = np.cumsum(table.fresh)
    assert len(set(draws_of(table))) == 10
    assert go_together(draws_of(table), streams) and go_together(assign_folds(table, in_order=True), streams)
