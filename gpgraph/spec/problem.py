"""What a solver is asked, in three parts: a graph with costs, the demands on it, and how frames follow one another.

A Problem has no source positions, file names or units, so a sub-problem is made with `dataclasses.replace`.
Every cost is a float in the spec's one unit, and every span of time is in frames.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Self

import networkx as nx
import numpy as np

from gpgraph.base.arrays import Floats
from gpgraph.tables import Table

DEFAULT_DEVICE = "default"
DEFAULT_BINS = 100
ALWAYS_ON, THRESHOLDS = "always on", "thresholds"  # the plain kinds of policy
DISCRETE_FAMILIES = ("poisson", "bernoulli", "pmf")


@dataclass(frozen=True)
class Distribution:
    """A declared distribution, such as normal(0, 1)."""

    family: str
    parameters: tuple[float, ...]

    @property
    def discrete(self) -> bool:
        """Whether its scores are whole numbers."""
        return self.family in DISCRETE_FAMILIES


@dataclass(frozen=True)
class Uncertainty:
    """The paper's ε and ν, each as (absent, present)."""

    epsilon: tuple[float, float] = (0.0, 0.0)
    nu: tuple[float, float] = (0.0, 0.0)

    def __bool__(self) -> bool:
        return any(self.epsilon + self.nu)


@dataclass(frozen=True)
class Node:
    """One feature extractor. `cost` and `idle` are the paper's D and d."""

    name: str
    cost: float
    idle: float
    uncertainty: Uncertainty
    declared: tuple[Distribution, Distribution] | None  # (absent, present), or None where fitted
    column: str
    bins: int | None
    device: str
    extractor: str | None
    early_positive: bool
    missing: float | None = None  # the score that a blank stands for
    score: str = "float"  # its type in a runtime
    threshold: bool = False  # rule = threshold or rule = comparator: one fixed score wakes the rest
    comparator: bool = False  # the policy learns only which side of that threshold the score is on
    startup: float = 0.0  # paid on a frame on which the node runs, if it did not run on the frame before
    truth: float | None = None  # the node's answer is the target: a score at or above this is present
    time: float = 0.0
    auto: tuple[str, ...] = ()  # which of "epsilon" and "nu" are to be chosen from the data

    @property
    def place(self) -> str:
        """How an error points at the node, until `System.locating` finds it in the text."""
        return f"node {self.name}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Graph:
    """The nodes, the ways between them, and what each costs.

    The nodes of a menu, written `any(...)`, may follow one another in any order. `edges` has only the arcs into and
    out of a menu, one for each of its nodes.
    """

    nodes: tuple[Node, ...] = field(repr=False)  # in order of declaration, which numbers them
    edges: Mapping[tuple[int, int], float] = field(repr=False)
    entries: Mapping[int, float]  # each with the cost of the edges before it, where nodes were left out
    menus: tuple[tuple[int, ...], ...] = ()
    sleep: float = 0.0  # the device's own cost on every frame
    positive_cost: float = 0.0
    deadline: float | None = None  # like each node's time, in seconds or a plain number
    timed_in_seconds: bool = False

    @cached_property
    def graph(self) -> nx.DiGraph:
        """The nodes by number, with each edge's `cost`."""
        graph = nx.DiGraph()
        graph.add_nodes_from(range(len(self.nodes)))
        graph.add_weighted_edges_from(((a, b, cost) for (a, b), cost in self.edges.items()), weight="cost")
        return graph

    @cached_property
    def order(self) -> list[int]:
        """The nodes, with parents before children."""
        return list(nx.lexicographical_topological_sort(self.graph))

    @cached_property
    def idle_cost(self) -> float:
        """What a frame would cost if nothing ran."""
        return sum(node.idle for node in self.nodes) + self.sleep

    @property
    def full_cost(self) -> float:
        """What a frame costs if every node runs, each fed by its cheapest edge."""
        fed = (node for node in self.order if self.graph.in_degree(node))
        feeding = sum(min(self.edges[parent, node] for parent in self.graph.pred[node]) for node in fed)
        return sum(node.cost for node in self.nodes) + feeding + min(self.entries.values()) + self.sleep

    @property
    def cost_ceiling(self) -> float:
        """No frame costs more than this, whichever edges it takes."""
        return self.full_cost + sum(self.edges.values()) + self.positive_cost + sum(n.startup for n in self.nodes)

    @property
    def devices(self) -> list[str]:
        """The devices, in the order in which the nodes first name them."""
        return list(dict.fromkeys(node.device for node in self.nodes))

    @property
    def fitted(self) -> list[Node]:
        """The nodes whose distributions come from the table."""
        return [node for node in self.nodes if node.declared is None]

    @property
    def truth(self) -> Node | None:
        """The node whose answer is the target, if the table has no labels of its own."""
        return next((node for node in self.nodes if node.truth is not None), None)

    @property
    def inner(self) -> list[int]:
        """The nodes that are not terminals, parents first."""
        return [node for node in self.order if not self.is_terminal(node)]

    def menu_of(self, node: int) -> tuple[int, ...]:
        """Returns the nodes of the node's menu. A node that is in no menu is one by itself."""
        return next((menu for menu in self.menus if node in menu), (node,))

    def is_terminal(self, node: int) -> bool:
        """Whether no edge leaves the node."""
        return not self.graph.succ[node]

    def may_say_positive(self, node: int) -> bool:
        """Whether a frame may end as positive at the node."""
        return self.is_terminal(node) or self.nodes[node].early_positive or self.nodes[node].truth is not None

    def extra_cost(self, parent: int | None, node: int) -> float:
        """Returns what running `node` after `parent`, or first, adds to the cost of a frame. It omits `startup`."""
        edge = self.entries[node] if parent is None else self.edges.get((parent, node), 0.0)
        return self.nodes[node].cost - self.nodes[node].idle + edge


@dataclass(frozen=True, eq=False, kw_only=True)
class Demands:
    """What is asked of a policy. A profile is another set of these.

    `price` is the paper's λ. It and `budget` are never both set; with neither, cost is minimised.
    """

    price: float | None = None
    budget: float | None = None
    lifetime: float | None = None  # seconds, where the budget was given as one
    max_miss_rate: float | None = None
    max_false_alarm_rate: float | None = None  # a share of absent frames, however it was written
    min_precision: float | None = None

    @property
    def minimises_cost(self) -> bool:
        """Whether the demand is for the cheapest policy that keeps the caps."""
        return self.price is None and self.budget is None

    @property
    def caps(self) -> dict[str, float]:
        """The limits that are set, each by the name of its metric. A floor on precision caps its complement."""
        given = {
            "cost": self.budget,
            "miss_rate": self.max_miss_rate,
            "false_alarm_rate": self.max_false_alarm_rate,
            "false_discovery_rate": None if self.min_precision is None else 1 - self.min_precision,
        }
        return {metric: cap for metric, cap in given.items() if cap is not None}

    def with_caps(self, caps: Mapping[str, float]) -> Self:
        """Returns the same with these caps and no others."""
        wrong = caps.get("false_discovery_rate")
        return replace(
            self,
            budget=caps.get("cost"),
            max_miss_rate=caps.get("miss_rate"),
            max_false_alarm_rate=caps.get("false_alarm_rate"),
            min_precision=None if wrong is None else 1 - wrong,
        )

    def with_demands(self, other: Demands) -> Self:
        """Returns the same with all of another's demands."""
        return replace(self, **{each.name: getattr(other, each.name) for each in fields(Demands)})


@dataclass(frozen=True, eq=False, kw_only=True)
class Stream:
    """How one frame bears on the next, and how events are counted. An event's first and last frames are a and b."""

    memory: bool = False
    duration: float | None = None  # an event's mean length, as given or as counted; set for any stream
    events: bool = False  # count = events
    holdoff: int = 0
    min_gap: int = 0  # runs of present frames with fewer absent frames than this between them are one event
    collar: tuple[int, int] = (0, 0)  # a positive from a - collar[0] to b + collar[1] catches the event
    max_delay: int | None = None  # only a positive at or before a + max_delay catches it


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(Graph, Demands, Stream):
    """The three parts, with the evidence and the costs of errors."""

    prior: float
    miss_cost: float = 1.0
    false_alarm_cost: float = 1.0
    correlated: bool = False
    table: Table | None = field(default=None, repr=False)  # the labels, and the columns of the fitted nodes
    tolerance: float = 0.0
    confidence: float | None = None
    only: str | None = None  # ALWAYS_ON or THRESHOLDS, where only such a policy is wanted; no spec sets it

    @property
    def is_stream(self) -> bool:
        """Whether the order of frames matters."""
        return self.memory or self.events or self.holdoff > 0 or any(node.startup for node in self.nodes)

    @property
    def minimises_cost(self) -> bool:
        """On a fitted stream, a budget beside caps on both errors is one more line of the sheet, and is not spent."""
        alarms_capped = (
            self.has_no_false_alarms or self.max_false_alarm_rate is not None or self.min_precision is not None
        )
        whole_sheet = self.max_miss_rate is not None and alarms_capped
        return self.price is None and (self.budget is None or (whole_sheet and self.is_fitted_stream))

    @property
    def has_no_false_alarms(self) -> bool:
        """Whether only the truth may say positive."""
        return self.truth is not None and not any(node.early_positive for node in self.nodes)

    @property
    def is_fitted_stream(self) -> bool:
        """Whether this is a stream whose every node is fitted, so that a policy can be tried on the table's rows."""
        return self.is_stream and len(self.fitted) == len(self.nodes)

    @property
    def target_rate(self) -> float:
        """How many targets there are to miss, per frame: present frames, or events."""
        return self.prior / self.duration if self.events and self.duration else self.prior

    @property
    def class_shares(self) -> Floats:
        """The shares of all frames that are absent, and that are present."""
        return np.array([1 - self.prior, self.prior])

    @property
    def training(self) -> Table | None:
        """The table, if any node is fitted to it."""
        return self.table if self.fitted else None

    def by_frames(self) -> Self:
        """Returns the same with each frame decided and counted alone."""
        alone = {each.name: each.default for each in fields(Stream) if each.name != "duration"}
        return replace(self, nodes=tuple(replace(node, startup=0.0) for node in self.nodes), **alone)  # type: ignore[arg-type]
