"""A System to the Solution that is handed to the user."""

from gpgraph.language.system import System
from gpgraph.solver import solve
from gpgraph.solver.solution import Solution


def design(system: System) -> Solution:
    return solve(system)
