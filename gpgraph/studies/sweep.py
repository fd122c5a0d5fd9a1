"""A spec solved again at each of several values of one setting."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gpgraph.base import limits
from gpgraph.base.arrays import Floats, logit, sigmoid
from gpgraph.base.errors import Mistake, SpecError, fault, quote
from gpgraph.design import method
from gpgraph.design.conflicts import explaining
from gpgraph.design.result import Design
from gpgraph.measure.risk import Prices
from gpgraph.solvers import at_prices, solve
from gpgraph.spec import read_spec
from gpgraph.spec.catalogue import SCHEMAS
from gpgraph.spec.settings import canonical
from gpgraph.spec.system import DEFAULT_PROFILE, System
from gpgraph.studies.compare import Comparison
from gpgraph.studies.variants import usual_price

_FLAG = "--over"
_VALUE = re.compile(r"\s*([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)\s*(%|(?:/|[^\W\d])[\w\s/*().]*|)\s*")
_IN_FRAMES = ("holdoff", "min_gap", "collar", "max_delay")  # whole numbers, unless they are given as times


@dataclass(frozen=True)
class Axis:
    """A setting as `--set` names it, and its values in one unit, which may be empty."""

    setting: str
    values: tuple[float, ...]
    unit: str
    logarithmic: bool
    percent: bool = False  # how to show the values, which are plain shares
    warning: Mistake | None = None


@dataclass(frozen=True, eq=False)
class Point:
    """One value of the setting, with its policy beside a duty cycle, or else with a refusal."""

    value: float
    design: Design | None
    comparison: Comparison | None
    refusal: str = ""  # why there is no policy at this value
    warnings: tuple[str, ...] = ()  # those that the spec as it stands does not have


def read_axis(text: str, points: int, logarithmic: bool, design: Design) -> Axis:
    """Reads `NAME=LOW..HIGH`, `NAME=A,B,C`, or a bare name that has a natural range.

    A unit or a percent sign on one value applies to all.
    """
    setting, _, written = (part.strip() for part in text.partition("="))
    if not written:
        return _natural_axis(canonical(setting), points, design)
    example = f"write it as {setting}=1..5, {setting}='1 mJ..5 mJ' or {setting}=1,2,5"
    ends = written.split("..")
    matches = [_VALUE.fullmatch(item) for item in (ends if len(ends) == 2 else written.split(","))]
    found = [match for match in matches if match]
    if len(found) < len(matches):
        raise fault(_FLAG, f"{quote(written)} is neither a range nor a list of numbers", example)
    units = {"".join(match[2].split()): match[2].strip().replace("/ ", "/") for match in found if match[2]}
    if len(units) > 1:
        raise fault(_FLAG, f"{quote(written)} mixes units", "give every value in the same unit")
    unit, percent = "".join(units.values()).strip("%"), "%" in units
    values = np.array([float(match[1]) / (100 if percent else 1) for match in found])
    if not np.isfinite(values).all() or (logarithmic and values.min() <= 0):
        raise fault(_FLAG, f"{quote(written)} is out of range", "use finite values, and with --log only ones above 0")
    if len(values) > limits.SWEEP_POINTS:
        raise fault(_FLAG, f"the list is over the limit of {limits.SWEEP_POINTS:,} values")
    warning = _ambiguity(written, [(float(match[1]), bool(match[2])) for match in found]) if percent else None
    if len(ends) == 2:
        values = (np.geomspace if logarithmic else np.linspace)(values[0], values[1], points)
        whole = setting.endswith(".bins") or (setting in _IN_FRAMES and not units)
        values = np.unique(values.round()) if whole else values
    return Axis(setting, _tidy(values), unit, logarithmic, percent, warning)


def is_wide(low: float, high: float) -> bool:
    """Says whether a range of priors is spaced, and drawn, by equal ratios."""
    return bool(high > 20 * low)


def prior_values(system: System, points: int) -> Floats:
    """Returns priors over `prior_range`, or else from a quarter to four times the prior's odds."""
    low, high = system.prior_range
    if low == high:
        low, high = np.clip(sigmoid(logit(low) + np.log([0.25, 4])), limits.RAREST_PRIOR, 1 - limits.RAREST_PRIOR)
    return np.geomspace(low, high, points) if is_wide(low, high) else np.linspace(low, high, points)


def budget_values(design: Design, points: int) -> Floats:
    """Returns budgets from the least that any policy costs to the most that is worth spending."""
    system = design.system
    least = system.idle_cost + min(system.extra_cost(None, entry) for entry in system.entries) * (not system.memory)
    free = at_prices(system.problem, Prices(0.0, system.miss_cost, system.false_alarm_cost))
    ample = replace(free, price=None, budget=system.cost_ceiling)
    most = max(solve(ample).worst_case.cost, design.worst_case.cost, least)
    return (least + (most - least) * np.linspace(0, 1, points) ** 2) * (1 + 1e-9)


def sweep(design: Design, spec: Path, overrides: Sequence[str], axis: Axis) -> Iterator[Point]:
    """Yields a point for each value, for the design's own profile. Every value is checked before any is solved."""
    base, target = design.system, _target(design, axis.setting)
    pinned = [*overrides, *([f"unit={base.unit.symbol}"] if base.unit.symbol else [])]
    changes = [[*pinned, f"{target}={value!r} {axis.unit}"] for value in axis.values]
    systems = [read_spec(spec, own, data=base.table, read_data=base.table is not None) for own in changes]
    owner, _, name = (part.strip() for part in target.rpartition("."))
    if owner in systems[0].profiles and owner != design.profile and canonical(name) in SCHEMAS["profile"]:
        raise fault(_FLAG, f"{quote(target)} changes only the profile {quote(owner)}", f"add --profile {owner}")
    known = {warning.cause for warning in design.warnings}
    for value, system in zip(axis.values, systems):
        try:
            found = _designed(system, design.profile)
            fresh = tuple(warning.cause for warning in found.warnings if warning.cause not in known)
            yield Point(value, found, Comparison.of(found, with_thresholds=False), warnings=fresh)
        except SpecError as error:
            yield Point(value, None, None, error.mistakes[0].cause)


def _target(design: Design, setting: str) -> str:
    """With --profile, a demand is that profile's, since it may have its own in place of the system's."""
    is_demand = design.profile != DEFAULT_PROFILE and canonical(setting) in SCHEMAS["profile"]
    return f"{design.profile}.{setting}" if is_demand else setting


def _designed(system: System, profile: str) -> Design:
    """Solves one profile alone. A declared system needs no held-out figures, so it goes straight to a solver."""
    system = replace(system, profiles={}) if profile == DEFAULT_PROFILE else system.in_profile(profile)
    if system.fitted:
        return method.design(system)
    with explaining(system):
        return Design.of(system, solve(system.problem))


def _ambiguity(written: str, values: Sequence[tuple[float, bool]]) -> Mistake | None:
    """Each value comes with whether it has a percent sign. In 0.01..5%, the first would also make sense as a share."""
    shares = [value / 100 if signed else value for value, signed in values]
    bare = [value for value, signed in values if value and not signed]
    if not bare or max(bare) >= 1 or shares != sorted(shares):
        return None
    cause = f"in {quote(written)}, the percent sign applies to every value, so {bare[0]:g} is {bare[0]:g}%"
    return Mistake(_FLAG, cause, f"write {bare[0]:g}% to say so, or {100 * bare[0]:g}% for the share", "warning")


def _natural_axis(setting: str, points: int, design: Design) -> Axis:
    system, symbol = design.system, design.system.unit.symbol or ""
    if setting == "prior":
        values = prior_values(system, points)
        return Axis(setting, _tidy(values), "", is_wide(values[0], values[-1]), True)
    if setting == "budget":
        return Axis(setting, _tidy(budget_values(design, points)), symbol, False)
    if setting == "lambda":
        centre = usual_price(design)
        return Axis(setting, _tidy(centre * np.geomspace(1 / 30, 30, points)), symbol and f"/{symbol}", True)
    raise fault(_FLAG, f"{quote(setting)} needs values", f"write it as {setting}=LOW..HIGH or {setting}=A,B,C")


def _tidy(values: Floats) -> tuple[float, ...]:
    return tuple(dict.fromkeys(float(f"{value:.10g}") for value in values))
