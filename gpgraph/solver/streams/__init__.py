"""The solver for streams whose scores are declared: memory, events and holdoff."""

from collections.abc import Callable

from gpgraph.evidence.model import Model
from gpgraph.language.system import System
from gpgraph.solver.risk import Prices
from gpgraph.solver.solution import Outcome
from gpgraph.solver.streams.memoryless import Memoryless
from gpgraph.solver.streams.search import Search


def stream_solver(system: System, model: Model) -> Callable[[Prices], Outcome]:
    """Gives the best controller at any prices. Each call starts from what the earlier ones found."""
    return (Search if system.memory else Memoryless)(system, model).best
