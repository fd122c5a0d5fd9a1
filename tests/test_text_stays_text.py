import base64
import html
import re
import sys
from xml.etree import ElementTree

import pytest

import gpgraph
from tests.c_harness import STRICT
from tests.support import detector_of, module_of, shell, solved, tool

NAMES = ["class", "int", "type", "NODES", "négative", "鳥", "_x", "positive", "𝔁", "noqa"]
DEVICES = [
    'a"b',
    "*/ #error /*",
    "<script>alert(1)</script>",
    "{{ 1 / 0 }} {% x",
    "\\N \\G \\",
    "$x$ &amp; a:b",
    "'''",
    "=1+1",
    "??/",
]


def hostile(system="système"):
    lines = [f"system {system} {{ prior = 0.3; lambda = 1e-4 }}", " -> ".join(NAMES)]
    for name, device in zip(NAMES, DEVICES * 2):
        quoted = device.replace("\\", "\\\\").replace('"', '\\"')
        lines.append(f'node {name} {{ cost = 1; device = "{quoted}"; absent = poisson(1); present = poisson(2) }}')
    return "\n".join(lines)


def test_python(tmp_path):
    policy = solved(hostile())
    assert detector_of(module_of(policy)).decide([2] * len(NAMES)).path == tuple(NAMES)
    assert [module_of(policy, device=device).DEVICE for device in DEVICES] == DEVICES
    (tmp_path / "made.py").write_text(gpgraph.emit(policy, device=DEVICES[2]), encoding="ascii")
    assert "Success" in shell(sys.executable, "-m", "mypy", "--strict", "made.py", cwd=tmp_path)


@pytest.mark.parametrize("system", ["système", "int", "INT64", "NULL"])
def test_c(system, tmp_path):
    policy = solved(hostile(system))
    for number, device in enumerate([None, *DEVICES]):
        (tmp_path / f"{number}.h").write_text(gpgraph.emit(policy, "c", device=device), encoding="ascii")
        (tmp_path / f"{number}.c").write_text(f'#include "{number}.h"\n')
    assert shell(tool("gcc"), "-std=c99", *STRICT, "-fsyntax-only", *tmp_path.glob("*.c")) == ""


def test_diagram_and_report(cli, spec, tmp_path):
    assert cli("report", spec(hostile()), "-o", "page.html").status == 0
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.count("<script") <= 1 and "<script>alert" not in page
    assert all(device in html.unescape(page) for device in DEVICES)
    diagram = ElementTree.fromstring(base64.b64decode(re.search(r'class="diagram".*?base64,([^"]*)', page)[1]))
    assert {*NAMES, *DEVICES} <= {text.replace("\xa0", " ") for text in diagram.itertext()}


def test_a_device_cannot_steer_the_output_path(cli, spec, tmp_path):
    assert cli("compile", spec(hostile().replace("=1+1", "../up")), "--device", "../up").status == 0
    assert [path.name for path in tmp_path.glob("*.py")] == ["système____up.py"]
