"""The C header's flash, RAM and cycles, beside three hand-written `if`s."""

import os
import tempfile
from pathlib import Path

import numpy as np

import gpgraph
from benchmarks.boards import AVR, CORTEX_M0, MAIN, build, simulate
from benchmarks.common import Findings

FLASH, RAM, CYCLES = 1000, 48, 300  # for int16 scores and a tolerance of 2%, with no memory
COSTS = (1.35, 12.07, 211.8)  # the paper's
PRICES = (0.1, 0.3, 0.8)  # of running every node, as a share of the risk of never detecting

BY_HAND = """
#include <stdint.h>
volatile int16_t sensors[3];
int main(void)
{
    uint8_t positive = 0;
    for (;;) {
        *(volatile uint8_t *)0x3E = positive;
        positive = sensors[0] >= A && sensors[1] >= B && sensors[2] >= C;
    }
}
"""


def firmware() -> Findings:
    table = Path(os.environ.get("GPGRAPH_DATA", "")) / "tasks" / "gait.csv"
    if not table.exists():
        yield True, "skipped: GPGRAPH_DATA does not name a folder with tasks/gait.csv"
        return
    rows = np.loadtxt(table, delimiter=",", skiprows=1)
    labels, scores = rows[:, 0] == 1, np.rint(rows[:, 1:4] * 500).astype("<i2")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def measured(main: str, frames: np.ndarray, *flags: str) -> tuple[bool, str]:
            (folder / "main.c").write_text(main)
            arm, avr = (build(board, folder, *flags, "main.c") for board in (CORTEX_M0, AVR))
            run = simulate(folder, frames)
            cycles = np.array([frame.cycles for frame in run])
            text = (
                f"ATmega328P {avr.flash:,} B flash, {avr.ram} B RAM and {run[-1].stack} B stack, {cycles.mean():.0f} "
                f"cycles a frame ({cycles.min()} to {cycles.max()}); Cortex-M0 {arm.flash:,} B flash, {arm.ram} B RAM"
            )
            return avr.flash <= FLASH and avr.ram <= RAM and cycles.mean() <= CYCLES, text

        def generated(price: float, settings: str, score: str = "int16", *flags: str) -> tuple[bool, str]:
            miss = 1 / (3 * labels.mean())
            system = f"system demo {{ miss_cost = {miss}; lambda = {price / 3 / sum(COSTS)}; {settings} }}"
            nodes = (f"node {node} {{ cost = {cost}; score = {score} }}" for node, cost in zip("abc", COSTS))
            data = {"label": labels, **dict(zip("abc", scores.T))}
            policy = gpgraph.solve(gpgraph.loads("\n".join([system, *nodes, "a -> b -> c"]), data=data))
            (folder / "demo.h").write_text(gpgraph.emit(policy, "c"))
            return measured(MAIN, scores if score == "int16" else scores.astype("<f4"), *flags)

        cuts = (f"-D{name}={cut:.0f}" for name, cut in zip("ABC", np.quantile(scores[labels], 0.05, axis=0)))
        yield True, f"three ifs: {measured(BY_HAND, scores, *cuts)[1]}"
        for price in PRICES:
            met, text = generated(price, "tolerance = 2%")
            yield met, f"int16, tolerance 2%, price {price}: {text}"
        yield (
            True,
            f"the same at 0.3, with no counts: {generated(0.3, 'tolerance = 2%', 'int16', '-DDEMO_COUNTS=0')[1]}",
        )
        yield True, f"the same at 0.3, with memory: {generated(0.3, 'tolerance = 2%; memory = true')[1]}"
        yield True, f"float, no tolerance: {generated(0.3, '', 'float')[1]}"
