"""How time and memory grow with nodes and with rows. Each size is measured in a new process."""

import random
import tempfile
from pathlib import Path

from benchmarks.common import Findings, chain_spec, measured, write_rows

WIDTH = 10


def nodes() -> Findings:
    (small, _, _), (large, memory, gap) = (measured(layered_spec(count)) for count in (100, 1000))
    figures = f"{large:.1f} s against {small:.2f} s; {memory:.0f} MB; certified gap {gap:.3%}"
    yield (
        large / small <= 15 and memory < 1000 and gap < 1e-3,
        f"1,000 nodes take {large / small:.1f} times 100 ({figures})",
    )


def rows() -> Findings:
    found = []
    with tempfile.TemporaryDirectory() as folder:
        for count in (10_000, 100_000, 1_000_000):
            write_rows(Path(folder, "t.csv"), count)
            found.append(measured(chain_spec(f'data = "{folder}/t.csv"', declared=False)))
    (tiny, _, _), (small, little, _), (large, much, _) = found
    yield tiny < 0.3, f"10,000 rows are read, fitted and solved in {tiny:.2f} s"
    yield (
        large / small <= 12,
        f"a million rows take {large / small:.1f} times 100,000 ({large:.1f} s against {small:.2f} s)",
    )
    yield (
        much / little <= 12 and much < 1000,
        f"and {much / little:.1f} times the memory ({much:.0f} against {little:.0f} MB)",
    )


def layered_spec(count: int) -> str:
    """Layers of ten nodes with normal scores. Each node leads to three of the next layer, and may say positive."""
    chance = random.Random(0)
    entries = ", ".join(f"n{node}" for node in range(WIDTH))
    lines = [
        f"system layers {{ prior = 0.1; miss_cost = 3; lambda = 0.001; early_positive = true; entry = {entries} }}"
    ]
    for node in range(count):
        mean, first = chance.uniform(0.5, 2), (node // WIDTH + 1) * WIDTH
        cost = mean**2 * chance.uniform(0.5, 2)
        lines.append(f"node n{node} {{ cost = {cost}; absent = normal(0, 1); present = normal({mean}, 1) }}")
        lines += [f"n{node} -> n{first + (node + step) % WIDTH}" for step in (0, 1, 3) if first < count]
    return "\n".join(lines)
