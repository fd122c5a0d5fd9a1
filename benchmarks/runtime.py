"""The generated module beside a hand-written cascade, and the command beside its imports."""

import subprocess
import sys
import tempfile
from bisect import bisect_right
from collections.abc import Callable
from functools import partial
from math import exp, isnan
from operator import itemgetter
from pathlib import Path
from types import ModuleType
from typing import Any

import gpgraph
from benchmarks.common import Findings, chain_rows, chain_spec, fastest, write_rows

BY_PLACE = {name: itemgetter(place) for place, name in enumerate("abc")}
BY_COLUMN = {name: itemgetter((slice(None), place)) for place, name in enumerate("abc")}


def decide() -> Findings:
    module, frames = _module(chain_spec("prior = 0.1", declared=True)), chain_rows(100_000)[1].tolist()
    generated, by_hand = module.Detector(BY_PLACE).decide, _cascade(module)
    assert list(map(generated, frames)) == list(map(by_hand, frames))
    ours, theirs = (
        t / len(frames) for t in fastest(9, partial(_loop, generated, frames), partial(_loop, by_hand, frames))
    )
    yield (
        ours / theirs <= 1.5,
        f"{ours / theirs:.2f} times a hand-written cascade ({ours * 1e9:.0f} against {theirs * 1e9:.0f} ns)",
    )


def batch() -> Findings:
    with tempfile.TemporaryDirectory() as folder:
        write_rows(Path(folder, "t.csv"), 10_000)
        correlated = _module(chain_spec(f'data = "{folder}/t.csv"', declared=False))
    scores = chain_rows(200_000)[1]
    for kind, module in (
        ("independent", _module(chain_spec("prior = 0.1", declared=True))),
        ("correlated", correlated),
    ):
        detector = module.Detector(BY_PLACE)
        works = partial(detector.decide_batch, scores, BY_COLUMN), partial(_loop, detector.decide, scores.tolist())
        ours, looped = (seconds / len(scores) for seconds in fastest(9, *works))
        times = f"{ours * 1e9:.0f} against {looped * 1e9:.0f} ns"
        yield looped / ours >= 20, f"{kind}: {looped / ours:.1f} times faster than a loop over decide ({times})"


def startup() -> Findings:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "chain.gp").write_text(chain_spec("prior = 0.1", declared=True))
        commands = (["-m", "gpgraph", "build", "chain.gp"], ["-c", "import networkx, lark, numpy, jinja2, graphviz"])
        run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        ours, imports = fastest(11, *(partial(run, [sys.executable, *command]) for command in commands))
    yield (
        ours / imports <= 2,
        f"build takes {ours / imports:.2f} times the core imports ({ours:.2f} against {imports:.2f} s)",
    )


def drift() -> Findings:
    """Not speed, but also a ratio: risk after a drift, over that of the fixed policy with none."""
    text, (labels, scores), settled = chain_spec("prior = 0.1", declared=True), chain_rows(300_000), slice(20_000, None)

    def risk(adaptive: bool, gain: float, offset: float) -> float:
        made = _module(text, adaptive).Detector(BY_COLUMN).decide_batch(scores * gain + offset)
        return float((0.001 * made.cost + 3 * (labels & ~made.positive) + (~labels & made.positive))[settled].mean())

    best = risk(False, 1, 0)
    for gain, offset, target in ((1, 0, 1.05), (1.5, 1, 1.1), (0.5, -1, 1.1), (10, 50, 1.1)):
        ours, fixed = (risk(adaptive, gain, offset) / best for adaptive in (True, False))
        yield ours <= target, f"gain {gain}, offset {offset}: adaptive {ours:.3f}, fixed {fixed:.2f}"


def _module(text: str, adaptive: bool = False) -> Any:
    module = sys.modules["chain"] = ModuleType("chain")
    exec(gpgraph.emit(gpgraph.solve(gpgraph.loads(text)), adaptive=adaptive), vars(module))
    return module


def _loop(work: Callable[[Any], object], frames: list[Any]) -> None:
    for frame in frames:
        work(frame)


def _cascade(module: Any) -> Callable[[Any], Any]:
    """The three-node chain as one would write it: unrolled, with the module's tables and its Decision."""
    (a, b, c), (edges_a, edges_b, edges_c) = BY_PLACE.values(), module._BIN_EDGES.values()
    (table_a, (cut_a,)), (table_b, (cut_b,)), (table_c, (cut_c,)) = (stage[1:3] for stage in module._STAGES.values())
    prior, scale, decision = module._PRIOR_LOG_ODDS, module._SCALE, module.Decision

    def by_hand(frame: Any) -> Any:
        belief = 0
        missing: tuple[str, ...] = ()
        if isnan(score := a(frame)):
            missing += ("a",)
        else:
            belief += table_a[bisect_right(edges_a, score)]
        if belief < cut_a:
            return decision(False, 1 / (1 + exp(-(prior + belief / scale))), ("a",), 1.0, missing, None)
        if isnan(score := b(frame)):
            missing += ("b",)
        else:
            belief += table_b[bisect_right(edges_b, score)]
        if belief < cut_b:
            return decision(False, 1 / (1 + exp(-(prior + belief / scale))), ("a", "b"), 11.0, missing, None)
        if isnan(score := c(frame)):
            missing += ("c",)
        else:
            belief += table_c[bisect_right(edges_c, score)]
        return decision(
            belief >= cut_c, 1 / (1 + exp(-(prior + belief / scale))), ("a", "b", "c"), 211.0, missing, None
        )

    return by_hand
