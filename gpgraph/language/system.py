"""A checked spec, as plain data. Every cost is a float in the system's one unit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import networkx as nx
import numpy as np

from gpgraph.base.arrays import Floats
from gpgraph.base.errors import Span
from gpgraph.base.formatting import Unit
from gpgraph.tables import Schema, Table

DEFAULT_DEVICE = "default"
DEFAULT_BINS = 100
DISCRETE_FAMILIES = ("poisson", "bernoulli", "pmf")


@dataclass(frozen=True)
class Distribution:
    family: str
    parameters: tuple[float, ...]

    @property
    def discrete(self) -> bool:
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
    span: Span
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
    threshold: bool = False  # rule = threshold
    time: float = 0.0
    auto: tuple[str, ...] = ()  # which of "epsilon" and "nu" are to be chosen from the data


@dataclass(frozen=True, eq=False)
class System:
    """A checked spec. `price` is the paper's λ. It and `budget` are never both set; with neither, cost is minimised.

    The nodes of a menu, written `any(...)`, may follow one another in any order. `edges` has only the arcs into and
    out of a menu, one for each of its nodes.
    """

    name: str
    nodes: tuple[Node, ...] = field(repr=False)  # in order of declaration, which numbers them
    edges: Mapping[tuple[int, int], float] = field(repr=False)
    entries: Mapping[int, float]  # each with the cost of the edges before it, where nodes were left out
    prior: float
    prior_range: tuple[float, float]
    miss_cost: float
    false_alarm_cost: float
    price: float | None
    budget: float | None
    max_miss_rate: float | None
    unit: Unit
    period: float | None  # seconds
    battery: float | None
    correlated: bool
    folder: Path
    data: tuple[Path, ...]  # the files of the table
    schema: Schema
    reader: str | None
    table: Table | None = field(repr=False)  # the labels, and the columns of the fitted nodes
    span: Span = field(repr=False)
    spans: Mapping[str, Span] = field(repr=False)  # of the system block's values
    max_false_alarm_rate: float | None = None  # a share of absent frames, however it was written
    confidence: float | None = None
    lifetime: float | None = None  # seconds, where the budget was given as one
    sleep: float = 0.0
    positive_cost: float = 0.0
    memory: bool = False
    duration: float | None = None  # an event's mean length in frames, as given or as counted; set for any stream
    events: bool = False  # count = events
    holdoff: int = 0  # frames
    annotations: tuple[Path, ...] = ()
    tolerance: float = 0.0
    deadline: float | None = None  # like each node's time, in seconds or a plain number
    timed_in_seconds: bool = False
    menus: tuple[tuple[int, ...], ...] = ()

    @property
    def is_stream(self) -> bool:
        """Whether the order of frames matters."""
        return self.memory or self.events or self.holdoff > 0

    @property
    def minimises_cost(self) -> bool:
        return self.price is None and self.budget is None

    @property
    def caps(self) -> dict[str, float]:
        """The budget and the caps that are set, each by the name of the figure that it limits."""
        given = {"cost": self.budget, "miss_rate": self.max_miss_rate, "false_alarm_rate": self.max_false_alarm_rate}
        return {figure: cap for figure, cap in given.items() if cap is not None}

    @property
    def target_rate(self) -> float:
        """How many targets there are to miss, per frame: present frames, or events."""
        return self.prior / self.duration if self.events and self.duration else self.prior

    @cached_property
    def graph(self) -> nx.DiGraph:
        graph = nx.DiGraph()
        graph.add_nodes_from(range(len(self.nodes)))
        graph.add_weighted_edges_from(((a, b, cost) for (a, b), cost in self.edges.items()), weight="cost")
        return graph

    @cached_property
    def order(self) -> list[int]:
        """Parents before children."""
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
        """No frame costs more, whichever edges it takes."""
        return self.full_cost + sum(self.edges.values()) + self.positive_cost

    @property
    def class_shares(self) -> Floats:
        """Of all frames: absent, then present."""
        return np.array([1 - self.prior, self.prior])

    @property
    def devices(self) -> list[str]:
        return list(dict.fromkeys(node.device for node in self.nodes))

    @property
    def fitted(self) -> list[Node]:
        return [node for node in self.nodes if node.declared is None]

    @property
    def training(self) -> Table | None:
        """The table, if any node is fitted to it."""
        return self.table if self.fitted else None

    @property
    def inner(self) -> list[int]:
        """The nodes that are not terminals, parents first."""
        return [node for node in self.order if not self.is_terminal(node)]

    def menu_of(self, node: int) -> tuple[int, ...]:
        """A node that is in no menu is one by itself."""
        return next((menu for menu in self.menus if node in menu), (node,))

    def is_terminal(self, node: int) -> bool:
        return not self.graph.succ[node]

    def may_say_positive(self, node: int) -> bool:
        return self.is_terminal(node) or self.nodes[node].early_positive

    def extra_cost(self, parent: int | None, node: int) -> float:
        """What running `node` adds to a frame's cost, coming from `parent` or from the start."""
        edge = self.entries[node] if parent is None else self.edges.get((parent, node), 0.0)
        return self.nodes[node].cost - self.nodes[node].idle + edge
