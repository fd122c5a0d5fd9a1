"""Timing, and the inputs that several benchmarks share."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from gpgraph.base.arrays import Bools, Floats

Findings = Iterator[tuple[bool, str]]  # whether a target is met, and the figures

THREE_BY_100 = Path(__file__).parent.parent / "tests" / "cases" / "three_by_100.gp"
MEANS = (1.5, 2.2, 3.5)


def fastest(repeats: int, *works: Callable[[], object]) -> list[float]:
    """The least time of each. They take turns, so that a busy machine slows all alike."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(repeats):
        for work, taken in zip(works, times):
            start = time.perf_counter()
            work()
            taken.append(time.perf_counter() - start)
    return [min(taken) for taken in times]


def chain_spec(settings: str, declared: bool) -> str:
    lines = [f"system chain {{ miss_cost = 3; lambda = 0.001; {settings} }}", "a -> b -> c"]
    for name, cost, mean in zip("abc", (1, 10, 200), MEANS):
        distributions = f"absent = normal(0, 1); present = normal({mean}, 1)" * declared
        lines.append(f"node {name} {{ cost = {cost}; {distributions} }}")
    return "\n".join(lines)


def chain_rows(count: int, correlation: float = 0.0) -> tuple[Bools, Floats]:
    rng = np.random.default_rng(0)
    labels = rng.random(count) < 0.1
    noise = correlation**0.5 * rng.normal(size=(count, 1)) + (1 - correlation) ** 0.5 * rng.normal(size=(count, 3))
    return labels, noise + np.outer(labels, MEANS)


def write_rows(path: Path, count: int) -> None:
    np.savetxt(path, np.column_stack(chain_rows(count, 0.5)), "%.9g", ",", header="label,a,b,c", comments="")
