"""How cost and traffic fall across devices."""

from collections import defaultdict

from gpgraph.solver.solution import Solution, Traffic


def device_costs(solution: Solution, traffic: Traffic) -> dict[str, float]:
    """Each device's mean cost per frame. An edge is paid for by the device that sends on it."""
    system = solution.system
    costs = dict.fromkeys(system.devices, 0.0)
    for node, share in zip(system.nodes, solution.runs(traffic)):
        costs[node.device] += node.idle + share * (node.cost - node.idle)
    for (parent, child), share in solution.flows(traffic).items():
        if parent is not None and child >= 0:
            costs[system.nodes[parent].device] += share * system.edges[parent, child]
    return costs


def handoffs(solution: Solution, traffic: Traffic) -> dict[tuple[str, str], float]:
    """Hand-offs per frame, for each pair of devices that an edge joins."""
    nodes, flows = solution.system.nodes, solution.flows(traffic)
    shares: dict[tuple[str, str], float] = defaultdict(float)
    for parent, child in solution.system.edges:
        if nodes[parent].device != nodes[child].device:
            shares[nodes[parent].device, nodes[child].device] += flows.get((parent, child), 0.0)
    return dict(shares)
