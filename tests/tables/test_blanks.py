import numpy as np
import pytest

from gpgraph.tables import Gate, Schema, read_table


def frames(rows=3000, seed=0, shared=0.0):
    """`shared` is the part of the noise that the three scores have in common."""
    random = np.random.default_rng(seed)
    labels = random.random(rows) < 0.2
    noise = shared**0.5 * random.normal(size=rows) + (1 - shared) ** 0.5 * random.normal(size=(3, rows))
    return {"label": labels, **{name: (2 * labels + own).round(2) for name, own in zip("abc", noise)}}


def read(columns, **schema):
    return read_table(columns, list("abc"), Schema(**schema))


@pytest.mark.parametrize("dropouts", [0, 0.05])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("shared", [0, 0.9])
def test_a_gate_is_found_on_either_side(sign, dropouts, shared):
    columns = frames(shared=shared)
    columns["b"][(columns["a"] <= 1) | (np.random.default_rng(1).random(3000) < dropouts)] = np.nan
    columns["a"] *= sign
    table = read(columns)
    assert table.gates == table.take(table.labels).gates == (Gate("b", "a", sign, sign > 0),)
    ((cause, _),) = table.warnings
    assert f"'b' is blank wherever 'a' is {'1 or under' if sign > 0 else '-1 or over'}" in cause


@pytest.mark.parametrize("second", [-1.0, 0.5, 3.0])
def test_a_chain_of_gates(second):
    columns = frames(20_000)
    columns["b"][columns["a"] <= 1] = np.nan
    columns["c"][~(columns["b"] > second)] = np.nan
    assert set(read(columns).gates) == {Gate("b", "a", 1, True), Gate("c", "a", 1, True), Gate("c", "b", second, True)}


def test_a_gate_whose_score_was_rounded_or_is_a_switch():
    columns = frames(50_000)
    columns["b"][columns["a"] <= 1] = np.nan
    for rounded, values in ((columns["a"].round(1), (0.9, 1)), (1.0 * (columns["a"] > 1), (0,))):
        (gate,) = read(columns | {"a": rounded}).gates
        assert gate.by == "a" and gate.above and gate.value in values


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("shared", [0, 0.9])
def test_a_floor_is_not_a_gate(seed, shared):
    columns = frames(seed=seed, shared=shared)
    columns["b"][columns["b"] < 0.25] = np.nan
    table = read(columns)
    ((cause, fix),) = table.warnings
    assert not table.gates and "of absent rows" in cause and fix.endswith("missing = 0")


def test_a_ceiling_is_told_from_a_floor():
    columns = frames()
    columns["b"][columns["b"] > 1.5] = np.nan
    assert read(columns).warnings[0][1] == "if a blank means a score over 1.5, say so in its node: missing = 2"


@pytest.mark.parametrize("seed", range(10))
def test_blanks_by_chance_say_nothing(seed):
    columns = frames(400, seed)
    columns["b"][np.random.default_rng(seed + 99).random(400) < 0.05 + seed / 11] = np.nan
    table = read(columns)
    assert not table.gates and not table.warnings


def test_missing_fills_blanks_and_leaves_the_users_array_alone():
    columns = frames()
    low = columns["b"] < 0.25
    columns["b"][low] = np.nan
    table = read(columns, missing=(("b", -1.0),))
    np.testing.assert_array_equal(table.scores["b"], np.where(low, -1, columns["b"]))
    assert not table.warnings and table.notes[1] == f"Read {low.sum():,} blanks in 'b' as -1."
    assert np.isnan(columns["b"][low]).all()
