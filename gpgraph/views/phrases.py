"""Wording that the summary, the diagram and the report share."""

from string import ascii_uppercase

import numpy as np

from gpgraph.base.arrays import Ints
from gpgraph.base.formatting import (
    amount,
    counted,
    frequency,
    interval,
    lifetime,
    number,
    percent,
    price,
    scaled,
    timespan,
)
from gpgraph.design.provenance import DISTINCT_ROWS, GROUPS, ROWS, draw_kind
from gpgraph.design.result import Design
from gpgraph.explain.rules import NodeRule
from gpgraph.measure.metrics import ALARMS, COST, FALSE_DISCOVERIES, MISSES
from gpgraph.program.form import TURN
from gpgraph.program.rule import POSITIVE
from gpgraph.spec.problem import Uncertainty
from gpgraph.spec.system import DEFAULT_PROFILE, System
from gpgraph.tables import Table

WARM_NOTE = "A node is warm if it ran on the frame before, and then has no start-up to pay."


def action(system: System, target: int) -> str:
    """Returns what a rule does next, given a node or an exit."""
    if target < 0:
        return "say positive" if target == POSITIVE else "say negative"
    return f"run {system.nodes[target].name}"


def condition(rule: NodeRule, low: float, high: float) -> str:
    """Returns when one of a rule's intervals applies."""
    parts = [] if rule.shared else [ascii_uppercase[rule.rule_set]]
    if rule.confirming:
        parts.append("confirming")
    if rule.via:
        parts.append(f"after {', '.join(rule.via)}")
    if rule.warm:
        parts.append(", ".join(f"{name} {'warm' if warm else 'cold'}" for name, warm in rule.warm))
    return ": ".join([*parts, interval(low, high)])


def mix(design: Design) -> str:
    """Returns each set of rules with its share of frames, or nothing if there is one set."""
    if len(design.mix) == 1:
        return ""
    entries = [design.model.target(rules.entry) for _, rules in design.mix]
    several_starts, parts = len({entry for entry in entries if entry >= 0}) > 1, []
    for name, entry, (share, _) in zip(ascii_uppercase, entries, design.mix):
        if entry < 0:
            name += f" (run nothing, and {action(design.system, entry)})"
        elif several_starts:
            name += f" (from {design.system.nodes[entry].name})"
        parts.append(f"{name} on {percent(share)}")
    said, program = f"A mix of rules, taken in turn: {', '.join(parts)} of frames", design.program
    if program.remembers and program.phase_step and not design.interleaved:
        turn = duration(design.system, round(TURN / program.phase_step))
        return f"{said}. One turn takes {turn}, and a new detector begins with A"
    return said


def uncertainty(stated: Uncertainty) -> str:
    """Returns ε and ν, each as one value or as absent / present."""
    pairs = {"ε": stated.epsilon, "ν": stated.nu}
    return ", ".join(f"{name} = {' / '.join(dict.fromkeys(map(number, pair)))}" for name, pair in pairs.items())


def has_profiles(design: Design) -> bool:
    """Says whether the design's profile needs naming."""
    return bool(design.profiles) or design.profile != DEFAULT_PROFILE


def aim(design: Design) -> str:
    """Returns what the policy was asked to minimise."""
    system = design.system
    if system.minimises_cost:
        return "the cheapest policy under its caps"
    if system.budget is None:
        return f"lambda {price(design.price, system.unit)}"
    if design.price:
        return f"lambda {price(design.price, system.unit)} (found)"
    if any(node.threshold for node in system.nodes) or (system.is_stream and system.fitted):
        return "the fewest errors within its budget"  # which may be spent with no price on cost
    return "the budget does not bind"


def prices(design: Design) -> str:
    """Returns the prior, and what the policy was asked to minimise."""
    return f"prior {percent(design.system.prior, 4)}, {aim(design)}"


def demands(design: Design) -> str:
    """Returns the prior, the aim, every cap and the confidence."""
    system = design.system
    parts = [f"{capped(system, figure, limit)[0]} {cap(system, figure)}" for figure, limit in system.caps.items()]
    sure = [f"confidence {percent(system.confidence)}"] if system.confidence else []
    return ", ".join([prices(design), *parts, *sure])


def capped(system: System, figure: str, value: float) -> tuple[str, str]:
    """Returns a metric's name and a value of it, in the terms that its cap is written in."""
    if figure == MISSES:
        return miss_name(system), percent(value)
    if figure == ALARMS:
        return false_alarm_name(system), false_alarms(system, value, system.max_false_alarm_rate)
    if figure == FALSE_DISCOVERIES:
        return "precision", percent(1 - value)
    if figure != COST:
        return rate_name(figure), percent(value)
    if system.lifetime:
        return "battery life", battery_life(system, value) or ""
    return "mean cost per frame", amount(value, system.unit)


def cap(system: System, figure: str) -> str:
    """Returns a metric's cap as the spec wrote it: battery life and precision have floors."""
    side = "at least" if figure == FALSE_DISCOVERIES or (figure == COST and system.lifetime) else "at most"
    return f"{side} {capped(system, figure, system.caps[figure])[1]}"


def rate_name(figure: str) -> str:
    """Returns a metric's name where no spec gives it another."""
    return {ALARMS: "false-alarm rate", FALSE_DISCOVERIES: "precision"}.get(figure, figure.replace("_", " "))


def truth_note(system: System) -> str:
    """Returns what the figures mean where a node is the truth, and otherwise nothing."""
    if not (node := system.truth):
        return ""
    return f"These figures are agreement with {node.name} (a score of {node.truth:.7g} or more), not accuracy."


def counting_notes(system: System) -> list[str]:
    """Returns how `collar`, `max_delay` and `min_gap` change the counting of events, in a sentence each."""
    sides = zip(system.collar, ("before", "after"))
    margins = [f"{duration(system, frames)} {side}" for frames, side in sides if frames]
    notes = [f"A positive up to {' or '.join(margins)} an event catches it too."] if margins else []
    if system.max_delay is not None:
        notes.append(f"An event that is not caught within {duration(system, system.max_delay)} of its start is missed.")
    if system.min_gap:
        notes.append(f"Events less than {duration(system, system.min_gap)} apart count as one.")
    return notes


def between(low: str, high: str) -> str:
    """Returns a range, in which a unit that both ends share is said once."""
    value, _, unit = low.partition(" ")
    return f"{value if unit == high.partition(' ')[2] and not unit.startswith('in ') else low} to {high}"


def duration(system: System, frames: float) -> str:
    """Returns a number of frames as a time, where there is a period."""
    if system.period:
        return timespan(frames * system.period)
    return "1 frame" if frames == 1 else f"{number(frames, 3)} frames"


def draws_kind(table: Table, draws: Ints | None) -> str:
    """Returns what counts as one piece of evidence."""
    return draw_kind(table, draws)


def draws_note(table: Table, draws: Ints | None) -> str:
    """Returns what the intervals on a table take to be independent."""
    return intervals_note(draw_kind(table, draws), 0 if draws is None else len(np.unique(draws)))


def intervals_note(kind: str, draws: int) -> str:
    """Returns what the intervals take to be independent, given the kind of draw and how many there are."""
    if kind == ROWS:
        return "The intervals take rows as independent. If they come in clips or days, name that column as `group`."
    if kind == DISTINCT_ROWS:
        return f"The intervals take the {draws:,} distinct rows as independent, and count a copy with its original."
    if kind == GROUPS:
        return f"The intervals treat each of the {counted(draws, 'group')} as one draw."
    return f"Neighbouring rows are alike, so the intervals treat each of {draws:,} runs of like labels as one draw."


def blind_note(rows: int) -> str:
    """Returns the caveat for a policy that goes where a gated log is blank."""
    return f"These figures cannot be known: on {counted(rows, 'row')} the policy wants a score that was never logged."


def basis_note(system: System) -> str:
    """Returns the caveat for figures that come from a fitted model."""
    return "figures from the training rows, not held out" if system.fitted else ""


def training_mark(system: System) -> str:
    """Returns the end of a heading over figures from the model."""
    return " (training rows)" if system.fitted else ""


def alarms_per_second(system: System, rate: float) -> float | None:
    """Returns false alarms per second of the whole stream, given their share of absent frames."""
    return rate * (1 - system.prior) / system.period if system.period else None


def false_alarms(system: System, rate: float, like: float | None = None) -> str:
    """Returns a share, or with a period a rate per hour or day, in the unit that the rate `like` would have."""
    per_second = alarms_per_second(system, rate)
    return percent(rate) if per_second is None else frequency(per_second, alarms_per_second(system, like or rate))


def false_alarm_name(system: System) -> str:
    """Returns the name of what `false_alarms` gives."""
    return "false alarms" if system.period else "false-alarm rate"


def miss_name(system: System) -> str:
    """Returns the name of the miss rate, which is of events or of frames."""
    return "events missed" if system.events else "miss rate"


def cost_word(system: System) -> str:
    """Returns what is spent: energy, time, charge or plain cost."""
    return "cost" if system.unit.kind == "plain" else system.unit.kind


def drain(system: System, cost: float) -> tuple[str, str] | None:
    """Returns what a mean cost comes to per second, as its name and value, where the spec allows."""
    if system.period is None or system.unit.kind == "plain":
        return None
    rate = cost * system.unit.size / system.period
    if system.unit.kind == "time":
        return "processor load", f"{number(100 * rate, 3)}%"
    return ("mean power", scaled(rate, "W")) if system.unit.kind == "energy" else ("mean current", scaled(rate, "A"))


def battery_life(system: System, cost: float) -> str | None:
    """Returns how long the battery lasts at a mean cost, or None if the spec has none."""
    if system.battery is None:
        return None
    if cost == 0:
        return "unlimited"
    frames = system.battery / cost
    return f"{number(frames, 3)} frames" if system.period is None else lifetime(frames * system.period)
