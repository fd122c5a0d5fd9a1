"""How the time to solve `any(...)` grows with its nodes, beside the three-node chain of the same kind."""

import tempfile
from pathlib import Path
from string import ascii_lowercase

import numpy as np

from benchmarks.common import Findings, chain_spec, measured, write_rows

ROWS = 10_000


def declared() -> Findings:
    chain = measured(chain_spec("prior = 0.1", declared=True), repeats=20).seconds
    for count in (4, 6, 8, 10, 12):
        seconds, megabytes, gap = measured(_menu_spec(count, "prior = 0.1", declared=True))
        met = megabytes < 1000 and gap < 1e-3 and (count > 10 or seconds / chain <= 5000)
        figures = f"{seconds:.2f} s; {megabytes:.0f} MB; certified gap {gap:.3%}"
        yield met, f"{count} declared nodes take {seconds / chain:,.0f} times the chain ({figures})"


def fitted() -> Findings:
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "t.csv")
        write_rows(table, ROWS)
        chain = measured(chain_spec(f'data = "{table}"', declared=False), repeats=5).seconds
        for count in (4, 6, 8, 10):
            write_rows(table, ROWS, _means(count))
            seconds, megabytes, _ = measured(_menu_spec(count, f'data = "{table}"', declared=False), repeats=1)
            met = megabytes < 1000 and (count > 8 or seconds / chain <= 300)
            figures = f"{seconds:.1f} s; {megabytes:.0f} MB"
            yield met, f"{count} fitted nodes take {seconds / chain:,.0f} times the chain ({figures})"


def _means(count: int) -> list[float]:
    return np.linspace(1, 2.8, count).tolist()


def _menu_spec(count: int, settings: str, declared: bool) -> str:
    """Better nodes are dearer, so that most are worth running on some frames."""
    names = ascii_lowercase[:count]
    lines = [f"system menu {{ miss_cost = 3; lambda = 0.001; {settings} }}", f"any({', '.join(names)})"]
    for name, cost, mean in zip(names, np.geomspace(1, 50, count), _means(count)):
        distributions = f"absent = normal(0, 1); present = normal({mean}, 1)" * declared
        lines.append(f"node {name} {{ cost = {cost}; {distributions} }}")
    return "\n".join(lines)
