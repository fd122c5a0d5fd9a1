"""How often a stream's promise is broken on new streams, over many simulated worlds."""

from typing import Any

import numpy as np
from scipy.signal import lfilter

import gpgraph
from benchmarks.common import Findings, chain_spec
from gpgraph.measure.metrics import figures_seen
from gpgraph.tables import Table

_WORLDS = 60
_STREAMS, _FIELD_STREAMS, _FRAMES = 40, 800, 300  # in a training table and in the field, and in each stream
_FALSE_ALARMS = 0.004  # the cap, which allows about 40 in a training table
_MOST_BROKEN = 0.15  # the promise is at 90%, and so few worlds measure that to about 4%


def kept() -> Findings:
    """Solves a sheet in each world, and counts its errors on twenty times as many new streams."""
    used = []
    for world in range(_WORLDS):
        misses, field = (0.15, 0.25, 0.4)[world % 3], _streams(world, _FIELD_STREAMS)
        sheet = f"max_miss_rate = {misses}; max_false_alarm_rate = {_FALSE_ALARMS}; confidence = 90%"
        text = chain_spec(f'group = "clip"; memory = true; count = events; early_positive = true; {sheet}', False)
        try:
            policy = gpgraph.solve(gpgraph.loads(text.replace("lambda = 0.001;", ""), data=_streams(world, _STREAMS)))
        except gpgraph.SpecError:
            continue
        table = Table("field", field["label"], {name: field[name] for name in "abc"}, groups=field["clip"])
        found = figures_seen(policy._solution.replay(table))
        used.append([found.miss_rate / misses, found.false_alarm_rate / _FALSE_ALARMS])
    broken, (misses, alarms) = int((np.max(used, axis=1) > 1).sum()), np.mean(used, axis=0)
    said = f"{len(used)} of {_WORLDS} sheets built, and {broken} broke a cap"
    yield (
        broken <= _MOST_BROKEN * _WORLDS,
        f"{said}; they used {misses:.0%} of the misses and {alarms:.0%} of the alarms",
    )


def _streams(world: int, count: int) -> dict[str, Any]:
    """Events and streams vary in strength, noise is correlated, and decoys fool the cheaper scores most."""
    laws, random = np.random.default_rng(world), np.random.default_rng([world, count])
    length, events = laws.choice([3, 6, 15, 30]), laws.uniform(100, 300) / _STREAMS
    gap, decoys = max(_FRAMES / events - length, 4 * length), laws.uniform(0, 2)
    means, (of_event, of_stream) = np.sort(laws.uniform([0.8, 1.8, 3], [2.5, 3.5, 5.5])), laws.uniform(0.05, 0.35, 2)
    lasting, shared, heavy = laws.uniform(0, 0.9), laws.uniform(0, 0.6), laws.random() < 0.5

    labels, signal = np.zeros((count, _FRAMES), bool), np.zeros((3, count, _FRAMES))
    for stream in range(count):
        for start in random.integers(_FRAMES, size=random.poisson(decoys * _FRAMES / gap)):
            decoy = means * [1, 0.6, 0.25] * random.uniform(0.4, 1.1)
            signal[:, stream, start : start + 1 + int(random.exponential(length))] = decoy[:, None]
        start, gain = int(random.exponential(gap)), random.lognormal(0, of_stream / 2)
        while start < _FRAMES:
            end = start + max(int(random.gamma(3, length / 3)), 1)
            labels[stream, start:end] = True
            signal[:, stream, start:end] = means[:, None] * gain * random.lognormal(0, of_event)
            start = end + 1 + int(random.exponential(gap))
    size = 4, count, _FRAMES
    noise = 0.8 * random.standard_t(5, size) if heavy else random.standard_normal(size)
    noise = lfilter([np.sqrt(1 - lasting**2)], [1, -lasting], noise)
    scores = signal + np.sqrt(shared) * noise[3] + np.sqrt(1 - shared) * noise[:3]
    scores += random.normal(0, of_stream, (3, count, 1))
    columns = dict(zip("abc", scores.reshape(3, -1)))
    return {"label": labels.ravel(), "clip": np.repeat(np.arange(count), _FRAMES), **columns}
