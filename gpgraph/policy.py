"""The solved policy, as the Python API hands it out."""

from typing import Any

from gpgraph.solver.solution import Solution
from gpgraph.views.document import policy_document
from gpgraph.views.dot import dot_source
from gpgraph.views.picture import draw
from gpgraph.views.summary import summary


class Policy:
    """What `solve` returns. Printing it gives the summary, and a notebook shows its diagram."""

    def __init__(self, solution: Solution) -> None:
        self._solution = solution

    def to_dict(self) -> dict[str, Any]:
        """What `gpgraph solve --json` prints."""
        return policy_document(self._solution)

    def __str__(self) -> str:
        return summary(self._solution)

    def __repr__(self) -> str:
        return f"<Policy for {self._solution.system.name}: risk {self._solution.risk:.6g}>"

    def _repr_svg_(self) -> str:
        return draw(dot_source(self._solution), "svg").decode()
