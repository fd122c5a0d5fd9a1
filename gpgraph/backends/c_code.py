"""The parts of a C header that differ with the policy: its tables, and a function for each node and block."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from gpgraph.backends.blocks import Block, Flow, Test, blank_bin, missing_marks
from gpgraph.backends.c_types import Types, signed
from gpgraph.backends.ranges import Move
from gpgraph.backends.words import Names, chance
from gpgraph.base.formatting import c_identifier
from gpgraph.base.rendering import indented
from gpgraph.program.form import Program
from gpgraph.program.rule import POSITIVE, Rule

_MOST_COMPARED = 2  # edges or cuts: with more, a search of a table is smaller


class Table(NamedTuple):
    type: str
    literals: list[str]


class Code:
    """Each method gives C, and notes in `tables` those that it reads."""

    def __init__(self, program: Program, flow: Flow, types: Types, name: str) -> None:
        self.program, self.flow, self.types, self.name = program, flow, types, name
        self.tables: dict[str, Table] = {}
        self._names, self._marks = Names(), missing_marks(program)
        self._split = program.device is not None
        self.reread = {node for block in flow.blocks.values() for node, _ in block.move.earlier}
        self.deferred = {number: block for number, block in flow.blocks.items() if self._defers(block)}

    def table(self, kind: str, owner: str, values: Sequence[Any], ctype: str, literal: Callable[[Any], str]) -> str:
        name = f"{self.name}_{self._names(kind, owner, values)}_"
        self.tables.setdefault(name, Table(ctype, [literal(value) for value in values]))
        return name

    def entry(self, kind: str, owner: str, values: Sequence[int], index: str, ctype: str | None = None) -> str:
        """An expression for `values[index]`."""
        if len(set(values)) == 1:
            return str(values[0])
        table = self.table(kind, owner, values, ctype or signed(values), str)
        return f"{self.name}_{self.tables[table].type.removesuffix('_t')}_({table} + {index})"

    def of_mode(self, field: str, index: str = "state->mode_") -> str:
        values = [getattr(mode, field) for mode in self.program.modes]
        ctype = {"belief": self.types.belief, "drift": None}.get(field, self.types.sleep)
        return self.entry(field, "by_mode", values, index, ctype)

    def constant(self, node: int) -> str:
        return f"{self.name.upper()}_NODE_{c_identifier(self.program.features[node].name).upper()}"

    def binning(self, node: int) -> str:
        """An expression for the bin of `score`."""
        feature, types = self.program.features[node], self.types
        edges = feature.bin_edges
        if len(edges) <= _MOST_COMPARED:
            found = "".join(f"{self._under(edge)} ? {at} : " for at, edge in enumerate(edges)) + str(len(edges))
        else:
            table = self.table("edges", feature.name, edges, types.score, types.edge)
            found = f"{self.name}_search_score_({table}, {len(edges)}, score)"
        return found if types.integral else f"{self.name}_missing_(score) ? {blank_bin(feature)} : {found}"

    def bin_of(self, node: int, score: str = "score") -> str:
        return f"{self.name}_bin_{c_identifier(self.program.features[node].name)}_({score})"

    def evidence(self, node: int, table: Sequence[int], index: str) -> str:
        return self.entry("evidence", self.program.features[node].name, table, index)

    def go(self, target: int) -> str:
        """An expression that makes a block or an exit the next, and whose value is what the caller is told."""
        if target < 0:
            return f"{self.name}_end_(state, {self.name.upper()}_{'POSITIVE' if target == POSITIVE else 'NEGATIVE'})"
        own = self.flow.blocks.get(target)
        node = own.move.node if own else self.program.stages[target].node
        return f"{self.name}_{'go' if own else 'hand'}_(state, {target}, {self.constant(node)})"

    def entering(self) -> Iterator[str]:
        """The end of `start`, for a frame that is awake."""
        for index, limit in enumerate((*self.program.phase_limits, None)):
            entries = [self.flow.entries[mode.entries[index]] for mode in self.program.modes]
            *others, last = dict.fromkeys(entries)
            entry = self.entry("entry", "by_mode", entries, "state->mode_")
            lines = [f"if ({entry} == {other}) return {self.go(other)};" for other in others]
            lines.append(f"return {self.go(last)};")
            yield from lines if limit is None else _braced(f"if (state->phase_ < {limit}u)", lines)

    def body(self, number: int, block: Block) -> Iterator[str]:
        move, memory = block.move, self.program.remembers
        weighing = list(self._weighing(block))
        deferred = ["state->score_ = score;", f"state->deferred_ = {number + 1};"]
        if memory:
            yield "int next;"
        if number not in self.deferred:
            yield from weighing
        for place, target in enumerate(block.targets):
            lines = [] if number not in self.deferred else deferred if target < 0 else weighing
            lines = [*lines, f"{'next =' if memory else 'return'} {self.go(target)};"]
            chained = "else " * (memory and place > 0)
            if place < len(block.tests):
                test = block.tests[place]
                remark = f" /* {chance(self.program, test.value)} */" * (test.subject == "belief")
                yield from _braced(f"{chained}if ({self._test(move, test)}{remark})", lines)
            else:
                yield from _braced("else", lines) if chained else lines
        if memory:
            yield f"if (next < 0) {self.name}_carry_(state, {self._carried(move.node, move.carry)});"
            yield "return next;"

    def _defers(self, block: Block) -> bool:
        """Whether a frame that ends in this block leaves its score unweighed, in case nobody asks for the belief."""
        searched = len(self.program.features[block.move.node].bin_edges) > _MOST_COMPARED
        plain = block.in_scores and block.move.base is None and not self.program.remembers
        return searched and plain and min(block.targets) < 0 and block.move.first

    def _weighing(self, block: Block) -> Iterator[str]:
        move, types, feature = block.move, self.types, self.program.features[block.move.node]
        index = self.bin_of(move.node)
        kept = self._split or move.node in self.reread
        scored = move.base is not None and not types.integral and feature.blank is None
        if kept or scored or any(test.subject == "gate" for test in block.tests):
            yield f"const int bin = {index};"
            index = "bin"
        if kept:
            mark = self._marks[move.node]
            marked = "bin" if mark == feature.bins or types.integral else f"(bin == {feature.bins} ? {mark} : bin)"
            yield f"state->bins_[{self.constant(move.node)}] = ({types.bin}){marked};"
        own = self.evidence(move.node, move.table, index)
        if move.base is None:
            yield f"state->belief_ = ({types.belief})(state->belief_ + {own});"
            return
        start = self.of_mode("belief", "state->origin_" if self._split else "state->mode_")
        terms = [self.evidence(node, table, f"state->bins_[{self.constant(node)}]") for node, table in move.earlier]
        lines = [f"{types.sum} move = ({types.sum}){move.base} - state->belief_;"]
        lines += [f"move += {term};" for term in (start, *terms, own) if term != "0"]
        limits = ((move.low, "<"), (move.high, ">"))
        lines += [f"if (move {sign} {limit}) move = {limit};" for limit, sign in limits if limit is not None]
        lines.append(f"state->belief_ = ({types.belief})(state->belief_ + move);")
        yield from _braced(f"if (bin != {feature.bins} /* missing */)", lines) if scored else lines

    def _test(self, move: Move, test: Test) -> str:
        if move.gate and test.subject == "gate":
            return f"bin >= {move.gate.first} && bin <= {move.gate.last}"
        if test.subject == "belief":
            return f"state->belief_ {test.relation} {test.value}"
        if test.relation == "missing":
            return f"{self.name}_missing_(score)"
        return self._under(test.value) if test.relation == "<" else self._reaches(test.value)

    def _under(self, edge: float) -> str:
        if self.types.integral:
            return f"score < {self.types.edge(edge)}" if edge > self.types.lowest else "0"
        return f"{self.name}_under_(score, {self.types.edge(edge)})"

    def _reaches(self, edge: float) -> str:
        if self.types.integral:
            return f"score >= {self.types.edge(edge)}" if edge > self.types.lowest else "1"
        return f"{self.name}_reaches_(score, {self.types.edge(edge)})"

    def _carried(self, node: int, carry: Rule) -> str:
        """An expression for the mode that the belief picks."""
        if len(carry.cuts) <= _MOST_COMPARED:
            tests = (f"state->belief_ < {cut} ? {mode} : " for cut, mode in zip(carry.cuts, carry.actions))
            return f"({self.types.mode})({''.join(tests)}{carry.actions[-1]})"
        name = self.program.features[node].name
        cuts = self.table("cuts", name, carry.cuts, self.types.belief, str)
        place = f"{self.name}_search_belief_({cuts}, {len(carry.cuts)}, state->belief_)"
        return self.entry("carry", name, carry.actions, place, self.types.mode)


def _braced(head: str, lines: list[str]) -> list[str]:
    return [f"{head} {lines[0]}"] if len(lines) == 1 else [f"{head} {{", *indented(lines), "}"]
