"""What loggers, serial monitors and archives give."""

import bz2
import csv
import gzip
import io
import json
import lzma
import tarfile
import zipfile

import numpy as np
import pytest

from gpgraph import SpecError
from gpgraph.base import limits
from gpgraph.tables import Schema, parse_table

HEADER = "label,gate,model\n"
BANNER = "ets Jun  8 2016 00:22:57\n\nrst:0x1 (POWERON_RESET),boot:0x13\nload:0x3fff0030,len:1184,x:2\nLogger v2.1\n"


def frames(count):
    random = np.random.default_rng(0)
    labels = (np.arange(count) // 3 % 3 == 1).astype(int)
    return [(int(label), *(f"{x:.2f}" for x in random.normal(2 * label, 1, 2))) for label in labels]


FRAMES = frames(60)


def lines(form="{},{},{}", rows=FRAMES):
    return "".join(form.format(*row, n=n, s=n % 60) + "\n" for n, row in enumerate(rows))


def zipped(members, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, text in members.items():
            archive.writestr(zipfile.ZipInfo(name), text, method)
    return content.getvalue()


def tarred(members):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as archive:
        for name, text in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text.encode()))
    return gzip.compress(content.getvalue(), mtime=0)


def around(middle, form="{},{},{}", header=HEADER):
    return header + lines(form, FRAMES[:30]) + middle + lines(form, FRAMES[30:])


def stamped(stamp, text):
    return "".join(stamp.format(n % 60) + line for n, line in enumerate(text.splitlines(keepends=True)))


PLAIN = HEADER + lines()
TIMED = ("{n},{},{},{}", "time," + HEADER)
PAIRS, JSON = "label:{},gate:{},model:{}", '{{"label": {}, "gate": {}, "model": {}}}'
HALVES = {"log2.csv": HEADER + lines(rows=FRAMES[:30]), "log10.csv": HEADER + lines(rows=FRAMES[30:])}

# Each with what the table says about it, and the rows other than the first that begin a stream.
LOGS = {
    "units": (HEADER + ",dB,m/s2\n" + lines(), "a row of units (t:2)"),
    "dashes for units": (HEADER + "-,-,-\n" + lines(), "a row of units"),
    "colours": (HEADER + lines("\x1b[0;32m{},{},{}\x1b[0m"), ""),
    "a unit of 1": (HEADER + "-,dB,1\n" + lines(), "a row of units"),
    "two rows of units": ("TOA5,CR1000,7\ntime," + HEADER + "TS,,V,\n,,Avg,Smp\n" + lines(TIMED[0]), "2 rows of units"),
    "a message under the header": (HEADER + "Calibrating 3 sensors\n" + lines(), "a line of text"),
    "a long preamble": ("# setting = 1\n" * 400 + PLAIN, ""),
    "comments": (around('# new battery, clock reset\n  // a, b, c\n# he said,"hi\n% and\n'), "4 comments (from t:32)"),
    "a comment resaved by a spreadsheet": (around('"# new battery, reset",,\n'), "a comment"),
    "comments after rows": (HEADER + lines("{},{},{} # checked, twice"), ""),
    "comments after spaced rows": ("label gate model\n" + lines("{} {} {}  # row {n}"), ""),
    "rows struck out": (around("#90,1,-2,-2\n# 91,1,-2,-2\n//92,0,1,1\n", *TIMED), "3 rows that are commented out"),
    "a label struck out": (around("#1,-2,-2\n"), "a row that is commented out"),
    "numbered with #": ("id," + HEADER + lines("#{n},{},{},{}"), ""),
    "# in quotes": ("id," + HEADER + lines('"#{n}",{},{},{}', FRAMES[:5]) + lines("a,{},{},{}", FRAMES[5:]), ""),
    "network paths": ("path," + HEADER + lines("//nas/{n}.wav,{},{},{}"), ""),
    "totals": (PLAIN + "Total,176.17,382.70\n", "a row of totals (t:62)"),
    "statistics": (TIMED[1] + lines(TIMED[0]) + "\nMean,0.3,1,2\nMax,1,4,5\n", "2 rows of totals"),
    "footers": (PLAIN + "-----\nRows written: 60,,\n(60 rows)\n", "3 lines of text"),
    "a restart": (BANNER + around(BANNER + HEADER + ",dB,V\n"), "a repeated header", 30),
    "a restart in mid-row": (around("0,-0." + BANNER + HEADER), "cut short", 30),
    "a restart in the last cell": (around("0,-0.52,1." + BANNER + HEADER), "cut short", 30),
    "noise at a restart": (around("\0\0\x81\x8dl\0\n" + HEADER).encode("latin-1"), "a line of text", 30),
    "joined with marks": (around("\ufeff" + HEADER), "a repeated header", 30),
    "joined with no line end": (HALVES["log2.csv"][:-1] + HALVES["log10.csv"], "a repeated header", 30),
    "joined in another order": (
        HALVES["log2.csv"] + "Model,Label,Gate\n" + lines("{2},{0},{1}", FRAMES[30:]),
        "a repeated header",
        30,
    ),
    "no last line end": (PLAIN[:-1], ""),
    "cut": (PLAIN + "0,-0.", "a row that is cut short (t:62)"),
    "cut in the last cell": (PLAIN + "0,-0.52,1.2", "cut short"),
    "cut in quotes": (PLAIN + '0,"-0.5', "cut short"),
    "zeros": (PLAIN + "\0" * 5000, "padding"),
    "zeros in UTF-16": ((PLAIN + "\0" * 50).encode("utf-16"), "padding"),
    "erased flash": ((PLAIN + "0,1.00,1.23").encode() + b"\xff" * 500, "cut short"),
    "arduino": (stamped("10:00:{:02}.100 -> ", "Ready\n" + around("# a, b\n")), "time stamp"),
    "arduino under a typed header": (HEADER + stamped("10:00:{:02}.100 -> ", lines()), "time stamp"),
    "minicom": (stamped("[2024-03-01 10:00:{:02}.123] ", PLAIN), "time stamp"),
    "ts": (stamped("Mar  1 10:00:{:02} ", PLAIN.replace(",", " ")), "time stamp"),
    "times in a column": ("time\tlabel\tgate\tmodel\n" + lines("10:00:{s:02}\t{}\t{}\t{}"), ""),
    "plotter": (lines(PAIRS), ""),
    "pairs with spaces": (lines("DATA Label: {} Gate: {} Model: {}"), ""),
    "pairs with equals": (lines("t = {n} label = {} gate = {} model = {}"), ""),
    "stamped pairs": (stamped("10:00:{:02}.100 > ", around(BANNER, PAIRS, "")), "lines of text", 30),
    "pairs cut at both ends": ("te:0.1,model:2\n" + lines(PAIRS) + "label:0,ga", "2 rows that are cut short"),
    "json": (lines(JSON), ""),
    "json with text": (around("WiFi connected\n", "home/door " + JSON, "") + '{"label": 0, "ga', "cut short"),
    "a long cell": (
        "blob," + HEADER + lines("x" * 200_000 + ",{},{},{}", FRAMES[:2]) + lines(",{},{},{}", FRAMES[2:]),
        "",
    ),
    "gzip": (gzip.compress(PLAIN.encode(), mtime=0), ""),
    "bzip2": (bz2.compress(PLAIN.encode()), ""),
    "xz of json": (lzma.compress(lines(JSON).encode()), ""),
    "zip": (zipped({"a/README.txt": "Field notes", "__MACOSX/._t.csv": "x", "a/t.csv": PLAIN}), "not a table"),
    "zip of two": (zipped(dict(reversed(HALVES.items()))), "2 files as one table", 30),
    "tar.gz": (tarred(HALVES), "2 files as one table", 30),
}


def read(content, **schema):
    return parse_table(
        content.encode() if isinstance(content, str) else content, "t", ["gate", "model"], Schema(**schema)
    )


def rows_of(table):
    return np.column_stack([table.labels, table.scores["gate"], table.scores["model"]])


@pytest.mark.parametrize("form", LOGS)
def test_one_log_in_many_forms(form):
    content, said, *restarts = LOGS[form]
    table = read(content)
    np.testing.assert_array_equal(rows_of(table), np.array(FRAMES, float))
    assert np.flatnonzero(table.fresh).tolist() == [0, *restarts]
    remarks = " ".join([*table.notes[1:], *(cause for cause, _ in table.warnings)])
    assert said in remarks if said else not remarks
    assert bool(table.warnings) == ("cut short" in remarks or "padding" in remarks)


@pytest.mark.parametrize("footer", ["Total,1,2", "Rows written: 60,,", "Rows:,60,", "Yhteensä,{:.2f},{:.2f}"])
def test_a_footer_is_not_one_more_absent_label(footer):
    rows = [(["quiet", "song"][label], *scores) for label, *scores in FRAMES]
    text = HEADER + lines(rows=rows) + footer.format(*np.array(FRAMES, float).sum(0)[1:]) + "\n"
    np.testing.assert_array_equal(rows_of(read(text, positive=("song",))), np.array(FRAMES, float))


@pytest.mark.parametrize(
    "last", ["a,rain,1,2", "Max,quiet,1,2", "a,quiet,,", "a,none,1,2\nb,none,,", "a,mean,1,2\nb,mean,1,2"]
)
def test_frames_at_the_end_are_kept(last):
    text = f"who,label,gate,model\nAnn,song,1,2\nBo,quiet,3,4\n{last}\n"
    assert len(read(text, positive=("song",)).labels) == 3 + last.count("\n")


@pytest.mark.parametrize(
    ("form", "header"), [("{},{},{}", HEADER), ("{1},{2},{0}", "gate,model,label\n"), (PAIRS, ""), (JSON, "")]
)
def test_a_log_cut_at_any_byte_gives_only_true_frames(form, header):
    text = header + lines(form)
    for end in range(len(text) - 2 * len(lines(form, FRAMES[:1])), len(text)):
        rows = rows_of(read(text[:end]))
        assert len(rows) >= text[:end].count("\n") - bool(header)
        np.testing.assert_array_equal(rows, np.array(FRAMES, float)[: len(rows)])


def test_margins_are_found_wherever_a_block_of_rows_ends():
    for count in (*range(340, 354), 601):
        run = HEADER + ",dB,V\n" + lines(rows=frames(count)) + "0,1\n" + BANNER
        table = read(run + run + HEADER)
        np.testing.assert_array_equal(rows_of(table), np.array(frames(count) * 2, float))
        assert np.flatnonzero(table.fresh).tolist() == [0, count]


def test_ovf_and_an_absent_name_are_blanks():
    table = read(PLAIN + "1,ovf,2\n")
    assert table.missing() == {"gate": 1} and "'ovf' as a blank in 1 row of 'gate'" in table.notes[1]
    late = read("label:0,gate:1\n" * 400 + lines(PAIRS))
    assert late.missing() == {"model": 400}


def test_nested_json():
    rows = [{"tags": tags, "scores": {"vad": vad}} for tags, vad in ((["song", "rain"], 1e-3), ([], None), ("song", 2))]
    table = parse_table("\n".join(map(json.dumps, rows)).encode(), "t", ["scores.vad"], Schema("tags", ("song",)))
    assert table.labels.tolist() == [True, False, True]
    np.testing.assert_array_equal(table.scores["scores.vad"], [1e-3, np.nan, 2])


REFUSED = {
    "a short row": (around("0,-0.\n"), "t:32:3: error: row 32 has 2 fields"),
    "a short row, then a whole line end": (PLAIN + "0,-0.5\n", "row 62 has 2 fields"),
    "two rows on a line": (around("0,1,20,1,2\n"), "row 32 has 5 fields"),
    "text between frames": (around("Low battery\n"), "start any other line with #"),
    "totals between frames": (around("Total,1,2\n"), "row 32, column 'label'"),
    "zeros between frames": (around("0,1.\0\0\0,2\n"), "t:32:2: error"),
    "a bad first row": (HEADER + "0,high,low\n" + lines(), "row 2, column 'gate': 'high' is not a number"),
    "a bad last row": (PLAIN + "0,high,low\n", "row 62, column 'gate'"),
    "rows with another separator": (PLAIN + "0;1.5;2.5\n", "row 62 has 1 fields"),
    "a header that lacks a column": (around("label,gate\n0,1\n"), "row 32 has 2 fields"),
    "two cut rows before a restart": (around("0,1\n0,1\n" + HEADER), "row 32 has 2 fields"),
    "broken json": (around('{"label": 0, "ga\n', JSON, ""), "t:31:1: error: row 31 is not a whole JSON object"),
    "two frames of pairs": (around("label:0,gate:1,label:1,gate:1,model:2\n", PAIRS, ""), "two values of 'label'"),
    "pairs with no label": (around("te:1,model:2\n", PAIRS, ""), "row 31, column 'label': the label is missing"),
    "a misspelt name": (lines(PAIRS).replace("model", "modle"), "did you mean 'modle'?"),
    "one json value": (json.dumps([{"label": 1}], indent=1), "save it as JSON Lines"),
    "a cut gzip": (gzip.compress(PLAIN.encode())[:-30], "damaged or cut short"),
    "zstandard": (b"\x28\xb5\x2f\xfd....", "packed with Zstandard"),
    "an empty zip": (zipped({"folder/": ""}), "the archive is empty"),
    "a zip with no table": (zipped({"a.csv": "x,y\n1,2\n", "b.txt": ""}), "t/a.csv:1:1: error: no column 'label'"),
    "a bad table in a zip": (zipped({"a.csv": PLAIN, "b.csv": "label,gate\n1,2\n"}), "t/b.csv:1:1: error: no column"),
    "binary": (bytes(range(256)) * 9, "not text in a known encoding"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_damage_is_refused(case):
    with pytest.raises(SpecError) as refusal:
        read(REFUSED[case][0])
    assert REFUSED[case][1] in str(refusal.value)


@pytest.mark.parametrize("pack", [gzip.compress, lambda half: zipped({"a.csv": half[: 2**20], "b.csv": half[: 2**20]})])
def test_the_limit_is_on_the_unpacked_size(pack, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 3 * 2**19)
    with pytest.raises(SpecError, match="unpacked, the file is over the limit"):
        read(pack((PLAIN + "#" * 2**21).encode()))


def test_the_callers_csv_settings_are_left_alone():
    before = csv.field_size_limit()
    read(PLAIN)
    assert csv.field_size_limit() == before
