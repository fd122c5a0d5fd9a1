"""Random small systems, and their answers by recursion over every outcome. Nothing here uses gpgraph."""

import itertools
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq, linprog


@dataclass
class Problem:
    prior: float
    miss_cost: float
    price: float
    masses: list  # by node: a row for each class
    doubts: list  # by node: epsilon0, epsilon1, nu0, nu1
    costs: list
    idles: list
    early: list
    edges: dict = field(default_factory=dict)
    entries: list = field(default_factory=list)
    menu: list = field(default_factory=list)  # nodes that may follow one another in any order
    times: list = field(default_factory=list)
    deadline: float = np.inf
    positive_cost: float = 0.0

    def text(self, demand=None):
        demand = demand or f"lambda = {self.price!r}"
        menu = f"any({', '.join(f'n{node}' for node in self.menu)})"
        names = [menu if node in self.menu else f"n{node}" for node in range(len(self.costs))]
        entry = ", ".join(dict.fromkeys(names[node] for node in self.entries))
        demand += f"; deadline = {self.deadline!r}" * bool(self.times)
        demand += f"; positive_cost = {self.positive_cost!r}" * bool(self.positive_cost)
        lines = [
            f"system random_dag {{ prior = {self.prior!r}; miss_cost = {self.miss_cost!r}; {demand}; entry = {entry} }}"
        ]
        for node, masses in enumerate(self.masses):
            settings = dict(zip(["epsilon0", "epsilon1", "nu0", "nu1"], self.doubts[node]))
            settings |= {"cost": self.costs[node], "idle": self.idles[node], "early_positive": self.early[node]}
            settings |= {name: f"pmf{tuple(row.tolist())}" for name, row in zip(["absent", "present"], masses)}
            settings |= {"time": self.times[node]} if self.times else {}
            lines.append(f"node n{node} {{ {'; '.join(f'{name} = {value}' for name, value in settings.items())} }}")
        edges = dict.fromkeys(f"{names[a]} -> {names[b]} {{ cost = {cost} }}" for (a, b), cost in self.edges.items())
        return "\n".join([*lines, *edges, *[menu] * (len(self.menu) > 0 and menu not in "".join(edges))])

    def children(self, node):
        return [child for parent, child in self.edges if parent == node]

    def after(self, path):
        """The nodes that may run next."""
        nodes = self.children(path[-1]) + self.menu * (path[-1] in self.menu) if path else self.entries
        allowed = [node for node in nodes if node not in path]
        return [n for n in allowed if not self.times or sum(self.times[m] for m in (*path, n)) <= self.deadline]

    def extra(self, parent, node):
        return self.costs[node] - self.idles[node] + self.edges.get((parent, node), 0)

    def exits(self, node):
        return [False, True] if self.early[node] or not self.children(node) else [False]

    @property
    def robust(self):
        return [huber(masses, *doubt) for masses, doubt in zip(self.masses, self.doubts)]


def random_problem(seed, most_nodes=5, most_bins=4):
    rng = np.random.default_rng(seed)
    size, prior = int(rng.integers(1, most_nodes + 1)), float(10 ** rng.uniform(-6, -0.2))
    masses, doubts = [], []
    for _ in range(size):
        bins = int(rng.integers(2, most_bins + 1))
        pair = np.sort(rng.dirichlet(np.full(bins, 0.6), 2) + 1e-4)
        pair[0] = pair[0, ::-1]
        doubtful = rng.random() < 0.4
        if not doubtful and rng.random() < 0.25:
            pair[rng.integers(2), rng.integers(bins)] = 0
        masses.append((pair / pair.sum(axis=1, keepdims=True))[:, rng.permutation(bins)])
        doubts.append((rng.uniform(0.001, 0.06, 4) * doubtful).tolist())
    costs = np.sort(rng.uniform(0.1, 3, size) ** 3)
    miss_cost = float(rng.uniform(0.3, 3) / prior ** rng.uniform(0.7, 1))
    price = float(10 ** rng.uniform(-2.5, -0.3) * min(miss_cost * prior, 1) / costs.sum())
    idles, early = costs * rng.uniform(0, 0.3, size), rng.random(size) < 0.3
    problem = Problem(prior, miss_cost, price, masses, doubts, costs.tolist(), idles.tolist(), early.tolist())
    problem.edges = {
        ends: float(rng.uniform(0, 2)) for ends in itertools.combinations(range(size), 2) if rng.random() < 0.6
    }
    fed = {child for _, child in problem.edges}
    problem.entries = [node for node in range(size) if node not in fed or rng.random() < 0.1]
    return problem


def random_menu(seed, most_nodes=5):
    """A random problem in which a run of nodes is a menu, with a deadline on every other seed."""
    problem, rng = random_problem(seed, most_nodes, 3), np.random.default_rng([seed, 1])
    size = len(problem.costs)
    first = int(rng.integers(max(size - 1, 1)))
    problem.menu = list(range(first, int(rng.integers(first + 2, size + 1)))) if size > 1 else []
    layers = {node: tuple(problem.menu) if node in problem.menu else (node,) for node in range(size)}
    arcs = {(layers[a], layers[b]): cost for (a, b), cost in problem.edges.items() if layers[a] != layers[b]}
    problem.edges = {ends: cost for pair, cost in arcs.items() for ends in itertools.product(*pair)}
    problem.entries = [node for node in range(size) if all(child != node for _, child in problem.edges)]
    problem.positive_cost = float(rng.uniform(0, 3) * (seed % 3 == 0))
    if seed % 2:
        problem.times = rng.integers(1, 6, size).tolist()
        problem.deadline = max(problem.times) + int(rng.integers(0, 7))
    return problem


def huber(masses, epsilon0, epsilon1, nu0, nu1):
    """The paper's least-favourable pair, with its clipping points found by bisection."""
    if not epsilon0:
        return masses
    (p0, p1), keep = masses, np.array([[1 - epsilon0], [1 - epsilon1]])
    v1, v2, w1, w2 = (
        (epsilon1 + nu1) / (1 - epsilon1),
        (epsilon0 + nu0) / (1 - epsilon0),
        nu0 / keep[0, 0],
        nu1 / keep[1, 0],
    )
    low = brentq(lambda x: np.maximum(x * p0 - p1, 0).sum() - v1 - w1 * x, 0, 1e9, xtol=1e-15)
    high = brentq(lambda x: np.maximum(p1 - x * p0, 0).sum() - w2 - v2 * x, 0, 1e9, xtol=1e-15)
    if low >= high:
        return np.array([p0, p0])
    under, over = (v1 * p0 + w1 * p1) / (v1 + w1 * low), (w2 * p0 + v2 * p1) / (w2 + v2 * high)
    return keep * np.where(p1 < low * p0, [under, low * under], np.where(p1 > high * p0, [over, high * over], masses))


def least_risk(problem):
    robust = problem.robust

    def before(path, node, absent, present):
        risk = problem.price * problem.extra(path[-1] if path else None, node) * (absent + present)
        for a, p in (robust[node] * [[absent], [present]]).T:
            paid = problem.price * problem.positive_cost * (a + p)
            stops = [a + paid if positive else problem.miss_cost * p for positive in problem.exits(node)]
            risk += min(stops + [before((*path, node), child, a, p) for child in problem.after((*path, node))])
        return risk

    starts = (before((), entry, 1 - problem.prior, problem.prior) for entry in problem.after(()))
    return min(starts) + problem.price * sum(problem.idles)


def constrained(problem, budget=None, cap=None, alarm_cap=None, cheapest=False):
    """The least risk over all randomised policies, as a linear program in the share of each history that takes
    each action. With a budget, the risk has no price in it, and with `cheapest` it is the cost alone. None if no
    policy meets the demands."""
    robust, columns, histories = problem.robust, [], [None]

    def offer(history, path, absent, present):
        column, node = len(columns), path[-1]
        columns.append((history, problem.extra((None, *path)[-2], node) * (absent + present), 0, 0))
        for a, p in (robust[node] * [[absent], [present]]).T:
            reached = len(histories)
            histories.append(column)
            for positive in problem.exits(node):
                columns.append((reached, problem.positive_cost * (a + p) * positive, p * (not positive), a * positive))
            for child in problem.after(path):
                offer(reached, (*path, child), a, p)

    for entry in problem.after(()):
        offer(0, (entry,), 1 - problem.prior, problem.prior)
    history, cost, miss, alarm = np.array(columns).T
    flow = (np.arange(len(histories))[:, None] == history).astype(float)
    flow[np.arange(1, len(histories)), histories[1:]] = -1
    idle, price = sum(problem.idles), 1 if cheapest else 0 if budget else problem.price
    caps = [(cost, (budget or 0) - idle)] * bool(budget) + [(miss / problem.prior, cap)] * (cap is not None)
    caps += [(alarm / (1 - problem.prior), alarm_cap)] * (alarm_cap is not None)
    scale = min(problem.miss_cost * problem.prior, 1)
    objective = (price * cost + (problem.miss_cost * miss + alarm) * (not cheapest)) / scale
    found = linprog(objective, *map(np.array, zip(*caps)), flow, np.eye(len(histories))[0])
    return found.fun * scale + price * idle if found.status == 0 else None
