"""python -m benchmarks [NAME...]"""

import sys

from benchmarks import (
    firmware,
    memory,
    menus,
    peers,
    promises,
    real_day,
    runtime,
    scaling,
    sheet,
    sheet_promises,
    unlabelled,
)

BENCHMARKS = {
    "storm": peers.storm,
    "grid": peers.grid,
    "nodes": scaling.nodes,
    "rows": scaling.rows,
    "menus": menus.declared,
    "fitted-menus": menus.fitted,
    "confidence": promises.speed,
    "coverage": promises.coverage,
    "promises": promises.kept,
    "unlabelled": unlabelled.promises,
    "real-day": real_day.figures,
    "sheet": sheet.solving,
    "sheet-promises": sheet_promises.kept,
    "loop": sheet.replaying,
    "sheet-rows": sheet.scaling,
    "demo": promises.demo,
    "memory": memory.declared,
    "fitted-memory": memory.fitted,
    "decide": runtime.decide,
    "batch": runtime.batch,
    "startup": runtime.startup,
    "drift": runtime.drift,
    "firmware": firmware.firmware,
    "sketch": firmware.sketch,
}

if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
    sys.exit(f"there is no benchmark named {min(unknown)}; choose from {', '.join(BENCHMARKS)}")
missed = 0
for name in sys.argv[1:] or BENCHMARKS:
    for met, line in BENCHMARKS[name]():
        print(f"{'met   ' if met else 'MISSED'} {name:8} {line}", flush=True)
        missed += not met
sys.exit(1 if missed else 0)
