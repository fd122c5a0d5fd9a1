"""The steps that a debounce needs: a second copy of a model's, for frames that follow one which passed.

A mode remembers that the last frame passed just by entering at the copy, as one does for a warm node.
"""

from __future__ import annotations

from dataclasses import replace

from gpgraph.evidence.model import Model
from gpgraph.solvers.rules import RuleSet


def with_confirming_steps(model: Model) -> Model:
    """Returns the model with its steps twice over. Its entries are still among the first."""
    count, sample = len(model.steps), model.sample
    copies = (replace(step, onward={node: to + count for node, to in step.onward.items()}) for step in model.steps)
    sample = sample and replace(sample, cuts=sample.cuts * 2, cells=sample.cells * 2, tails=sample.tails * 2)
    return replace(model, steps=(*model.steps, *copies), sample=sample)


def model_for(model: Model, rules: RuleSet) -> Model:
    """Returns the model whose steps these rules are for. Only rules that debounce need the copies."""
    return with_confirming_steps(model) if len(rules.rules) > len(model.steps) else model
