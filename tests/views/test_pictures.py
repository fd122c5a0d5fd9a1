"""The diagram and the report. GPGRAPH_REFRESH=1 writes the golden DOT anew."""

import html
import json
import os
import re
from xml.etree import ElementTree

import pygraphviz
import pytest

import gpgraph
from tests import brute
from tests.support import CASES, EXAMPLES, GPGRAPH, ROOT, shell, tool

# Loads the report in a frame of each width, and writes down what the browser made of it.
PROBE = """<pre id="found"></pre><script>
const found = {};
function measure(frame) {
  const page = frame.contentDocument, images = [...page.images];
  found[frame.width] = {
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: images.length,
    broken: images.filter(image => !image.naturalWidth).length,
    narrowest: Math.min(...images.map(image => image.width)),
    fetched: frame.contentWindow.performance.getEntriesByType("resource").length,
    first: page.querySelector("h2").textContent,
  };
  document.getElementById("found").textContent = JSON.stringify(found);
}
</script>
<iframe src="report.html" width="375" onload="measure(this)"></iframe>
<iframe src="report.html" width="1366" onload="measure(this)"></iframe>
"""


def test_golden_diagram():
    golden, dot = (
        ROOT / "tests" / "warbler.dot",
        gpgraph.emit(gpgraph.solve(gpgraph.load(EXAMPLES / "warbler.gp")), "dot"),
    )
    if os.environ.get("GPGRAPH_REFRESH"):
        golden.write_text(dot, encoding="utf-8")
    assert dot == golden.read_text(encoding="utf-8")


def test_the_nine_node_graph_really_branches():
    policy = gpgraph.solve(gpgraph.load(EXAMPLES / "nine_nodes.gp"))
    runs = {name: node["runs"]["design"] for name, node in policy.to_dict()["nodes"].items()}
    assert [name for name, share in runs.items() if share < 0.1] == ["comb"]
    graph = pygraphviz.AGraph(string=gpgraph.emit(policy, "dot"))
    widths = [float(graph.get_edge("n0", head).attr["penwidth"]) for head in ("n4", "n0_n1", "n0_n2", "n0_n3")]
    assert widths == sorted(set(widths))
    assert ["dashed" in graph.get_node(f"n{node}").attr["style"] for node in (3, 4)] == [False, True]
    assert "never runs" in "".join(ElementTree.fromstring(policy._repr_svg_()).itertext())


@pytest.mark.parametrize(("kind", "start"), [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF"), ("dot", b"//")])
def test_formats_need_no_system_graphviz(kind, start, tmp_path):
    for _ in range(2):  # the second run must know the first's file
        shell(*GPGRAPH, "draw", EXAMPLES / "doorway.gp", "-o", tmp_path / f"out.{kind}", env={"PATH": ""})
    assert (tmp_path / f"out.{kind}").read_bytes().startswith(start)


@pytest.mark.parametrize("name", ["warbler", "digits"])
def test_the_report_in_a_browser(name, cli, tmp_path):
    assert cli("report", EXAMPLES / f"{name}.gp", "-o", "report.html").status == 0
    (tmp_path / "probe.html").write_text(PROBE)
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--allow-file-access-from-files", *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)]
    page = shell(tool("chromium"), *flags, "--dump-dom", (tmp_path / "probe.html").as_uri())
    found = json.loads(html.unescape(re.search(r'id="found">(.*?)</pre>', page)[1]))
    assert sorted(found) == ["1366", "375"]
    for view in found.values():
        assert view.pop("narrowest") > 280
        assert view == {"overflow": 0, "images": 18, "broken": 0, "fetched": 0, "first": "Conclusion"}
    assert not re.search(r'(src|href)="(?!data:)', (tmp_path / "report.html").read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", ["certain", "budget_gap", "overlap", 0, 1])
def test_awkward_systems_get_a_report(case, cli, spec, tmp_path):
    path = CASES / f"{case}.gp" if isinstance(case, str) else spec(brute.random_problem(case, 1 + case).text())
    assert cli("report", path, "-o", "report.html").status == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"\b(nan|inf)\b", re.sub(r'src="[^"]*"', "", page))
