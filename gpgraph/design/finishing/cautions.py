"""Warnings about a policy that is optimal, but probably not what the user hoped for."""

from collections.abc import Iterator

from gpgraph.base.errors import Mistake, Span
from gpgraph.base.formatting import amount, listed, number, percent, scaled
from gpgraph.design.finishing.latency import longest_allowed_time, longest_time
from gpgraph.design.finishing.table_cautions import about_table
from gpgraph.design.result import Design
from gpgraph.evidence.huber import bearable_share
from gpgraph.measure.draws import labels_have_runs
from gpgraph.spec.problem import Uncertainty
from gpgraph.spec.system import System

_SLACK = 1.001  # a figure this far over its cap still prints as the cap
_ROUNDING = 1e-9  # of a sum of times or of shares
_LEAST_BEARABLE = 1e-6  # of the uncertainty: a score that bears less tells nothing even without it

_Found = Iterator[tuple[Span, str, str]]  # places, causes and fixes


def cautions(design: Design) -> list[Mistake]:
    """Returns all the warnings of one profile's design, starting with those that its solve gave."""
    system = design.system
    found = (*_about_nodes(design), *_about_policy(design), *_about_period(system, longest_time(design)))
    return [*design.warnings, *(Mistake(*each, level="warning") for each in (*found, *_about_data(system)))]


def about_spec(system: System) -> list[Mistake]:
    """Returns the warnings that need no solving."""
    found = (*_about_period(system, longest_allowed_time(system)), *_about_data(system))
    return [Mistake(*each, level="warning") for each in found]


def uncertainty_settings(uncertainty: Uncertainty, share: float = 1.0) -> str:
    """Returns this share of the uncertainty, as a spec would write it."""
    settings = []
    for name, (absent, present) in (("epsilon", uncertainty.epsilon), ("nu", uncertainty.nu)):
        settings += [(name, absent)] if absent == present else [(f"{name}0", absent), (f"{name}1", present)]
    return ", ".join(f"{name} = {number(value * share, 3)}" for name, value in settings if value)


def _about_data(system: System) -> _Found:
    if not (table := system.table):
        return
    for cause, fix in about_table(table, system) if system.fitted else table.warnings:
        yield system.spans.get("data", system.span), cause, fix
    declared = [node for node in system.nodes if node.declared]
    if declared and len(system.fitted) > 1 and "features" not in system.spans:
        cause = (
            f"node '{declared[0].name}' declares its distributions, so the fitted nodes are taken as independent "
            "too, which overrates scores that tend to agree"
        )
        yield system.span_of(declared[0]), cause, "fit it from a column, or set features = independent to accept this"
    if system.memory and system.fitted and not labels_have_runs(table):
        cause = "memory cannot help: a target is no likelier just after another, as in a shuffled table"
        yield system.spans["memory"], cause, "keep the rows in order of time, or remove this setting"


def _about_period(system: System, longest: float) -> _Found:
    if system.period and system.timed_in_seconds and longest > system.period * (1 + _ROUNDING):
        period = scaled(system.period, "s")
        cause = (
            f"a frame can take {scaled(longest, 's')}, which outlasts the period of {period}: "
            "the figures hold only if the frames that arrive meanwhile are buffered"
        )
        place = system.spans.get("deadline") or system.span_of(max(system.nodes, key=lambda node: node.time))
        yield place, cause, f"buffer them, lengthen the period, or set deadline = {period}"


def _about_nodes(design: Design) -> _Found:
    system = design.system
    for node, evidence in zip(system.nodes, design.model.evidence):
        if evidence.informative:
            continue
        share = bearable_share(evidence.nominal, node.uncertainty) if node.uncertainty else 0.0
        if _LEAST_BEARABLE < share <= 1:
            cause = f"node '{node.name}' tells nothing: with this much uncertainty its two classes overlap"
            yield system.span_of(node), cause, f"it can bear up to {uncertainty_settings(node.uncertainty, share)}"
        elif system.correlated:
            cause = f"node '{node.name}' tells nothing more than is known before it"
            yield system.span_of(node), cause, "remove or improve it"
        else:
            cause = f"node '{node.name}' tells nothing: its score is alike in both classes"
            yield system.span_of(node), cause, "check its distributions or its column"
    runs = zip(system.nodes, design.runs(design.worst_case_traffic), design.runs(design.nominal_traffic))
    in_menus = {system.nodes[node].name for menu in system.menus for node in menu}  # the summary names these
    unused = [node for node, *shares in runs if not any(shares) and node.name not in in_menus]
    if unused:
        names = listed([f"'{node.name}'" for node in unused])
        cause = f"node {names} never runs" if len(unused) == 1 else f"nodes {names} never run"
        yield system.span_of(unused[0]), cause, f"remove what does not earn its cost, or {_spend_more(system)}"


def _about_policy(design: Design) -> _Found:
    system, nominal = design.system, design.nominal
    if design.worst_case.miss_rate > 1 - _ROUNDING:
        fix = f"{_spend_more(system)}, raise miss_cost or set max_miss_rate"
        if system.events and system.fitted and not any(system.collar):
            fix += "; if the scores peak just after an event, set collar"
        yield system.span, "the policy never detects: it says negative on every frame", fix
    elif design.worst_case.false_alarm_rate > 1 - _ROUNDING:
        yield system.span, "the policy says positive on every frame", "lower miss_cost, or raise max_miss_rate"
    if system.fitted:  # its caps bind held-out figures
        return
    if system.budget is not None and nominal.cost > system.budget * _SLACK:
        cost = amount(nominal.cost, system.unit)
        cause = f"the budget binds the worst-case cost, and the nominal cost of {cost} is over it"
        yield system.spans["budget"], cause, "lower the budget to leave a margin"
    if system.max_miss_rate is not None and nominal.miss_rate > system.max_miss_rate * _SLACK:
        rate = percent(nominal.miss_rate)
        cause = f"the cap binds the worst-case miss rate, and the nominal one of {rate} is over it"
        yield system.spans["max_miss_rate"], cause, "lower the cap to leave a margin"


def _spend_more(system: System) -> str:
    if system.budget is None:
        return "tighten the caps" if system.minimises_cost else "lower lambda"
    return "shorten the lifetime" if system.lifetime else "raise the budget"
