"""The counter of events, against a plain loop and against timescoring."""

import numpy as np
import pytest

import gpgraph
from gpgraph.measure.events import targets_of
from gpgraph.measure.metrics import figures_seen
from gpgraph.measure.quick import Ledger
from gpgraph.program.interpreter import bins_of
from gpgraph.spec.problem import Stream
from gpgraph.tables.table import Ignored, Table

ABSENT, PRESENT, BEGINS, IGNORED = range(4)  # BEGINS is present, and a new event even if the frame before is present


def plain_count(streams, counting):
    """Each stream is a list of (kind, positive). Gives each event's delay or None, the repeats and the false alarms."""
    delays, repeats, false_alarms = [], 0, 0
    for frames in streams:
        events, absent = [], 0
        for time, (kind, _) in enumerate(frames):
            absent += kind == ABSENT
            if kind in (PRESENT, BEGINS):
                if events and (absent < counting.min_gap or (kind == PRESENT and not absent)):
                    events[-1][1] = time
                else:
                    events.append([time, time])
                absent = 0
        said, (before, after), used = [time for time, frame in enumerate(frames) if frame[1]], counting.collar, set()
        for a, b in events:
            last = b + after if counting.max_delay is None else min(b + after, a + counting.max_delay)
            catching = [time for time in said if a - before <= time <= last]
            delays.append(max(catching[0] - a, 0) if catching else None)
            used.update(catching[:1])
        for time in said:
            if frames[time][0] != IGNORED:
                excused = any(a - before <= time <= b + after for a, b in events)
                repeats += excused and time not in used
                false_alarms += not excused
    return delays, repeats, false_alarms


def counted(streams, counting):
    """As `plain_count`, by gpgraph."""
    kinds, said = np.array([frame for frames in streams for frame in frames]).T
    numbers, kept = np.repeat(np.arange(len(streams)), list(map(len, streams))), kinds != IGNORED
    ignored = Ignored(np.cumsum(kept)[~kept], {})
    table = Table("", kinds[kept] != ABSENT, {}, numbers[kept], splits=kinds[kept] == BEGINS, ignored=ignored)
    events = targets_of(table, counting).count(said[kept] > 0, said[~kept] > 0)
    delays = [int(delay) if caught else None for delay, caught in zip(events.delays, events.caught)]
    return delays, events.repeats, events.false_alarms


def test_counts_are_those_of_a_plain_loop():
    rng = np.random.default_rng(0)
    for _ in range(600):
        streams, shares = [], rng.dirichlet([4, 2, 0.5, 1])
        for _ in range(rng.integers(1, 4)):
            kinds = np.repeat(rng.choice(4, 8, p=shares), rng.integers(0, 4, 8)).tolist()
            kinds.append(int(rng.integers(3)))  # a table keeps no ignored row after a stream's last counted one
            streams.append(list(zip(kinds, rng.random(len(kinds)) < 0.2)))
        gap, before, after, delay = (rng.integers(5, size=4) * rng.integers(2, size=4)).tolist()
        counting = Stream(events=True, min_gap=gap, collar=(before, after), max_delay=rng.choice([None, delay]))
        assert counted(streams, counting) == plain_count(streams, counting), (streams, counting)


def test_counts_are_timescorings_where_positives_are_too_far_apart_for_it_to_merge():
    scoring, annotations = (pytest.importorskip(f"timescoring.{name}") for name in ("scoring", "annotations"))
    rng = np.random.default_rng(1)
    for _ in range(100):
        labels = np.repeat(np.arange(40) % 2 == rng.integers(2), rng.geometric(np.tile([0.15, 0.3], 20)))
        gap, before, after = rng.integers(5, size=3).tolist()
        positive = np.isin(np.arange(len(labels)), np.cumsum(rng.geometric(0.15, 40) + max(gap, 1)))
        theirs = scoring.EventScoring(
            annotations.Annotation(labels, 1),
            annotations.Annotation(positive, 1),
            scoring.EventScoring.Parameters(before, after, 0, len(labels), gap),
        )
        ours = targets_of(Table("", labels, {}), Stream(events=True, min_gap=gap, collar=(before, after)))
        events = ours.count(positive)
        assert (len(events.starts), events.caught.sum(), events.false_alarms) == (theirs.refTrue, theirs.tp, theirs.fp)


def visits(labels, scores, settings):
    """Solves for 40 visits that are all alike, with 50 quiet frames before each."""
    rng = np.random.default_rng(0)
    data = {
        "label": (["no"] * 50 + labels) * 40,
        "a": np.tile([0] * 50 + scores, 40) + rng.normal(size=40 * (50 + len(scores))),
    }
    text = f"""system door {{ count = events; miss_cost = 10; lambda = 0; holdoff = 20; {settings} }}
    node a {{ cost = 1 }}"""
    return gpgraph.solve(gpgraph.loads(text, data=data)), data


def test_an_alarm_on_an_ignored_frame_within_an_event_catches_it():
    policy, data = visits(["yes", "yes", "unsure", "yes"], [0, 0, 30, 30], 'ignore = "unsure"')
    for rows in (None, data):
        found = gpgraph.evaluate(policy, rows).to_dict()
        assert (found["miss_rate"]["observed"], found["false_alarm_rate"]["observed"]) == (0, 0)
    design = policy._solution
    quick, seen = Ledger.of(design.system, design.system.table), design.replay(design.system.table)
    assert (len(seen.events.starts), seen.events.delay()) == (40, 2)
    bins = np.array(bins_of(design.program, quick.feed.scores), np.uint16)
    assert vars(quick.figures(design.system, design.program, bins)) == pytest.approx(vars(figures_seen(seen)))


def test_a_score_that_peaks_after_each_event_catches_all_within_a_collar():
    policy, data = visits(["yes"] * 5 + ["no"] * 3, [0] * 5 + [30] * 3, "collar = 0, 6")
    found = gpgraph.evaluate(policy, data).to_dict()
    assert (found["miss_rate"]["observed"], found["false_alarm_rate"]["observed"]) == (0, 0)
