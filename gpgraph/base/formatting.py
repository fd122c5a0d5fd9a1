"""Numbers as people read them."""

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context


@dataclass(frozen=True)
class Unit:
    """The unit of costs. A plain number has no symbol."""

    symbol: str | None = None
    kind: str = "plain"  # or energy, time, charge
    size: float = 1.0  # in joules, seconds or coulombs


def number(value: float, digits: int = 4) -> str:
    if 10**digits <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def percent(share: float, digits: int = 3) -> str:
    """With more figures near 100%, so that only certainty is shown as certainty."""
    nines = math.floor(-math.log10(1 - share)) if 0.99 < share < 1 - 1e-9 else 0
    return f"{100 * share:.{max(digits, nines + 2)}g}%"


def amount(value: float, unit: Unit) -> str:
    return f"{number(value)} {unit.symbol}" if unit.symbol else number(value)


def price(value: float, unit: Unit) -> str:
    return f"{number(value)} / {unit.symbol}" if unit.symbol else number(value)


def rounded_up(value: float) -> str:
    """Six figures, never below `value`, so that a limit typed back in is met."""
    return f"{float(Context(6, ROUND_CEILING).create_decimal(f'{value:.13g}')):g}"


def scaled(value: float, symbol: str) -> str:
    """With an SI prefix."""
    thousands = min(1, max(-4, math.floor(math.log10(value) / 3))) if value > 0 else 0
    return f"{number(value / 1000**thousands)} {['p', 'n', 'u', 'm', '', 'k'][thousands + 4]}{symbol}"


def lifetime(seconds: float) -> str:
    for size, name in ((31_557_600, "years"), (86_400, "days"), (3_600, "hours"), (60, "minutes")):
        if seconds >= 2 * size:
            return f"{number(seconds / size, 3)} {name}"
    return f"{number(seconds, 3)} seconds"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def columns(rows: list[list[str]], indent: str = "  ") -> list[str]:
    """Lines with the cells of each column aligned."""
    widths = [max(map(len, cells)) for cells in zip(*rows)]
    return [indent + "   ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip() for row in rows]


def listed(words: list[str], most: int = 8) -> str:
    """As in "a, b and c", cut short if it is long."""
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def interval(low: float, high: float) -> str:
    """An interval of belief, which includes its lower end."""
    if low <= 0:
        return "always" if high >= 1 else f"belief under {percent(high)}"
    return f"belief {percent(low)} " + ("or more" if high >= 1 else f"to {percent(high)}")


def c_identifier(name: str) -> str:
    """`name` in ASCII: any other letter becomes its code point, as in caf_u00e9."""
    return "".join(letter if letter.isascii() else f"_u{ord(letter):04x}" for letter in name)
