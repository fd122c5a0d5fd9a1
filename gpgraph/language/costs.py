"""One unit for all of a system's costs."""

from __future__ import annotations

import math
from collections import Counter

from gpgraph.base.formatting import Unit
from gpgraph.language import units
from gpgraph.language.log import Log
from gpgraph.language.settings import Settings
from gpgraph.language.units import Dimension, Quantity, describe

_PREFIXES = {-4: "p", -3: "n", -2: "u", -1: "m", 0: ""}


class Costs:
    """Settles on the dimension that most costs have, and converts amounts to a unit of it."""

    def __init__(self, system: Settings, blocks: list[Settings], log: Log) -> None:
        self._log = log
        given: list[Quantity] = [block.get(name) for block in blocks for name in ("cost", "idle") if block.get(name)]
        usable = [cost for cost in given if cost.dimension in units.COST_KINDS and cost != Quantity(0.0)]
        votes = Counter(cost.dimension for cost in usable)
        symbol, chosen = system.get("unit", (None, None))
        self._guessed = not votes and not chosen
        self.dimension: Dimension = max(
            votes, key=votes.__getitem__, default=chosen.dimension if chosen else units.PLAIN
        )
        kind = units.COST_KINDS[self.dimension]
        if chosen and chosen.dimension != self.dimension:
            cause = f"{symbol} measures {describe(chosen.dimension)}, but each cost is {describe(self.dimension)}"
            log.error(system.spans["unit"], cause, f"give the costs in {symbol}, or remove this setting")
        if self.dimension == units.PLAIN:
            self.unit = Unit()
        elif chosen and chosen.dimension == self.dimension:
            self.unit = Unit(symbol, kind, chosen.size)
        else:
            largest = max(cost.size for cost in usable if cost.dimension == self.dimension) or 1.0
            thousands = min(0, max(-4, math.floor(math.log10(largest) / 3 + 1e-9)))
            self.unit = Unit(_PREFIXES[thousands] + units.BASE_SYMBOLS[self.dimension], kind, 1000.0**thousands)

    def amount(self, block: Settings, name: str) -> float | None:
        """The setting in the system's unit, or None where it is absent or mistaken."""
        quantity: Quantity | None = block.get(name)
        if quantity is None:
            return None
        if quantity.fits(self.dimension):
            return _round(quantity.size / self.unit.size)
        if not self._guessed or name in ("cost", "idle"):
            self._log.error(block.spans[name], *self._mismatch(name, quantity.dimension))
        return None

    def price(self, system: Settings) -> float | None:
        quantity: Quantity | None = system.get("lambda")
        if quantity is None:
            return None
        wanted = units.inverse(self.dimension)
        if not quantity.fits(wanted) and not self._guessed:
            fix = f"write it as, say, 0.001 / {self.unit.symbol}" if self.unit.symbol else "drop the unit"
            cause = f"lambda must be {describe(wanted)} to suit the costs, but is {describe(quantity.dimension)}"
            self._log.error(system.spans["lambda"], cause, fix)
        return _round(quantity.size * self.unit.size)

    def _mismatch(self, name: str, found: Dimension) -> tuple[str, str]:
        if found == units.POWER:
            time = "the frame's period" if name == "budget" else "a time"
            return f"{name} is a power, where an energy is meant", f"multiply it by {time}, as in 84 mW * 16 ms"
        cause = f"{name} is {describe(found)}, but the costs are each {describe(self.dimension)}"
        if found not in units.COST_KINDS:
            cause = f"{name} is {describe(found)}, not an energy, a time, a charge or a plain number"
        if found == units.CURRENT:
            return cause, "multiply it by a voltage and a time, as in 2 mA * 3.3 V * 16 ms"
        if found == units.CHARGE and self.dimension == units.ENERGY:
            return cause, "multiply it by the voltage, as in 1700 mAh * 3.6 V"
        if found not in units.COST_KINDS:
            return cause, "check each unit and its capitals: ms is a time, but mS is not"
        if self.unit.symbol:
            return cause, f"give it in a unit such as {self.unit.symbol}"
        return cause, "give every cost a unit of energy or time, or none a unit"


def _round(number: float) -> float:
    """Remove the last-digit noise of converting units."""
    return float(f"{number:.15g}")
