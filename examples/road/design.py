"""What `gpgraph build`, `compile` and `evaluate` do for road.gp, with one solve in place of three."""

from pathlib import Path

import gpgraph

print("\n== The cheapest policy that meets the requirement sheet in road.gp (this takes a minute or two)", flush=True)
policy = gpgraph.solve(gpgraph.load("road.gp"))
print(policy)
for target, name in {"c": "road.h", "python": "road.py", "dot": "road.dot"}.items():
    Path(name).write_text(gpgraph.emit(policy, target), encoding="utf-8")
print(f"\nWrote road.h, road.py and road.dot in {Path.cwd()}")

print("\n== Does the promise hold on recordings that it has not seen?")
print(gpgraph.evaluate(policy, "field.csv"))
