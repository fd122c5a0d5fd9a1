"""The family of policies that is searched: a skeleton, and a few numbers that tune it.

The parameters move the skeleton's cuts, and say what a frame that ends at belief z leaves to the frames after it:

    sleep  = quiet_sleep * ramp(low + sleep_margin - z)    after a negative, where ramp(x) = 1 - exp(-max(x, 0) / 2)
             alarm_sleep * ramp(z - high + alarm_margin)   after a positive, and no less than the holdoff
    waking = keep * z, moved sleep + 1 frames toward the prior by a Markov chain, plus `alarm_bias` after a positive

Those are the shapes that the optimum has where scores are independent in time. Real scores are not, and `keep` tempers
them. Beliefs are grouped into a few bands on each side of the cuts, and each band leads to one mode.

A policy may also *debounce*: a frame that passes `high` by less than `debounce` nats is positive only if the last frame
that ran passed too. That rejects spikes, which no sum of beliefs can. `debouncing.py` has the steps that it needs.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gpgraph.base.arrays import Bools, Floats
from gpgraph.base.compiling import compiled
from gpgraph.evidence.model import SCALE
from gpgraph.program.machine import Machine
from gpgraph.solvers.search.levels import LEVELS


class Parameters(NamedTuple):
    """Cuts move by levels, beliefs are in nats, and times are log(1 + frames). Zeros give the skeleton's policy."""

    accept: float = 0.0  # moves every cut from which a frame is positive
    entry_low: float = 0.0  # these four move one cut of the entry, or of every other step that leads on
    inner_low: float = 0.0
    entry_high: float = 0.0
    inner_high: float = 0.0
    keep: float = 0.0  # the share of the belief that is remembered
    persistence: float = 0.0  # the log of the chain's duration over the events'
    quiet_sleep: float = 0.0  # after the entry's negative
    later_sleep: float = 0.0  # the same after any other step's
    sleep_margin: float = 0.0
    alarm_sleep: float = 0.0
    alarm_margin: float = 0.0
    alarm_bias: float = 0.0
    band: float = 0.0  # the log of the bands' width
    warm_bias: float = 0.0  # added to the next frame's belief where a node with a start-up cost has run
    debounce: float = 0.0


class Setting(NamedTuple):
    """What turning parameters into a policy needs to know of the problem."""

    places: np.ndarray  # of PLACE, by stage
    prior: float
    duration: float
    memory: bool
    holdoff: int
    holds: bool  # whether the sleep after a positive goes on saying positive
    longest_sleep: float  # after the entry's negative
    longest_later_sleep: float  # after anything else
    splits: Floats  # by interval of the machine: the belief at which one child gives way to the next


ENTRY, INNER, LAST, FIXED = range(4)  # which parameters move a place's cuts
PLACE = np.dtype(
    [
        ("tier", np.int64),
        ("children", np.int64),  # how many intervals of its rule go on
        ("low", np.float64),
        ("high", np.float64),
        ("may_stop", np.bool_),  # as negative. Where a threshold is published, nothing else may stop the frame
        ("may_accept", np.bool_),
        ("may_debounce", np.bool_),
        ("warm", np.bool_),
        ("beliefs", np.float64, len(LEVELS)),  # in nats, by level
    ]
)

# Where the bands end, in nats from the cut. They widen with distance, since less hangs on a belief that is far from it.
BELOW = (7.5, 5.5, 4.0, 2.75, 1.75, 0.75, 0.0)
ABOVE = (0.0, 1.25, 3.0)
PENDING = len(BELOW)  # the band between them, of frames that wait to be confirmed
BANDS = len(BELOW) + 1 + len(ABOVE)
FAR = 2.0**20  # nats: a cut that no belief reaches
_OUTERMOST = 2.0  # nats: the width that a band with no end is taken to have
_RAMP = 2.0  # nats
_SUREST = 12.0  # nats: no frame's evidence is trusted further than this into the next
# Remembered beliefs, and the logs of sleeps, are rounded so that bands share modes. Finer ones made no policy better.
_GRAIN = 0.5
_SLEEP_GRAIN = 0.25

(
    _ACCEPT, _ENTRY_LOW, _INNER_LOW, _ENTRY_HIGH, _INNER_HIGH, _KEEP, _PERSISTENCE, _QUIET_SLEEP, _LATER_SLEEP,
    _SLEEP_MARGIN, _ALARM_SLEEP, _ALARM_MARGIN, _ALARM_BIAS, _BAND, _WARM_BIAS, _DEBOUNCE,
) = range(len(Parameters._fields))  # fmt: skip


def debounces(population: Floats) -> Bools:
    """Says which rows of parameters wait for a second frame often enough to matter."""
    return population[:, _DEBOUNCE] > 1.0


@compiled
def tune(machine: Machine, setting: Setting, values: Floats) -> None:
    """Writes the policy of these parameters into the machine's rules and modes."""
    width, count = math.exp(values[_BAND]), len(setting.places)
    for number in range(count):
        place = setting.places[number]
        low, high = _cuts(place, values)
        waiting = max(values[_DEBOUNCE], 0.0) * place["may_debounce"]
        _set_stage(machine, setting, number, low, high, high + waiting, width)
        if len(machine.stages) > count:
            _set_stage(machine, setting, count + number, low, high, high, width)

        edge = max(low, -_SUREST)  # of the bands
        longest = math.log1p(setting.longest_later_sleep if number else setting.longest_sleep)
        most = math.expm1(min(max(values[_LATER_SLEEP if number else _QUIET_SLEEP], 0.0), longest))
        for band in range(len(BELOW)):
            belief = edge - width * (BELOW[band] + (BELOW[band - 1] if band else BELOW[0] + _OUTERMOST)) / 2
            sleep = most * _ramp(edge + values[_SLEEP_MARGIN] - belief)
            _set_mode(machine, setting, values, number, band, belief, sleep)

        _set_mode(machine, setting, values, number, PENDING, high + min(waiting, _OUTERMOST) / 2, 0.0)

        most = math.expm1(min(max(values[_ALARM_SLEEP], 0.0), math.log1p(setting.longest_later_sleep)))
        for band in range(len(ABOVE)):
            middle = (ABOVE[band] + (ABOVE[band + 1] if band + 1 < len(ABOVE) else ABOVE[band] + _OUTERMOST)) / 2
            sleep = most * _ramp(middle + values[_ALARM_MARGIN])
            _set_mode(machine, setting, values, number, PENDING + 1 + band, high + middle, sleep)


@compiled
def _set_stage(
    machine: Machine, setting: Setting, number: int, low: float, high: float, sure: float, width: float
) -> None:
    """Writes where a stage's intervals end. Beliefs from `high` to `sure` wait to be confirmed."""
    place, stage = setting.places[number % len(setting.places)], machine.stages[number]
    intervals, rule, carry = machine.intervals, stage["rule"], stage["carry"]
    stop = low if place["may_stop"] else -FAR
    accept = high if place["children"] else stop
    intervals[rule]["end"] = math.ceil(stop * SCALE)
    for child in range(rule + 1, rule + 1 + place["children"]):
        intervals[child]["end"] = math.ceil(min(max(setting.splits[child], stop), accept) * SCALE)
    intervals[rule + 1 + place["children"]]["end"] = math.ceil((sure if sure > high else accept) * SCALE)

    for band in range(len(BELOW)):
        end = min(max(low, -_SUREST) - width * BELOW[band], high) if BELOW[band] else high
        intervals[carry + band]["end"] = math.ceil(end * SCALE)
    for band in range(len(ABOVE)):
        intervals[carry + PENDING + band]["end"] = math.ceil(max(high + ABOVE[band], sure) * SCALE)


@compiled
def _cuts(place: np.void, values: Floats) -> tuple[float, float]:
    """Where the place stops saying negative, and where it starts saying positive, in nats."""
    if place["tier"] == FIXED:
        return place["high"], place["high"]
    accept = place["high"] + values[_ACCEPT]
    if place["tier"] == LAST:
        return _belief_at(place, accept), _belief_at(place, accept)
    high = _belief_at(place, accept + values[_ENTRY_HIGH + place["tier"]]) if place["may_accept"] else FAR
    return min(_belief_at(place, place["low"] + values[_ENTRY_LOW + place["tier"]]), high), high


@compiled
def _belief_at(place: np.void, level: float) -> float:
    if abs(level) >= LEVELS[-1]:
        return math.copysign(FAR, level)
    position = (level - LEVELS[0]) / (LEVELS[1] - LEVELS[0])
    under = min(int(position), len(LEVELS) - 2)
    return place["beliefs"][under] + (position - under) * (place["beliefs"][under + 1] - place["beliefs"][under])


@compiled
def _ramp(beyond: float) -> float:
    return -math.expm1(-max(beyond, 0.0) / _RAMP)


@compiled
def _set_mode(
    machine: Machine, setting: Setting, values: Floats, number: int, band: int, belief: float, wanted_sleep: float
) -> None:
    positive, sleep, waking = band > PENDING, 0, 0.0
    if setting.memory:
        sleep = round(math.expm1(round(math.log1p(wanted_sleep) / _SLEEP_GRAIN) * _SLEEP_GRAIN))
    if positive:
        sleep = max(sleep, setting.holdoff)
    if setting.memory:
        prior, odds = setting.prior, math.log(setting.prior / (1 - setting.prior))
        fading = 1 / (setting.duration * math.exp(values[_PERSISTENCE]) * (1 - prior))
        kept = min(max(values[_KEEP], 0.0), 1.0) * min(max(belief, -_SUREST), _SUREST)
        chance = prior + (1 / (1 + math.exp(-odds - kept)) - prior) * max(1 - fading, 0.0) ** (sleep + 1)
        waking = math.log(chance / max(1 - chance, 1e-15)) - odds + (values[_ALARM_BIAS] if positive else 0.0)
    if setting.places[number]["warm"] and not sleep:
        waking += values[_WARM_BIAS]
    mode = machine.modes[1 + number * BANDS + band]
    mode["belief"] = round(round(waking / _GRAIN) * _GRAIN * SCALE)
    mode["sleep"] = sleep
    mode["hold"] = sleep if positive and setting.holds else 0
    confirming = band >= PENDING and values[_DEBOUNCE] > 0 and setting.places[number]["may_debounce"]
    machine.entries[1 + number * BANDS + band, 0] = len(setting.places) if confirming else 0
