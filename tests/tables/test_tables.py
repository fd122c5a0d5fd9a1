import io

import numpy as np
import openpyxl
import polars as pl
import pytest

import gpgraph
from gpgraph.tables import Schema, parse_table, read_table

LABELS = [0, 1, 0, 1]
SCORES = [0.25, 1250.5, np.nan, -3.0]
PLAIN = "label,freeze_index\n0,0.25\n1,1250.5\n0,\n1,-3\n"


def workbook():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes"])
    sheet = book.create_sheet("data")
    for row in [["Trial 3"], [], [None, "Label", "Freeze Index"], [None, False, 0.25], [None, True, "1250.5"]]:
        sheet.append(row)
    sheet.append([None, False])
    sheet.append([None, True, -3])
    book.save(content)
    return content.getvalue()


def parquet():
    content = io.BytesIO()
    pl.DataFrame({"LABEL": [False, True, False, True], "Freeze-Index": [0.25, 1250.5, None, -3]}).write_parquet(content)
    return content.getvalue()


FORMS = {
    "plain": PLAIN,
    "bom and crlf": "\ufeff" + PLAIN.replace("\n", "\r\n"),
    "utf-16 tsv": PLAIN.replace(",", "\t").encode("utf-16"),
    "old mac": PLAIN.replace("\n", "\r"),
    "latin-1 title": ("Mesure d'été\n\n" + PLAIN + "\n,\n").encode("cp1252"),
    "decimal comma": "Label;Freeze Index\n0;0,25\n1;1.250,5\n0;NA\n1;-3\n",
    "quoted decimal comma": 'label,freeze_index\n0,"0,25"\n1,"1250,5"\n0,NaN\n1,"-3,0"\n',
    "words": " LABEL , Freeze Index \nno, 0.25\nYes, 1250.5\nFALSE, n/a\ntrue, -3\n",
    "signs": "label,freeze_index\n-1,.25\n1.0,1.2505e3\n-1.0,\n+1,−3\n",
    "pandas index": ",label,freeze_index\n0,0,0.25\n1,1,1250.5\n2,0,\n3,1,-3\n",
    "R row names": '"label","freeze.index"\n"1",0,0.25\n"2",1,1250.5\n"3",0,NA\n"4",1,-3\n',
    "savetxt and printf": "# label freeze_index\n0 0.25\n1 1250.5\n0 -nan\n1 -3\n",
    "xlsx": workbook(),
    "parquet": parquet(),
}


def read(content, positive=()):
    return parse_table(
        content.encode() if isinstance(content, str) else content, "t.csv", ["freeze_index"], Schema(positive=positive)
    )


@pytest.mark.parametrize("form", FORMS)
def test_one_table_in_many_forms(form):
    table = read(FORMS[form])
    assert table.labels.tolist() == LABELS
    np.testing.assert_array_equal(table.scores["freeze_index"], SCORES)
    assert table.missing() == {"freeze_index": 1}


def test_a_separator_between_digits_counts():
    table = parse_table(b"label,PM1.0,PM 10\n0,1,2\n1,3,4\n", "t.csv", ["pm1_0", "pm10"], Schema())
    assert {name: scores.tolist() for name, scores in table.scores.items()} == {"pm1_0": [1, 3], "pm10": [2, 4]}


def test_a_named_positive():
    assert read("label,freeze_index\nwalk,1\nFreeze,2\nstand,3\n", ("freeze",)).labels.tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("-3", "high"), "t.csv:5:2: error: row 5, column 'freeze_index': 'high' is not a number"),
        (PLAIN.replace("1,-3", ",-3"), "t.csv:5:1: error: row 5, column 'label': the label is missing"),
        (PLAIN.replace("1,-3", "2,-3"), "t.csv:5:1: error: row 5, column 'label': cannot tell whether the label '2'"),
        (PLAIN.replace("\n1,", "\n0,"), "column 'label' has one class only"),
        (PLAIN.replace("0.25", "0,25"), "t.csv:2:3: error: row 2 has 3 fields, but should have 2"),
        (
            "label,freeze_index,Freeze Index\n0,1,2\n1,2,3\n",
            "t.csv:1:3: error: row 1: column 'freeze_index' is ambiguous",
        ),
        (
            'label,freeze_index\n0,"1,250"\n1,3\n',
            "t.csv:2:2: error: row 2, column 'freeze_index': '1,250' is ambiguous",
        ),
        (PLAIN.replace("freeze", "frieze"), "did you mean 'frieze_index'?"),
        (PLAIN.replace("1250.5", '"1250.5'), "row 3 cannot be read"),
        ("freeze_index,label\n0.1,0,1\n0.3,0,0\n5.1,1,0\n", "row 2 has 3 fields, but should have 2"),
        ("freeze_index,label\n12,5,0\n13,7,1\n", "row 2 has 3 fields, but should have 2"),
        ("label;freeze_index\n0;769\n1;1.413\n", "'1.413' is ambiguous"),
        ("label,freeze_index\n", "a header but no rows"),
        ("", "the file is empty"),
        (parquet()[:-20], "cannot read this as Parquet"),
        (workbook()[:-200], "cannot read this as an xlsx workbook"),
    ],
    ids=lambda value: str(value)[:30] if isinstance(value, str) else "bytes",
)
def test_faults_name_their_place_and_cause(content, message):
    with pytest.raises(gpgraph.SpecError) as refusal:
        read(content)
    assert message in str(refusal.value)


def test_the_occupancy_files_as_r_wrote_them(data):
    path = data / "occupancy" / "datatraining.txt"
    table = read_table([path], ["temperature", "co2"], Schema("occupancy"))
    expected = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(2, 5, 7)).T
    np.testing.assert_array_equal([table.scores["temperature"], table.scores["co2"], table.labels], expected)
