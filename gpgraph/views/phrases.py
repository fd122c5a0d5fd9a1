"""Wording that the summary, the diagram and the report share."""

from gpgraph.analysis.rules import NodeRule
from gpgraph.base.formatting import amount, frequency, interval, lifetime, number, percent, price, scaled
from gpgraph.language.system import System, Uncertainty
from gpgraph.program.rule import POSITIVE
from gpgraph.solver.solution import Solution

_SETS = "ABCD"


def action(system: System, target: int) -> str:
    if target < 0:
        return "say positive" if target == POSITIVE else "say negative"
    return f"run {system.nodes[target].name}"


def condition(rule: NodeRule, low: float, high: float) -> str:
    """When one of a rule's intervals applies."""
    prefixes = [_SETS[rule.rule_set]] * (not rule.shared) + [f"after {', '.join(rule.via)}"] * bool(rule.via)
    return ": ".join([*prefixes, interval(low, high)])


def mix(solution: Solution) -> str:
    entries = [solution.system.nodes[solution.model.target(rules.entry)].name for _, rules in solution.mix]
    names = [name + f" (from {entry})" * (len(set(entries)) > 1) for name, entry in zip(_SETS, entries)]
    shares = ", ".join(f"{name} on {percent(share)}" for name, (share, _) in zip(names, solution.mix))
    return f"A mix of rules, taken in turn: {shares} of frames" if len(solution.mix) > 1 else ""


def uncertainty(doubt: Uncertainty) -> str:
    pairs = {"ε": doubt.epsilon, "ν": doubt.nu}
    return ", ".join(f"{name} = {' / '.join(dict.fromkeys(map(number, pair)))}" for name, pair in pairs.items())


def demands(solution: Solution) -> str:
    system = solution.system
    parts = [f"prior {percent(system.prior, 4)}"]
    if system.budget is not None:
        parts.append(f"budget {amount(system.budget, system.unit)}")
    parts.append(f"lambda {price(solution.price, system.unit)}" + " (found)" * (system.budget is not None))
    if system.max_miss_rate is not None:
        parts.append(f"misses capped at {percent(system.max_miss_rate)}")
    return ", ".join(parts)


def basis_note(system: System) -> str:
    return "figures from the training rows, not held out" if system.fitted else ""


def training_mark(system: System) -> str:
    """For the end of a heading over figures from the model."""
    return " (training rows)" if system.fitted else ""


def alarms_per_second(system: System, rate: float) -> float | None:
    """`rate` is a share of absent frames, and the second is one of all frames."""
    return rate * (1 - system.prior) / system.period if system.period else None


def false_alarms(system: System, rate: float, like: float | None = None) -> str:
    """Per hour or day where there is a period, in the unit that the rate `like` would have; else a share."""
    per_second = alarms_per_second(system, rate)
    return percent(rate) if per_second is None else frequency(per_second, alarms_per_second(system, like or rate))


def false_alarm_name(system: System) -> str:
    return "false alarms" if system.period else "false-alarm rate"


def miss_name(system: System) -> str:
    return "events missed" if system.events else "miss rate"


def cost_word(system: System) -> str:
    return "cost" if system.unit.kind == "plain" else system.unit.kind


def drain(system: System, cost: float) -> tuple[str, str] | None:
    """What a mean cost comes to per second, as its name and value, where the spec allows."""
    if system.period is None or system.unit.kind == "plain":
        return None
    rate = cost * system.unit.size / system.period
    if system.unit.kind == "time":
        return "processor load", f"{number(100 * rate, 3)}%"
    return ("mean power", scaled(rate, "W")) if system.unit.kind == "energy" else ("mean current", scaled(rate, "A"))


def battery_life(system: System, cost: float) -> str | None:
    if system.battery is None:
        return None
    if cost == 0:
        return "unlimited"
    frames = system.battery / cost
    return f"{number(frames, 3)} frames" if system.period is None else lifetime(frames * system.period)
