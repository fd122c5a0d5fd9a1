"""The names that `gpgraph` exports, as a notebook would use them."""

import pickle
from operator import itemgetter

import numpy as np
import pytest

import gpgraph
from tests.support import chain, detector_of, fitted, module_of, solved, stream, write_table

EXTRACTORS = {name: itemgetter(place) for place, name in enumerate("abc")}


@pytest.mark.parametrize("settings", ["", "memory = true; duration = 10"])
def test_a_policys_detector_is_the_generated_modules(settings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    policy, rows = solved(chain(system=f"lambda = 0.001; {settings}")), stream(500)[1].tolist()
    expected = list(map(detector_of(module_of(policy)).decide, rows))
    for _ in range(2):  # each has a state of its own
        assert list(map(policy.detector(EXTRACTORS).decide, rows)) == expected
    assert not list(tmp_path.iterdir())


def test_a_policy_can_be_sent_to_another_process():
    policy = solved(chain())
    decision = policy.detector(EXTRACTORS).decide([3, 3, 3])
    assert pickle.loads(pickle.dumps(policy)).detector(EXTRACTORS).decide([3, 3, 3]) == decision


def test_edges_are_no_longer_than_the_scores():
    labels, scores = stream(2000)
    text = "system s { lambda = 0.001 }; node a { cost = 1 }"
    policy = gpgraph.solve(gpgraph.loads(text, data={"label": labels, "a": np.round(scores[:, 0] - 30, 2)}))
    assert max(len(repr(edge)) for edge in policy.to_dict()["nodes"]["a"]["bin_edges"]) == len("-30.225")


@pytest.mark.parametrize("library", ["pandas", "polars", None])
def test_evaluate_takes_a_frame_and_gives_what_the_command_does(library, cli, spec, training, tmp_path):
    labels, scores = stream(2000, seed=2)
    columns = {"label": labels.astype(int), **dict(zip("abc", scores.T))}
    frame = pytest.importorskip(library).DataFrame(columns) if library else columns
    path, table = spec(fitted(training)), write_table(tmp_path / "new.csv", labels, scores)
    policy = gpgraph.solve(gpgraph.load(path))
    printed, result = cli("evaluate", path, table, "--json").json, gpgraph.evaluate(policy, frame)
    assert gpgraph.evaluate(policy, table).to_dict() == printed
    assert result.to_dict() | {"table": printed["table"]} == printed
    assert "<table" in result._repr_html_()
    assert gpgraph.evaluate(policy).to_dict() == cli("evaluate", path, "--json").json
