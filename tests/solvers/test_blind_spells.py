import json

import numpy as np
import pytest
from pytest import approx

import gpgraph
from gpgraph.measure.metrics import meets
from gpgraph.program.interpreter import bins_of, interpret
from gpgraph.solvers import prepare, solve
from gpgraph.solvers.planning import planned
from tests.c_harness import compile_c
from tests.solvers.simulation import bursts, misses
from tests.support import ROOT, chain, detector_of, module_of, shell

STORED = ROOT / "tests" / "stored"
CLIPPED = "epsilon = 0.02; nu = 0.02"  # the first node's highest scores are then one bin, which a budget must share


@pytest.mark.parametrize(
    ("system", "node"),
    [
        ("budget = 0.08; memory = true", ""),
        ("max_miss_rate = 10%; max_false_alarm_rate = 70%; early_positive = true; memory = true", ""),
        ("budget = 1.5; holdoff = 5", CLIPPED),
        ("lambda = 0.01; max_miss_rate = 60%; holdoff = 5; count = events", CLIPPED),
    ],
)
def test_new_detectors_see_at_once_and_keep_the_figures_on_short_streams(system, node):
    problem = gpgraph.loads(chain((1.5, 3.5), (1, 20), f"duration = 20; {system}", f"bins = 20; {node}", prior=0.05))
    mixed, found = planned(problem, prepare(problem)), solve(problem)
    assert len(mixed.mix) > 1
    assert meets(problem, found.worst_case, problem.caps)
    assert found.objective <= 1.02 * mixed.objective

    certain = interpret(found.program, bins_of(found.program, np.full((2, 5000), 9.0)))
    assert np.diff(np.flatnonzero(np.r_[True, certain.positive, True])).max() <= 20

    labels, scores = bursts(1_000_000, prior=0.05, duration=20, means=(1.5, 3.5))
    trace = interpret(found.program, bins_of(found.program, scores.T), np.arange(len(labels)) % 1000 == 0)
    missed, targets = (misses(labels, said, problem.events).sum() for said in (trace.positive, labels & False))
    expected = found.nominal.cost, 1 - found.nominal.miss_rate
    # With memory, a new detector looks on its first frame, which is one look more than the long run has.
    assert (trace.cost.mean(), 1 - missed / targets) == approx(expected, rel=0.2 if problem.memory else 0.04)


@pytest.fixture(scope="module")
def corrected():
    return gpgraph.solve(gpgraph.load(STORED / "blind.gp"))


def test_the_released_policy_s_saved_state_still_loads_in_python(corrected):
    saved, detector = (STORED / "blind_state.json").read_text(), detector_of(module_of(corrected))
    detector.restore_state(saved)
    assert json.loads(detector.save_state())["runs"] == json.loads(saved)["runs"]
    assert detector.decide([9.0, 9.0]).positive
    with pytest.raises(ValueError, match="checksum"):
        detector.restore_state(saved.replace("1100", "1101"))


def test_the_released_policy_s_saved_state_still_loads_in_c(corrected, tmp_path):
    saved = ", ".join(map(str, bytes.fromhex((STORED / "blind_state.hex").read_text())))
    main = f"""#include <stdio.h>
    #include "demo.h"
    int main(void) {{
        const unsigned char saved[] = {{{saved}}};
        demo_state state;
        if (!demo_restore(&state, saved, sizeof saved)) printf("%u", state.frames);
        return demo_start(&state);
    }}"""
    assert shell(compile_c(tmp_path, corrected, main, [])) == "1100"
