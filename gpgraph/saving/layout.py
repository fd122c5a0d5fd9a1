"""The format of a saved policy: every key, with its type and range. docs/formats.md describes it for users.

The keys are fixed for good, whatever becomes of the classes. So when a field is

- renamed, keep its key, and write `key=("new_name", codec)`;
- added, add a key, and give the field a default that is right for the files that lack it;
- changed in meaning or removed, raise FORMAT, and convert the older files as they are read.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from gpgraph.base import limits
from gpgraph.base.errors import Mistake
from gpgraph.base.formatting import Unit
from gpgraph.design.provenance import DISTINCT_ROWS, GROUPS, ROWS, RUNS, Input, Provenance, Training
from gpgraph.design.result import Design, Estimates, OpenGate, Route, Saving
from gpgraph.design.uncertainty import UncertaintyChoice
from gpgraph.evidence.model import Evidence, Model, Origin, Sample, Step
from gpgraph.measure.intervals import Estimate
from gpgraph.measure.metrics import METRICS
from gpgraph.measure.risk import Figures, Prices
from gpgraph.program.drift import Tracker
from gpgraph.program.form import INTEGER_SCORES, TURN, Feature, Gate, Mode, Program, Stage
from gpgraph.program.rule import POSITIVE, Rule
from gpgraph.saving.codecs import Array, Converted, Many, Maybe, Number, Plain, Record, Row, pairs
from gpgraph.solvers.rules import Memory, RuleSet
from gpgraph.spec.problem import ALWAYS_ON, THRESHOLDS, Distribution, Node, Uncertainty
from gpgraph.spec.system import System
from gpgraph.spec.values import FAMILIES
from gpgraph.tables import Schema

FORMAT = 1

_MOST_BINS = limits.BINS + 2  # with one for a missing score, and one that a fixed threshold may add
_MOST_SETS = len(METRICS) + 1  # of rules in a mix: one, and one more for each cap
_ROUNDING = 1e-6  # by which a sum of shares may leave the range 0 to 1
_HUGE = limits.LARGEST_VALUE**4  # figures are products and ratios of a spec's numbers


def _one_of(*words: str) -> Plain:
    return Plain(str, f"one of {', '.join(words)}", words.__contains__)


def _is_name(text: str) -> bool:
    """As the grammar has it. Names become identifiers in generated code, and the names of files."""
    return len(text) <= limits.NAME_LENGTH and bool(re.fullmatch(r"[^\W\d][\w\u0300-\u036f]*", text))


def _is_function(text: str) -> bool:
    module, _, attribute = text.partition(":")
    return all(part.isidentifier() for part in [*module.split("."), *attribute.split(".")])


FLAG = Plain(bool, "true or false")
TEXT = Plain(str, "text", lambda text: len(text) <= limits.SPEC_BYTES)
WORDS = Plain(str, "text with something in it", lambda text: text.strip() and TEXT.allows(text) and "\0" not in text)
NAME = Plain(str, "a name", _is_name)
FUNCTION = Plain(str, "a function, as module:name", _is_function)
SCORE_TYPE = _one_of(*INTEGER_SCORES, "float", "double")

SCORE = Number(-np.finfo(float).max, np.finfo(float).max)
SIGNED = Number(-_HUGE, _HUGE)
AMOUNT = Number(-_ROUNDING, _HUGE)
ABOVE_ZERO = Number(1 / _HUGE, _HUGE)
SHARE = Number(-_ROUNDING, 1 + _ROUNDING)
PRIOR = Number(limits.RAREST_PRIOR / 2, 1 - limits.RAREST_PRIOR / 2)
COUNT = Number(0, 2**53, whole=True)
FRAMES = Number(0, limits.FRAME_COUNT, whole=True)
INDEX = FRAMES  # `checks.py` holds each against what it indexes
ACTION = Number(POSITIVE, limits.FRAME_COUNT, whole=True)
BELIEF = Number(-(2**50), 2**50, whole=True)  # so that a sum over every node fits 64 bits
BY_CLASS = Row(SHARE, SHARE)  # absent, present

# What the spec said.

UNCERTAINTY = Record(Uncertainty, epsilon=BY_CLASS, nu=BY_CLASS)
DISTRIBUTION = Record(Distribution, family=_one_of(*FAMILIES), parameters=Many(SIGNED, 1))
NODE = Record(
    Node,
    name=NAME,
    cost=AMOUNT,
    idle=AMOUNT,
    startup=AMOUNT,
    time=AMOUNT,
    device=WORDS,
    extractor=Maybe(FUNCTION),
    column=WORDS,
    score=SCORE_TYPE,
    missing=Maybe(SCORE),
    truth=Maybe(SCORE),
    bins=Maybe(COUNT),
    declared=Maybe(Row(DISTRIBUTION, DISTRIBUTION)),
    uncertainty=UNCERTAINTY,
    auto=Many(_one_of("epsilon", "nu")),
    early_positive=FLAG,
    threshold=FLAG,
    comparator=FLAG,
)
SCHEMA = Record(
    Schema,
    label=TEXT,
    positive=Many(TEXT),
    ignore=Many(TEXT),
    group=Maybe(TEXT),
    weight=Maybe(TEXT),
    stream=Maybe(TEXT),
    timestamp=Maybe(TEXT),
    period=Maybe(ABOVE_ZERO),
    ordered=FLAG,
    truth=Maybe(Row(TEXT, SCORE)),
    missing=Many(Row(TEXT, SCORE)),
    types=Many(Row(TEXT, SCORE_TYPE)),
    min_gap=FRAMES,
    holdoff=FRAMES,
)
SYSTEM = Record(
    System,
    # The reader supplies `folder`, `span` and `profiles`. The overrides are in the provenance.
    {"table": None, "data": (), "folder": Path(), "span": None, "profiles": {}, "overrides": (), "only": None},
    name=NAME,
    unit=Record(Unit, symbol=Maybe(WORDS), kind=_one_of("plain", "energy", "time", "charge"), size=ABOVE_ZERO),
    nodes=Many(NODE, 1, limits.NODES),
    edges=pairs(Row(INDEX, INDEX), AMOUNT, most=limits.EDGES),
    entries=pairs(INDEX, AMOUNT, 1),
    menus=Many(Many(INDEX, 2, limits.MENU_NODES)),
    sleep=AMOUNT,
    positive_cost=AMOUNT,
    deadline=Maybe(AMOUNT),
    timed_in_seconds=FLAG,
    period=Maybe(ABOVE_ZERO),
    window=Maybe(ABOVE_ZERO),
    battery=Maybe(AMOUNT),
    prior=PRIOR,
    prior_range=Row(SHARE, SHARE),
    miss_cost=ABOVE_ZERO,
    false_alarm_cost=ABOVE_ZERO,
    price=Maybe(AMOUNT),
    budget=Maybe(AMOUNT),
    lifetime=Maybe(ABOVE_ZERO),
    max_miss_rate=Maybe(SHARE),
    max_false_alarm_rate=Maybe(AMOUNT),
    min_precision=Maybe(SHARE),
    confidence=Maybe(SHARE),
    tolerance=AMOUNT,
    correlated=FLAG,
    memory=FLAG,
    duration=Maybe(ABOVE_ZERO),
    count_events=("events", FLAG),
    holdoff=FRAMES,
    min_gap=FRAMES,
    collar=Row(FRAMES, FRAMES),
    max_delay=Maybe(FRAMES),
    columns=("schema", SCHEMA),
    reader=Maybe(FUNCTION),
    annotations=Many(Converted(WORDS, Path.as_posix, Path)),
    given=("spans", Converted(Many(TEXT), list, dict.fromkeys)),  # which settings and nodes the spec wrote
)

# What a runtime does. This alone decides frames.

RULE = Record(Rule, cuts=Many(BELIEF), actions=Many(ACTION, 1))
GATE = Record(Gate, first=INDEX, last=ACTION, published=FLAG)
MODE = Record(Mode, entries=Many(ACTION, 1, _MOST_SETS), belief=BELIEF, sleep=FRAMES, hold=FRAMES, drift=BELIEF)
FEATURE = Record(
    Feature,
    {"tracker": None, "full_bins": None},  # these come with a runtime's options
    name=NAME,
    device=WORDS,
    score=SCORE_TYPE,
    extractor=Maybe(FUNCTION),
    blank=Maybe(SCORE),
    startup=AMOUNT,
    comparator=FLAG,
    bin_edges=Many(SCORE, most=_MOST_BINS),
)
STAGE = Record(
    Stage,
    node=INDEX,
    terms=Many(Row(INDEX, INDEX), 1, limits.CORRELATED_NODES),
    base=Maybe(BELIEF),
    low=BELIEF,
    high=BELIEF,
    rule=RULE,
    costs=pairs(ACTION, AMOUNT),
    gate=Maybe(GATE),
    carry=Maybe(RULE),
)
PROGRAM = Record(
    Program,
    {"policy_id": 0, "device": None, "adaptive": False, "profiles": (), "notes": ()},  # so do these
    name=NAME,
    unit=TEXT,
    features=Many(FEATURE, 1, limits.NODES),
    stages=Many(STAGE, most=limits.STEPS * _MOST_SETS),
    tables=Many(Many(BELIEF, 2, _MOST_BINS)),
    modes=Many(MODE, 1),
    scale=Number(1, 2**32, whole=True),
    prior_log_odds=Number(-100, 100),
    idle_cost=AMOUNT,
    positive_cost=AMOUNT,
    order=Maybe(Many(INDEX)),
    phase_limits=Many(Number(0, TURN - 1, whole=True), most=_MOST_SETS - 1),
    phase_step=Number(0, TURN - 1, whole=True),
    former_id=Maybe(Number(0, 2**32 - 1, whole=True)),
)
TRACKER = Record(
    Tracker,
    origin=SCORE,
    scale=SCORE,
    lower=INDEX,
    upper=INDEX,
    shift_sd=ABOVE_ZERO,
    stretch_sd=ABOVE_ZERO,
    lack_sd=AMOUNT,
    absent_shift=SIGNED,
    absent_stretch=SIGNED,
    patience=FRAMES,
    trained=Many(SIGNED, 2, _MOST_BINS),
    rates=Many(SHARE),
    gains=Many(SIGNED),
    shifts=Many(SIGNED),
    stretches=Many(SIGNED),
    lacks=Many(SIGNED),
)

# What explains the program: the summary, the diagram and the report are made from this.

EDGES = Array(Many(SCORE, most=_MOST_BINS), float)
BELIEFS = Array(Many(BELIEF, 1, _MOST_BINS), np.int64)
MASSES = Array(Many(Many(SHARE, 1, _MOST_BINS), 2, 2), float)
EVIDENCE = Record(
    Evidence,
    bin_edges=EDGES,
    unrounded_edges=EDGES,
    nominal=MASSES,
    worst_case=MASSES,
    informative=FLAG,
    missing=BY_CLASS,
)
STEP = Record(
    Step,
    node=INDEX,
    sources=Many(INDEX, 1, limits.CORRELATED_NODES),
    tables=Many(BELIEFS, 1, limits.CORRELATED_NODES),
    base=Maybe(BELIEF),
    low=BELIEF,
    high=BELIEF,
    onward=pairs(INDEX, INDEX),
    moves=BELIEFS,
    move_masses=MASSES,
    gate=Maybe(GATE),
)
ORIGIN = Record(
    Origin,
    {"problem": None, "given_up": None},
    objective=SIGNED,
    lower_bound=Maybe(SIGNED),
    bins=Many(COUNT),
    rule_sets=COUNT,
)
_NO_ROWS = Sample(**dict.fromkeys((each.name for each in fields(Sample)), ()))  # type: ignore[arg-type]
MODEL = Record(
    Model,
    evidence=Many(EVIDENCE, 1, limits.NODES),
    steps=Many(STEP, 1, limits.STEPS),
    entries=Many(INDEX, 1),
    monotone=FLAG,
    fitted_to_rows=("sample", Converted(FLAG, bool, lambda fitted: _NO_ROWS if fitted else None)),
    quantum=Number(1, 2**32, whole=True),
    before_tolerance=("origin", Maybe(ORIGIN)),
)
RULE_SET = Record(
    RuleSet, entry=ACTION, rules=Many(RULE), memory=Maybe(Record(Memory, modes=Many(MODE, 1), carry=Many(RULE)))
)
TRAFFIC = pairs(Row(Maybe(INDEX), ACTION), Converted(BY_CLASS, tuple, lambda flow: np.array(flow, float)), 1)

# What the policy achieves, and what its user should know.

FIGURES = Record(Figures, cost=AMOUNT, miss_rate=SHARE, false_alarm_rate=SHARE)
ESTIMATE = Record(Estimate, value=SIGNED, low=SIGNED, high=SIGNED)
ESTIMATES = Record(
    Estimates,
    cost=ESTIMATE,
    miss_rate=ESTIMATE,
    false_alarm_rate=ESTIMATE,
    false_discovery_rate=ESTIMATE,
    risk=ESTIMATE,
    runs=Many(ESTIMATE),
    blind_rows=COUNT,
    lacks_quiet=FLAG,
)
TRAINING = Record(
    Training,
    rows=COUNT,
    positives=Number(1, 2**53, whole=True),
    missing=pairs(TEXT, COUNT),
    scores_sha256=TEXT,
    folds=Maybe(COUNT),
    draw_kind=_one_of(ROWS, DISTINCT_ROWS, GROUPS, RUNS),
    draws=COUNT,
)
AUTO = Record(
    UncertaintyChoice, spreads=pairs(TEXT, BY_CLASS), risk_without=Maybe(AMOUNT), risk=Maybe(AMOUNT), reason=TEXT
)
WARNING = Record(Mistake, {"level": "warning"}, where=TEXT, cause=TEXT, fix=TEXT)
OPEN_GATE = Record(
    OpenGate,
    node=INDEX,
    lowest_belief=SHARE,
    less_uncertainty=Maybe(Row(UNCERTAINTY, SHARE)),
    higher_price=Maybe(Row(AMOUNT, SHARE)),
)
INPUT = Record(Input, path=WORDS, sha256=TEXT)
PROVENANCE = Record(Provenance, spec=Maybe(INPUT), overrides=Many(TEXT), tables=Many(INPUT, most=limits.TABLE_FILES))
DESIGN = Record(
    Design,
    # `held_out` has rows, and `parts`, `replaces` and `targets` serve only a solver. The reader supplies the rest.
    {
        "held_out": None,
        "parts": (),
        "replaces": None,
        "targets": None,
        "saved": None,
        "profiles": {},
        "provenance": Provenance(),
    },
    profile=NAME,
    spec=("problem", SYSTEM),
    model=MODEL,
    mix=Many(Row(SHARE, RULE_SET), 1, _MOST_SETS),
    interleaved=FLAG,
    prices=Record(Prices, cost=AMOUNT, miss=AMOUNT, false_alarm=AMOUNT),
    worst_case=FIGURES,
    nominal=FIGURES,
    worst_case_traffic=TRAFFIC,
    nominal_traffic=TRAFFIC,
    bound=Maybe(SIGNED),
    given_up=Maybe(SIGNED),
    estimates=Maybe(ESTIMATES),
    promised=Maybe(pairs(_one_of(*METRICS), AMOUNT)),
    positive_share=SHARE,
    plain=Maybe(_one_of(ALWAYS_ON, THRESHOLDS)),
    auto=("doubt", Maybe(AUTO)),
    training=Maybe(TRAINING),
    table_notes=Many(TEXT),
    warnings=Many(WARNING),
    open_gate=Maybe(OPEN_GATE),
    early_saving=Maybe(Record(Saving, cost=SHARE, risk=SHARE)),
    routes=Many(Record(Route, nodes=Many(INDEX), share=SHARE)),
    risks_without=pairs(INDEX, Maybe(AMOUNT)),
    trackers=pairs(INDEX, TRACKER),
    blanks=pairs(INDEX, COUNT),
    misplaced=pairs(INDEX, SHARE),
)


@dataclass(frozen=True)
class Contents:
    """All that a file holds. There is a program and a design for each profile, the default first."""

    provenance: Provenance
    programs: Sequence[Program]
    designs: Sequence[Design]


POLICY = Record(
    Contents,
    source=("provenance", PROVENANCE),
    programs=Many(PROGRAM, 1, limits.PROFILES + 1),
    designs=Many(DESIGN, 1, limits.PROFILES + 1),
)
