"""Which settings each block takes, and a block's settings once read."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from gpgraph.base.errors import Span, quote, suggest
from gpgraph.language import syntax, values
from gpgraph.language.arithmetic import Scope
from gpgraph.language.log import Log

SCHEMAS: Mapping[str, Mapping[str, values.Reader]] = {
    "system": {
        "prior": values.prior,
        "prior_range": values.prior_range,
        "miss_cost": values.above_zero,
        "false_alarm_cost": values.above_zero,
        "lambda": values.amount,
        "budget": values.amount,
        "max_miss_rate": values.probability,
        "early_positive": values.flag,
        "entry": values.names,
        "unit": values.unit,
        "period": values.period,
        "battery": values.amount,
        "data": values.texts,
        "label": values.text,
        "positive": values.labels,
        "features": values.one_of("independent", "correlated"),
        "reader": values.function,
        "ignore": values.labels,
        "weight": values.text,
        "group": values.text,
        "annotations": values.texts,
        "confidence": values.confidence,
        "max_false_alarm_rate": values.share_or_rate,
        "lifetime": values.lifetime,
        "sleep": values.amount,
        "supply": values.voltage,
        "positive_cost": values.amount,
        "memory": values.flag,
        "duration": values.time_or_number,
        "count": values.one_of("frames", "events"),
        "holdoff": values.time_or_number,
        "tolerance": values.tolerance,
        "deadline": values.time_or_number,
    },
    "node": {
        "extractor": values.function,
        "cost": values.amount,
        "idle": values.amount,
        **dict.fromkeys(["epsilon", "epsilon0", "epsilon1", "nu", "nu0", "nu1"], values.probability_or_auto),
        "absent": values.distribution,
        "present": values.distribution,
        "column": values.text,
        "bins": values.bins,
        "device": values.text,
        "missing": values.plain,
        "score": values.one_of(*values.SCORE_RANGES, "float", "double"),
        "rule": values.one_of("threshold"),
        "time": values.time_or_number,
        "early_positive": values.flag,
    },
    "edge": {"cost": values.amount},
}
_GREEK = str.maketrans({"ε": "epsilon", "ν": "nu", "λ": "lambda"})


def canonical(word: str) -> str:
    """A setting's name in Latin letters: ε₀ is epsilon0."""
    return unicodedata.normalize("NFKC", word).translate(_GREEK)


@dataclass
class Settings:
    """`spans` has every setting that was written, and `values` those that were right."""

    values: dict[str, Any] = field(default_factory=dict)
    spans: dict[str, Span] = field(default_factory=dict)
    misspelt: set[str] = field(default_factory=set)

    def get(self, name: str, default: Any = None) -> Any:
        return self.values.get(name, default)

    def __contains__(self, name: str) -> bool:
        """Whether the user tried to set it, so that a slip is not reported again as an omission."""
        return name in self.spans or name in self.misspelt


def read_settings(kind: str, written: list[syntax.Setting], scope: Scope, log: Log) -> Settings:
    schema, result = SCHEMAS[kind], Settings()
    for setting in written:
        name, span = canonical(setting.name.word), setting.name.span
        if name not in schema:
            homes = [other for other in SCHEMAS if name in SCHEMAS[other]]
            fix = f"move it into a {homes[0]} block" if homes else suggest(name, schema, f"use {', '.join(schema)}")
            log.error(span, f"unknown {kind} setting {quote(name)}", fix)
            result.misspelt.update(known for known in schema if f"'{known}'" in fix)
        elif name in result.spans:
            first = result.spans[name].line
            log.error(span, f"duplicate setting '{name}': it is already set on line {first}", "remove one of them")
        else:
            result.spans[name] = setting.value.span
            scope.check_units(setting.value)
            with log.catching():
                result.values[name] = schema[name](name, setting.value, scope)
    return result
