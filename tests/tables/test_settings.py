"""Labels, groups, weights, several files and data frames."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import gpgraph
from gpgraph import SpecError
from gpgraph.tables import Schema, meaning, read_table


def labelled(labels, **schema):
    return read_table({"label": labels, "a": range(len(labels))}, ["a"], Schema(**schema))


@pytest.mark.parametrize(
    ("positive", "present", "absent"),
    [
        (["F"], ["F"], ["N", "V", "0", "no", "f"]),
        (["F"], ["F"], ["N"]),
        (["F"], ["F"], ["N", "T"]),
        (["T"], ["T"], ["Y", "N", "1"]),
        (["yes"], ["yes", "Yes"], ["no", "up", "1", "y"]),
        (["yes"], ["TRUE", "yes"], ["FALSE", "no"]),
        (["T"], ["TRUE"], ["FALSE"]),
        (["v"], ["V"], ["N", "S"]),
        (["1"], ["1", "1.0", "1,0", "True"], ["0", "2", "10", "-1", "1.5"]),
        (["10"], ["10"], ["1_0", "1"]),
        (["0"], ["0"], ["1", "-1"]),
        (["V", "S"], ["V", "S"], ["N"]),
        (["café"], ["cafe\u0301", "CAFÉ"], ["cafe"]),
        (["song"], ["song, rain", "rain;song", "['song', 'car']"], ["songs", "rain|car"]),
    ],
)
def test_which_labels_are_present(positive, present, absent):
    table = labelled(present + absent, positive=tuple(positive))
    assert table.labels.tolist() == [True] * len(present) + [False] * len(absent)


def test_the_note_counts_each_label():
    table = labelled(list("NNFVNUF"), positive=("F",), ignore=("U",))
    assert table.notes == ("Labels: 'F' (2) as present; 'N' (3) and 'V' (1) as absent; 'U' (1) as ignored.",)


@pytest.mark.parametrize(
    ("other", "fix"),
    [
        ("song, rain", 'positive = "song", "song, rain"'),
        ("song+rain", 'positive = "song", "song+rain"'),
        ("UNK", 'ignore = "UNK"'),
        ("no_song", None),
        ("songbird", None),
    ],
)
def test_doubtful_labels_are_warned_of(other, fix):
    warnings = labelled(["song", "quiet", other], positive=("song",)).warnings
    assert [fix in own for _, own in warnings] == [True] * bool(fix)


def test_one_label_at_a_time():
    plain, named = Schema(), Schema(positive=("F",), ignore=("U",))
    assert [meaning(label, plain) for label in (True, np.int8(0), "song", None, np.nan)] == (
        ["present", "absent"] + ["unknown"] * 3
    )
    assert [meaning(label, named) for label in ("F", "N", "U", "")] == ["present", "absent", "ignored", "unknown"]


def test_an_ignored_row_joins_no_events():
    table = labelled([0, 1, 1, None, 1, 0, 0, "?", 0], ignore=("",))
    assert table.scores["a"].tolist() == [0, 1, 2, 4, 5, 6, 8]
    assert np.flatnonzero(table.fresh).tolist() == [0, 3, 6] and np.flatnonzero(table.onsets).tolist() == [1, 3]
    assert table.duration == 1.5
    assert table.take(np.array([0, 2, 3, 4])).fresh.tolist() == [True, True, True, False]


def test_groups_are_brought_together_in_order():
    columns = {"label": [1, 0, 1, "x", 0, 1, "x"], "a": range(7), "who": list("pqpqpqr")}
    table = read_table(columns, ["a"], Schema(group="who", ignore=("x",)))
    assert table.scores["a"].tolist() == [0, 2, 4, 1, 5] and table.groups.tolist() == [0, 0, 0, 1, 1]
    assert table.fresh.tolist() == [True, False, False, True, True]


def test_weights_are_repeated_rows():
    table = read_table({"label": [0, 1, 0, 1], "a": range(4), "n": [2, 1, 0, 3]}, ["a"], Schema(weight="n"))
    assert table.scores["a"].tolist() == [0, 0, 1, 3, 3, 3] and table.duration == 4


def test_a_histograms_frames_are_in_no_order():
    rows = {"label": [0] * 8 + [1] * 8, "a": [*range(8)] * 2, "n": [900] * 8 + [100] * 8}
    table = read_table(rows, ["a"], Schema(weight="n"))
    assert np.bincount(table.scores["a"][table.labels].astype(int)).tolist() == [100] * 8
    assert table.duration == pytest.approx(1 / 0.9, rel=0.05)
    log = read_table({key: values * 2 for key, values in rows.items()}, ["a"], Schema(weight="n"))
    assert log.duration == 800


@pytest.mark.parametrize(
    ("weight", "message"),
    [(0.5, "0.5 is not a count"), (-1, "-1 is not a count"), (None, "is missing"), (np.inf, "limit"), (0, "one class")],
)
def test_other_weights_are_refused(weight, message):
    with pytest.raises(SpecError, match=message):
        read_table({"label": [0, 1], "a": [1, 2], "n": [1, weight]}, ["a"], Schema(weight="n"))


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("d/e/f").mkdir(parents=True)
    for name, text in {"d/2": "label,a\n0,1\n1,2", "d/10": "a;label\n3,5;1\n4;0", "d/e/f/1": "label,a\n0,5"}.items():
        Path(f"{name}.csv").write_text(text)
    Path("d/3.csv").touch()


@pytest.mark.usefixtures("files")
def test_several_files_are_one_table_with_a_group_each():
    for source in ("d/**/*.csv", "d/**.csv", ["d/*.csv", Path("d/e/f/1.csv"), "d/e/../2.csv"]):
        table = read_table(source, ["a"], Schema())
        assert table.scores["a"].tolist() == [1, 2, 3.5, 4, 5] and table.groups.tolist() == [0, 0, 1, 1, 2]
        assert table.duration == 1
    table = read_table(["d/2.csv", "d/e/f/1.csv"], ["a"], Schema())
    assert table.groups is None and table.fresh.tolist() == [True, False, True]  # only one file has positives
    with pytest.raises(SpecError, match="no file matches"):
        read_table("d/*.tsv", ["a"], Schema())


@pytest.mark.usefixtures("files")
def test_a_spec_names_them():
    spec = "system s {{ data = {}; lambda = 1 }}\nnode a {{ cost = 1 }}"
    assert len(gpgraph.loads(spec.format('"d/**/1*.csv", "d/2.csv"')).table.labels) == 5
    with pytest.raises(SpecError, match=r"no data file matches 'x/\*.csv'"):
        gpgraph.loads(spec.format('"d/2.csv", "x/*.csv"'))


def test_a_collected_table_is_grouped_by_file_and_a_held_out_one_need_not_be():
    columns = {"file": list("ppqq"), "frame": [0, 1, 0, 1], "label": [0, 1, 1, 0], "a": range(4)}
    assert read_table(columns, ["a"], Schema()).groups.tolist() == [0, 0, 1, 1]
    assert read_table(columns | {"file": list("pppp")}, ["a"], Schema()).groups is None
    strict = Schema(group="who", weight="n")
    assert read_table(columns, ["a"], strict, held_out=True).groups.tolist() == [0, 0, 1, 1]
    for options in ({}, {"held_out": True, "group": "who"}):
        with pytest.raises(SpecError, match="no column 'who'"):
            read_table(columns, ["a"], strict, **options)


def data_frames():
    columns = {"Label": ["x", "song", "x"], "a": [1, None, 3], "who": [2**60, 2**60 + 1, 2**60 + 1]}
    yield columns
    yield columns | {"a": np.ma.masked_equal([1, 2, 3], 2)}
    yield columns | {"a": np.array([[1], [np.nan], [3]], np.float32)}
    yield np.rec.fromarrays([[b"x", b"song", b"x"], [1, np.nan, 3], columns["who"]], names=list(columns))
    yield pl.DataFrame(columns)
    yield pl.LazyFrame(columns).with_columns(pl.col("Label").cast(pl.Categorical))
    pandas = pytest.importorskip("pandas")
    yield pandas.DataFrame(columns, index=[7, 7, 3])
    yield pandas.DataFrame(columns).convert_dtypes().astype({"Label": "category"}).set_index("who")


def test_data_frames():
    for frame in data_frames():
        table = read_table(frame, ["a"], Schema(positive=("song",), group="who"))
        assert table.labels.tolist() == [False, True, False] and table.groups.tolist() == [0, 1, 1]
        np.testing.assert_array_equal(table.scores["a"], [1, np.nan, 3])


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        ({"label": [0, 1], "a": [1]}, "'label' has 2 and 'a' has 1"),
        ({"label": [0, 1], "a": np.ones((2, 2))}, "has the shape (2, 2)"),
        ({"label": [0, 1], "a": [1, "high"]}, "row 1, column 'a': 'high' is not a number"),
        ({"label": [0, 1], "aa": [1, 2]}, "did you mean 'aa'?"),
        ({"label": [], "a": []}, "no rows"),
        (np.ones((2, 2)), "a value of type ndarray"),
    ],
)
def test_bad_data_frames(frame, message):
    with pytest.raises(SpecError) as refusal:
        read_table(frame, ["a"], Schema())
    assert message in str(refusal.value)


def test_no_frame_library_is_imported():
    code = "import sys, gpgraph.tables as t; t.read_table(dict(label=[0, 1]), [], t.Schema()); print(*sys.modules)"
    assert not {"pandas", "polars"} & set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
