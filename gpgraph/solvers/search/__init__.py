"""The solver for fitted streams: a policy of a few parameters, searched for directly on the training streams.

`family.py` has the policies, and `training.py` scores them. At fixed prices, `evolution.py` finds the best. Under caps,
`exploration.py` finds the whole frontier of cost against errors. `search.py` puts them together.
"""

from gpgraph.solvers.search.search import StreamSearch

__all__ = ["StreamSearch"]
