"""Policies trained on staged events, with their summaries beside what the generated C does on a real day."""

from itertools import cycle, product

import gpgraph
from benchmarks.common import Findings
from benchmarks.staged import LAYOUTS, real_day, run_in_c, spec_text, staged

_TOLERANCE = 0.07
_EVENTS = 20_000  # in the training table, and in a second for `evaluate`. With fewer, chance alone would pass 7%
_DAY = 10_000_000  # frames
_SETTINGS = ("", "holdoff = 20 s", "memory = true", "memory = true; holdoff = 20 s")


def figures() -> Findings:
    """Tries every layout with every setting, at priors 10, 100 and 1,000 times rarer in turn.

    Battery life is the battery over the cost, so it errs as the cost does. A figure has the sampling error of its
    table, so it passes if it is within 7% or if its 95% interval holds the truth.
    """
    for seed, ((layout, settings), rarer) in enumerate(zip(product(LAYOUTS, _SETTINGS), cycle((10, 100, 1000)))):
        text = spec_text(layout, rarer, f"miss_cost = {30 * rarer}; lambda = 0.02 / mJ; {settings}")
        policy = gpgraph.solve(gpgraph.loads(text, data=staged(layout, _EVENTS, seed)))
        truth, expected = run_in_c(policy, *real_day(layout, rarer, _DAY, 100 + seed)), policy.to_dict()["expected"]
        weighted = gpgraph.evaluate(policy, staged(layout, _EVENTS, 200 + seed)).to_dict()["at_prior"]
        met, said = True, []
        for name in ("cost", "false_alarm_rate"):
            real, alone = getattr(truth, name), weighted["measures"][name]
            for title, value, (low, high) in (
                (name, expected[name]["value"], expected[name]["interval"]),
                ("by evaluate", alone["observed"], alone["interval"]),
            ):
                met &= abs(value / real - 1) <= _TOLERANCE or low <= real <= high
                said.append(f"{title} {value / real - 1:+.1%} ({low / real - 1:+.0%} to {high / real - 1:+.0%})")
        yield met, f"{layout}, {rarer:,} times rarer, {settings or 'plain'}: {'; '.join(said)}"
