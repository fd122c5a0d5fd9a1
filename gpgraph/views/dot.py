"""The policy diagram, as Graphviz source. Line style and weight carry all that colour does."""

from __future__ import annotations

import html
from collections import defaultdict

import graphviz

from gpgraph.analysis.rules import node_rules
from gpgraph.base.errors import printable
from gpgraph.base.formatting import amount, percent
from gpgraph.base.writing import MARKER
from gpgraph.language.system import DEFAULT_DEVICE
from gpgraph.program.rule import NEGATIVE, POSITIVE
from gpgraph.solver.solution import Solution
from gpgraph.views.phrases import basis_note, condition, demands, mix, uncertainty

_FONT = "Helvetica"
_INK, _QUIET, _UNUSED = "#1a1a1a", "#555555", "#a0a0a0"
_FILL, _DETECT = "#e3f0fa", "#005a8c"
_MOST_LINES = 4


def dot_source(solution: Solution) -> str:
    return _Diagram(solution).source()


def _text(text: str) -> str:
    """Safe inside an HTML-like label, where a backslash would start one of Graphviz's own escapes."""
    return html.escape(printable(text)).replace("\\", "\\\\")


def _lines(lines: list[str], align: str = "") -> str:
    rows = "".join(f"<tr><td{align}>{line}</td></tr>" for line in lines)
    return f'<<table border="0" cellborder="0" cellspacing="0" cellpadding="1">{rows}</table>>'


class _Diagram:
    def __init__(self, solution: Solution) -> None:
        self.solution, self.system = solution, solution.system
        self.flows, self.runs = solution.flows(solution.design_traffic), solution.runs(solution.design_traffic)
        self.conditions: dict[tuple[int, int], list[str]] = defaultdict(list)
        for rule in node_rules(solution):
            for low, high, target in rule.intervals:
                self.conditions[rule.node, target].append(condition(rule, low, high))
        self.graph = graphviz.Digraph(
            "policy",
            comment=MARKER,
            graph_attr={"fontname": _FONT, "fontsize": "11", "nodesep": "0.35", "ranksep": "0.45", "pad": "0.2"},
            node_attr={"fontname": _FONT, "fontsize": "11", "shape": "box", "style": "rounded,filled", "color": _INK},
            edge_attr={"fontname": _FONT, "fontsize": "10", "color": _INK, "arrowsize": "0.7"},
        )

    def source(self) -> str:
        system, graph = self.system, self.graph
        graph.attr(label=self._caption(), labelloc="b", newrank="true")
        graph.node("start", "every frame", shape="plaintext", style="", height="0.25")
        for index, device in enumerate(system.devices):
            members = [number for number, node in enumerate(system.nodes) if node.device == device]
            if system.devices == [DEFAULT_DEVICE]:
                self._nodes(graph, members)
                continue
            with graph.subgraph(name=f"cluster_{index}") as cluster:
                label = f"<<b>{_text(device)}</b>>"
                cluster.attr(label=label, labelloc="b", labeljust="l", style="rounded", color=_QUIET, margin="12")
                self._nodes(cluster, members)
        for entry in system.entries:
            share = self.flows.get((None, entry), 0.0)
            self._edge("start", f"n{entry}", share, [f"<i>{percent(share)}</i>"] * (0 < share < 1 - 1e-9))
        for (parent, child), cost in system.edges.items():
            share = self.flows.get((parent, child), 0.0)
            toll = [f"cost {_text(amount(cost, system.unit))}"] * bool(cost and (share or len(system.edges) < 8))
            self._edge(f"n{parent}", f"n{child}", share, self._label(parent, child) + toll)
        return str(graph.source)

    def _nodes(self, graph: graphviz.Digraph, members: list[int]) -> None:
        """Each node has exits of its own, which spares the picture an edge from every node to one corner."""
        for number in members:
            node, share = self.system.nodes[number], self.runs[number]
            idle = f", idle {amount(node.idle, self.system.unit)}" * bool(node.idle)
            facts = [f"cost {amount(node.cost, self.system.unit)}{idle}", uncertainty(node.uncertainty)]
            facts.append(f"runs on {percent(share)}" if share else "never runs")
            label = _lines([f'<font point-size="14"><b>{_text(node.name)}</b></font>', *map(_text, facts)])
            unused = {"color": _UNUSED, "fontcolor": "#777777", "fillcolor": "white", "style": "rounded,filled,dashed"}
            graph.node(f"n{number}", label, **({"fillcolor": _FILL, "penwidth": "1.3"} if share else unused))
            for action, word, fill, ink in (
                (NEGATIVE, "negative", "white", _INK),
                (POSITIVE, "positive", _DETECT, "white"),
            ):
                if flow := self.flows.get((number, action), 0.0):
                    name = f"{word}{number}"
                    graph.node(name, word, shape="ellipse", fillcolor=fill, fontcolor=ink, height="0.3", margin="0.03")
                    self._edge(f"n{number}", name, flow, self._label(number, action))

    def _label(self, node: int, target: int) -> list[str]:
        share, conditions = self.flows.get((node, target), 0.0), self.conditions[node, target]
        if not share:
            return []
        if len(conditions) > _MOST_LINES:
            conditions = [*conditions[: _MOST_LINES - 1], f"and {len(conditions) - _MOST_LINES + 1} more"]
        return [*map(_text, conditions), f'<font color="{_QUIET}"><i>({percent(share)} of frames)</i></font>']

    def _edge(self, tail: str, head: str, share: float, lines: list[str]) -> None:
        style = {"penwidth": f"{0.7 + 5 * share**0.5:.2f}", "weight": "4"}
        if not share:
            style = {"color": _UNUSED, "fontcolor": "#777777", "style": "dashed", "penwidth": "0.6", "arrowsize": "0.5"}
        padded = [f"&#160;&#160;{line}" for line in lines]
        self.graph.edge(tail, head, _lines(padded, ' align="left"') if lines else None, **style)

    def _caption(self) -> str:
        solution, system, figures = self.solution, self.system, self.solution.design
        results = f"mean cost {amount(figures.cost, system.unit)}, misses {percent(figures.miss_rate)}"
        results += f", false alarms {percent(figures.false_alarm_rate)}"
        facts = [demands(solution), results, basis_note(system), mix(solution)]
        legend = [
            "<b>Legend</b>",
            "Belief is P(target present). An edge's interval is written to its right.",
            "Wider edges carry more frames. Dashed grey parts are never used.",
            "ε and ν are a node's uncertainty. Figures are for the design model.",
        ]
        cells = "".join(f'<tr><td align="left"><font point-size="9">{line}</font></td></tr>' for line in legend)
        box = f'<table border="1" color="{_UNUSED}" cellborder="0" cellspacing="0" cellpadding="2">{cells}</table>'
        title = f'<font point-size="15"><b>{_text(system.name)}</b></font>'
        return _lines(["&#160;", title, *(_text(fact) for fact in facts if fact), "&#160;", box])
