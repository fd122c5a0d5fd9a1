import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

from gpgraph.cli import main
from tests.support import chain, fitted, solved, stream, write_table


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not strict JSON"))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def spec(tmp_path):
    def write(text, name="spec.gp"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("GPGRAPH_DATA"):
        pytest.skip("GPGRAPH_DATA does not name the folder of public data")
    return Path(os.environ["GPGRAPH_DATA"])


@pytest.fixture(scope="session")
def training(tmp_path_factory):
    return write_table(tmp_path_factory.mktemp("training") / "train.csv", *stream(4000, seed=1, shared=0.5))


@pytest.fixture(scope="session", params=["independent", "mixed", "correlated", "correlated mix"])
def policy(request, training):
    """One policy of each kind over nodes a, b and c, which go from device x to y and back."""
    doubt, diamond = "epsilon = 0.02; nu = 0.01", "a -> b -> c; a -> c { cost = 2 }"
    kind = request.param
    found = solved(
        {
            "independent": chain(system="lambda = 0.002; early_positive = true", node="idle = 0.25", devices="xyx"),
            "mixed": chain(system="budget = 9", node="epsilon = 0.1; nu = 0.05", devices="xyx"),
            "correlated": fitted(training, edges=diamond, node=doubt, devices="xyx"),
            "correlated mix": fitted(training, "budget = 12", diamond, node="bins = 5", devices="xyx"),
        }[kind]
    )
    assert (len(found.to_dict()["mix"]) > 1) == ("mix" in kind)
    return found
