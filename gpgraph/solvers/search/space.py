"""How far each parameter may go, for the whole family and for the plain policies within it."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from gpgraph.base.arrays import Floats
from gpgraph.solvers.search import family
from gpgraph.solvers.search.controller import Controller
from gpgraph.solvers.search.family import Parameters
from gpgraph.spec.problem import ALWAYS_ON, THRESHOLDS

GUIDED = "guided"  # the kind of policy that is neither of the two plain ones

# About the step in each parameter that makes a policy noticeably different.
_SPREAD = Parameters(
    accept=0.8, entry_low=1.0, inner_low=1.2, entry_high=1.2, inner_high=1.2,
    keep=0.25, persistence=0.7, alarm_bias=0.7, warm_bias=0.7, band=0.25, debounce=2.0,
    quiet_sleep=0.5, later_sleep=0.7, alarm_sleep=0.9, sleep_margin=1.0, alarm_margin=1.0,
)  # fmt: skip
_REACH = 20.0  # levels: a cut further out than this is past every row
_FLAT = 12.0  # nats of margin, at which a sleep no longer depends on the belief
_NO_DEBOUNCE = -4.0  # any value up to 0 is none. From here, small steps seldom turn it on
_ACCEPTS = (0.0, -1.5, 1.5, 3.0)  # moves of the last cut to start from, most of them toward fewer false alarms
_PLAIN_EVERY = 3  # of the random policies, one in so many is thresholds with timers
_DEBOUNCED_EVERY = 3  # of the random policies, one in so many debounces
_DEBOUNCED_EASING = 2.0  # levels by which their cuts start lower, since a frame must pass twice
_TIMERS = ("quiet_sleep", "later_sleep", "alarm_sleep")
_MEMORY = (*_TIMERS, "keep", "persistence", "sleep_margin", "alarm_margin", "alarm_bias", "band")


@dataclass(frozen=True, eq=False)
class Space:
    """Where each parameter may go. One whose `spread` is 0 stays as it is."""

    spread: Floats
    lowest: Floats
    highest: Floats

    def holding(self, values: Floats) -> Floats:
        """Returns the nearest parameters that are inside the space."""
        return np.clip(values, self.lowest, self.highest)


def space_of(controller: Controller, kind: str = GUIDED) -> Space:
    """Returns the range of each parameter, for policies of one kind. One that can change nothing is held still."""
    setting, places = controller.setting, controller.setting.places
    longest = float(np.log1p(setting.longest_sleep))
    ranges = {
        "accept": (-2 * _REACH, 2 * _REACH),
        "keep": (-0.1, 1.1),
        "persistence": (-2.0, 2.5),
        "sleep_margin": (-3.0, 8.0),
        "alarm_margin": (-2.0, 6.0),
        "alarm_bias": (-8.0, 8.0),
        "band": (-0.7, 0.7),
        "debounce": (_NO_DEBOUNCE, _FLAT) if places["may_debounce"].any() else (0.0, 0.0),
        "warm_bias": (0.0, 8.0) if places["warm"].any() else (0.0, 0.0),
        "quiet_sleep": (0.0, longest),
        **dict.fromkeys(("later_sleep", "alarm_sleep"), (0.0, float(np.log1p(setting.longest_later_sleep)))),
    }
    cuts = {
        "entry_low": family.ENTRY,
        "inner_low": family.INNER,
        "entry_high": family.ENTRY,
        "inner_high": family.INNER,
    }
    for name, tier in cuts.items():
        side = "low" if name.endswith("low") else "high"
        own = (places["tier"] == tier) & places["may_stop" if side == "low" else "may_accept"]
        ranges[name] = (
            (-_REACH / 2 - places[side][own].max(), _REACH - places[side][own].min()) if own.any() else (0.0, 0.0)
        )

    held: dict[str, float] = {} if setting.memory else dict.fromkeys(_MEMORY, 0.0)
    if kind != GUIDED:
        held |= dict.fromkeys(("keep", "persistence", "alarm_bias", "band", "warm_bias"), 0.0)
        held |= dict.fromkeys(("sleep_margin", "alarm_margin"), _FLAT)
    if kind == ALWAYS_ON:
        held |= {name: family.FAR if name.endswith("high") else -family.FAR for name in cuts}
        held |= dict.fromkeys((*_TIMERS, "debounce"), 0.0)
    ranges |= {name: (value, value) for name, value in held.items()}
    lowest, highest = np.array([ranges[name] for name in Parameters._fields]).T
    return Space(np.array(_SPREAD) * (lowest < highest), lowest, highest)


def starting_policies(controller: Controller, kind: str, count: int, seed: int) -> Floats:
    """Returns the usual policies, and so many random ones. Plain policies are among the starts of a guided one."""
    plain = count // _PLAIN_EVERY * (kind == GUIDED)
    drawn = [guesses(controller, space_of(controller, kind), count - plain, seed), usual_policies(controller)]
    drawn.append(space_of(controller, ALWAYS_ON).holding(np.array([Parameters(accept) for accept in _ACCEPTS])))
    if plain:
        drawn.append(guesses(controller, space_of(controller, THRESHOLDS), plain, seed))
    return np.vstack(drawn)


def guesses(controller: Controller, space: Space, count: int, seed: int = 0) -> Floats:
    """Returns the skeleton's own policy, and then random ones from all over the space."""
    random, span = np.random.default_rng(seed), np.log1p(controller.setting.duration)
    usual = Parameters(keep=0.4, sleep_margin=2.0, alarm_margin=2.0, **dict.fromkeys(_TIMERS, 0.5 * span))
    drawn = usual + random.standard_normal((count, len(usual))) * _SPREAD * random.uniform(0.5, 3.0, (count, 1))
    # These two have no usual value: each basin has its own.
    for name in ("keep", "alarm_sleep"):
        column = Parameters._fields.index(name)
        drawn[:, column] = random.uniform(space.lowest[column], space.highest[column], count)
    debounced = np.arange(count) % _DEBOUNCED_EVERY == 1
    drawn[:, Parameters._fields.index("debounce")] = np.where(debounced, _FLAT, _NO_DEBOUNCE)
    drawn[debounced, Parameters._fields.index("accept")] -= _DEBOUNCED_EASING
    drawn[0] = Parameters()
    return space.holding(drawn)


def usual_policies(controller: Controller) -> Floats:
    """Returns the skeleton's own cuts with little, some or much of each kind of memory, and then a few duty cycles."""
    span = np.log1p(controller.setting.duration)

    def sleeping(quiet: float, alarm: float, **others: float) -> Parameters:
        timers = {"quiet_sleep": quiet * span, "later_sleep": quiet * span, "alarm_sleep": alarm * span}
        return Parameters(**{"sleep_margin": 2.0, "alarm_margin": 2.0, **timers, **others})

    grid = [Parameters(accept) for accept in _ACCEPTS]
    grid += [
        sleeping(quiet, alarm, keep=keep) for keep, quiet, alarm in product((0, 0.4, 0.8), (0, 0.35, 0.7), (0, 0.8))
    ]
    grid += [sleeping(each, each, entry_low=-_REACH, inner_low=-_REACH, sleep_margin=8.0) for each in (0.35, 0.7, 1.0)]
    return np.array(grid)
