"""A skeleton laid out as a machine that parameters can tune in place, and the way back from that to rules."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import cycle, product

import numpy as np

from gpgraph.base.arrays import Floats
from gpgraph.evidence.model import SCALE, Model, Step
from gpgraph.evidence.truth import truth_rule
from gpgraph.measure.quick import with_lead_ins
from gpgraph.program.form import Mode
from gpgraph.program.machine import ENDLESS, Machine, machine_of
from gpgraph.program.rule import NEGATIVE, POSITIVE, Rule
from gpgraph.solvers.lowering import lower
from gpgraph.solvers.rules import Memory, RuleSet
from gpgraph.solvers.search import family
from gpgraph.solvers.search.debouncing import with_confirming_steps
from gpgraph.solvers.search.family import BANDS, FAR, Setting
from gpgraph.solvers.search.levels import LEVELS, beliefs_by_level
from gpgraph.solvers.search.skeleton import Place, Skeleton
from gpgraph.solvers.search.training import Training
from gpgraph.spec.problem import Problem

_LONGEST_SLEEP = 4.0  # in events. A longer one would miss three in four
_LONGEST_LATER_SLEEP = 32.0  # in events. These sleeps are rare, and can pass over a burst of false alarms


@dataclass(frozen=True, eq=False)
class Controller:
    """One skeleton on one model."""

    model: Model
    skeleton: Skeleton
    machine: Machine
    setting: Setting

    @classmethod
    def of(cls, problem: Problem, model: Model, skeleton: Skeleton, training: Training) -> Controller:
        """Where the table stands for a real day, no sleep after an alarm outlasts an event's wake."""
        duration, wake = training.duration, training.wake
        scales = beliefs_by_level(model, {place.step: place.route for place in skeleton}, training)
        laid_out = with_confirming_steps(model) if problem.memory else model
        # In larger units the template would be tidied, and lose the intervals that `tune` writes to.
        template = _template(model, skeleton, 1 + problem.memory)
        machine = machine_of(with_lead_ins(problem, lower(problem, replace(laid_out, quantum=1), ((1.0, template),))))
        splits = np.full(len(machine.intervals), FAR)
        for stage, place in zip(machine.stages, cycle(skeleton)):
            cuts = place.route.cuts if place.route else ()
            splits[stage["rule"] + 1 :][: len(cuts)] = np.divide(cuts, SCALE)
        early = all(problem.nodes[entry].early_positive for entry in problem.entries)
        longest = _LONGEST_SLEEP * duration
        setting = Setting(
            places=np.array(
                [_record(problem, model, skeleton, place, scales[place.step]) for place in skeleton], family.PLACE
            ),
            prior=problem.prior,
            duration=duration,
            memory=problem.memory,
            holdoff=problem.holdoff,
            holds=problem.memory and early and not problem.events and not problem.holdoff,
            longest_sleep=longest,
            longest_later_sleep=float(
                wake or max(longest, min(1 / problem.target_rate, _LONGEST_LATER_SLEEP * duration))
            ),
            splits=splits,
        )
        return cls(model, skeleton, machine, setting)

    def tuned(self, values: Floats) -> Machine:
        """Returns the machine, set to these parameters until the next call."""
        family.tune(self.machine, self.setting, values)
        return self.machine

    def rules(self, values: Floats) -> RuleSet:
        """Returns the policy of these parameters, with no two modes alike and none that is never reached.

        One that debounces has rules for the model's confirming steps too.
        """
        machine, count = self.tuned(values), len(self.model.steps)
        model = with_confirming_steps(self.model) if machine.entries.any() else self.model
        steps = [place.step + first for first in range(0, len(model.steps), count) for place in self.skeleton]
        modes = [
            Mode((steps[entry],), int(own["belief"]), int(own["sleep"]), int(own["hold"]))
            for own, [entry] in zip(machine.modes, machine.entries)
        ]
        numbers = {mode: number for number, mode in enumerate(dict.fromkeys(modes))}

        def read(first: int) -> tuple[list[float], list[int]]:
            own = machine.intervals[first:]
            own = own[: int(np.argmax(own["end"] == ENDLESS)) + 1]
            ends = own["end"][:-1].astype(float)
            ends[np.abs(ends) > FAR * SCALE / 2] *= np.inf
            return [-np.inf, *ends.tolist()], own["action"].tolist()

        rules, carry = [Rule((), (NEGATIVE,))] * len(model.steps), [Rule((), (0,))] * len(model.steps)
        for step, stage in zip(steps, machine.stages):
            starts, actions = read(stage["rule"])
            rules[step] = Rule.tidied(starts, [steps[action] if action >= 0 else action for action in actions])
            starts, next_modes = read(stage["carry"])
            carry[step] = Rule.tidied(starts, [numbers[modes[mode]] for mode in next_modes])
        found = RuleSet(steps[0], tuple(rules), Memory(tuple(numbers), tuple(carry))).with_reachable_modes(model)
        if all(mode.entries[0] < count for mode in found.modes):
            assert found.memory
            memory = Memory(found.modes, found.memory.carry[:count]) if len(found.modes) > 1 else None
            return RuleSet(found.entry, found.rules[:count], memory)
        return found


class _Template(RuleSet):
    """Rules whose cuts are only placeholders, so that no step or interval may be dropped as out of reach."""

    def pruned(self, model: Model) -> dict[int, Rule]:
        return {step: rule for step, rule in enumerate(self.rules) if len(rule.actions) > 1}


def _template(model: Model, skeleton: Skeleton, copies: int) -> RuleSet:
    def spaced(actions: list[int]) -> Rule:
        return Rule(tuple(SCALE * cut for cut in range(len(actions) - 1)), tuple(actions))

    count = len(model.steps)
    rules, carry = [Rule((), (NEGATIVE,))] * count * copies, [Rule((), (0,))] * count * copies
    for first, (number, place) in product(range(0, count * copies, count), enumerate(skeleton)):
        children = [first + child for child in place.route.actions] if place.route else []
        rules[first + place.step] = spaced([NEGATIVE, *children, NEGATIVE, POSITIVE])
        carry[first + place.step] = spaced([1 + number * BANDS + band for band in range(BANDS)])
    entry = skeleton[0].step
    modes = (Mode((entry,)),) * len(skeleton) * BANDS + (Mode((entry + count * (copies - 1),)),)  # both copies start
    return _Template(entry, tuple(rules), Memory(modes, tuple(carry)))


def _record(problem: Problem, model: Model, skeleton: Skeleton, place: Place, beliefs: Floats) -> tuple[object, ...]:
    step, children = model.steps[place.step], len(place.route.actions) if place.route else 0
    node, low, high = problem.nodes[step.node], place.low, place.high
    tier = family.LAST if not children else family.ENTRY if place is skeleton[0] else family.INNER
    may_stop = not (step.gate and step.gate.published)
    if node.truth is not None:  # its answer has the belief's sign, and is the decision
        tier, high = family.FIXED, truth_rule(problem).cuts[0] / SCALE
    elif not may_stop and problem.memory and node.comparator:  # it may have to fire on several frames to be believed
        beliefs, low, high, may_stop = LEVELS + _least_loud(step), -1.0, 2.0 if children else -1.0, True
    elif not may_stop and children:  # the cut only tells the modes of quiet frames from those of the rest
        low = float(np.interp(_least_loud(step), beliefs, LEVELS))
    elif not may_stop:
        tier, high = family.FIXED, _least_loud(step)
    before = [other for other in skeleton if other.route and place.step in other.route.actions]
    warm = any(problem.nodes[model.steps[each.step].node].startup for each in [place, *before])
    may_debounce = problem.memory and may_stop and tier != family.FIXED
    return tier, children, low, high, may_stop, problem.may_say_positive(step.node), may_debounce, warm, beliefs


def _least_loud(entry: Step) -> float:
    """The least belief that a score which passes the entry's gate can give."""
    return float((entry.base or 0) + entry.tables[-1][:-1][~entry.closed[:-1]].min()) / SCALE
