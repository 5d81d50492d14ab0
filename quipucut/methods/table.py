"""The table of methods. To add a method, give it a row here; `methods.rows` explains the columns.

No other module tests a method's name. Callers ask for the rows that can do what they need.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar, cast

from quipucut.methods.rows import (
    AMPLITUDES,
    DIAGONAL_TERM,
    GRADIENT,
    MEANS,
    OUTCOMES,
    PROJECTORS,
    SHOTS,
    SUMS,
    SWEEP,
    VECTOR,
    AsLeaf,
    Method,
    Shortcut,
)

Lookup = TypeVar("Lookup", bound=Callable[..., Any])

_BACKEND = "quipucut.backends.{}".format
_CUT = "quipucut.cut.{}".format
_SHOTS = "quipucut.reductions.shots.{}".format
_GRADIENT = "quipucut.reductions.gradients:{}".format
_MEANS = "quipucut.reductions.expectation.{}".format

_SIMULATORS = [
    Method(
        "frame",
        _BACKEND("frame.leaf:estimate"),
        (AMPLITUDES, SHOTS, MEANS),
        (25e-6, 15e-9),
        first_round=(
            Shortcut(AMPLITUDES, _BACKEND("frame.first_round:amplitude"), for_auto=False),
            Shortcut(
                SHOTS,
                _BACKEND("frame.first_round:shot_table"),
                _BACKEND("frame.first_round:shot_seconds"),
            ),
        ),
        leaf=AsLeaf(_BACKEND("frame.leaf:prepare"), model="frame table"),
        second_opinion=True,
        keeps_small_digits=True,
        zero_test=_BACKEND("frame.leaf:forbidden_strings"),
        calibration=_BACKEND("calibration:frame_samples"),
    ),
    Method(
        "dense",
        _BACKEND("dense.leaf:estimate"),
        (AMPLITUDES, SHOTS, MEANS, VECTOR, SWEEP),
        (30e-6, 10e-9),
        first_round=(
            Shortcut(
                AMPLITUDES,
                _BACKEND("dense.first_round:amplitude"),
                _BACKEND("dense.first_round:amplitude_nanoseconds"),
            ),
            Shortcut(
                SHOTS,
                _BACKEND("dense.first_round:shot_table"),
                _BACKEND("dense.first_round:shot_seconds"),
            ),
            Shortcut(MEANS, _BACKEND("dense.first_round:means")),
        ),
        leaf=AsLeaf(_BACKEND("dense.leaf:prepare"), model="state vector"),
        in_numpy=True,
        second_opinion=True,
        calibration=_BACKEND("calibration:dense_samples"),
    ),
    Method(
        "mps",
        _BACKEND("mps.leaf:estimate"),
        (AMPLITUDES, SHOTS, MEANS, SWEEP),
        (700e-6, 300e-9),
        leaf=AsLeaf(_BACKEND("mps.leaf:prepare"), seconds_a_gate=8e-6),
        uses_tolerance=True,
        second_opinion=True,
        truncates=True,
        calibration=_BACKEND("calibration:mps_samples"),
    ),
    Method(
        "rank",
        _BACKEND("rank.leaf:estimate"),
        (AMPLITUDES,),
        (1e-3, 1e-6),
        leaf=AsLeaf(_BACKEND("rank.leaf:prepare"), seconds_a_gate=4e-6),
        uses_tolerance=True,
        keeps_small_digits=True,
        calibration=_BACKEND("calibration:rank_samples"),
    ),
    Method(
        "cut",
        _CUT("multilevel:estimate_cut"),
        (AMPLITUDES,),
        (200e-6, 0.0),
        # A single cut is among the trees of `multilevel`.
        for_auto=False,
        first_round=(Shortcut(AMPLITUDES, _CUT("first_round:by_cut"), for_auto=False),),
        cuts=True,
        divisible=True,
        uses_tolerance=True,
    ),
    Method(
        "multilevel",
        _CUT("multilevel:estimate_multilevel"),
        (AMPLITUDES,),
        (10e-6, 0.0),
        first_round=(Shortcut(AMPLITUDES, _CUT("first_round:by_multilevel"), for_auto=False),),
        cuts=True,
        divisible=True,
        uses_tolerance=True,
    ),
    Method(
        "adaptive",
        _CUT("adaptive:estimate"),
        (AMPLITUDES,),
        (1e-3, 0.0),
        first_round=(Shortcut(AMPLITUDES, _CUT("first_round:by_adaptive"), for_auto=False),),
        cuts=True,
        chooses_backend=True,
        uses_tolerance=True,
        calibration=_CUT("inlining:inline_samples"),
    ),
    Method(
        "graph",
        _BACKEND("graph.leaf:estimate"),
        (AMPLITUDES,),
        (20e-6, 10e-9),
        first_round=(
            Shortcut(
                AMPLITUDES,
                _BACKEND("graph.first_round:amplitude"),
                interpreted=_BACKEND("graph.interpreted:attempts"),
            ),
        ),
        leaf=AsLeaf(_BACKEND("graph.leaf:prepare")),
        divisible=True,
        on_gpu=True,
        rewrites=True,
        second_opinion=True,
        calibration=_BACKEND("calibration:graph_samples"),
    ),
    Method(
        "sparse",
        _BACKEND("sparse.leaf:estimate"),
        (AMPLITUDES, SHOTS, MEANS, OUTCOMES),
        (200e-6, 10e-9),
        takes_whole_gates=True,
    ),
    Method(
        "pauli",
        _BACKEND("pauli.routes:estimate"),
        (MEANS, SUMS),
        (1e-3, 40e-9),
        uses_tolerance=True,
    ),
    Method(
        "switching",
        None,
        (),
        role="leaf",
        leaf=AsLeaf(_BACKEND("switching:prepare"), seconds_a_gate=3e-6),
        uses_tolerance=True,
    ),
]


def _reduction(
    name: str, estimate: str, kind: str, effort: tuple[float, float] = (0.0, 0.0), **columns: Any
) -> Method:
    return Method(name, estimate, (kind,), effort, "reduction", **columns)


def _split(name: str, estimate: str, kind: str, effort: tuple[float, float] = (0.0, 0.0)) -> Method:
    return Method(name, estimate, (kind,), effort, "split")


_REDUCTIONS = [
    _split("parts", _SHOTS("routes:by_parts"), SHOTS, (100e-6, 10e-9)),
    _reduction("blocks", _SHOTS("blocks:estimate"), SHOTS, (100e-6, 2e-9), only_with=("graph",)),
    _reduction("certain", _SHOTS("chain:by_certain_qubits"), SHOTS, (1e-3, 0.0)),
    _reduction("chain rule", _SHOTS("chain:by_chain_rule"), SHOTS, (3e-3, 0.0)),
    _reduction("stepwise", _SHOTS("stepwise:estimate"), SHOTS, (3e-3, 0.0)),
    _split("factors", _MEANS("means:by_parts"), MEANS, (100e-6, 10e-9)),
    _split("light cones", _MEANS("means:by_cones"), MEANS, (500e-6, 0.0)),
    _reduction("mirror", _MEANS("means:by_amplitude"), MEANS, (60e-6, 20e-9)),
    _reduction(
        "every amplitude",
        "quipucut.reductions.state_vector:by_amplitudes",
        VECTOR,
        takes_whole_gates=True,
    ),
    _reduction("marginal", _MEANS("outcomes:by_vector"), OUTCOMES, reads_vector=True),
    _reduction("parities", _MEANS("outcomes:by_parities"), OUTCOMES),
    _reduction("terms together", _MEANS("projectors:together"), PROJECTORS, reads_vector=True),
    _split("terms apart", _MEANS("projectors:apart"), PROJECTORS),
    _reduction(
        "term in a vector", _MEANS("projectors:by_vector"), DIAGONAL_TERM, reads_vector=True
    ),
    _reduction("mirrored term", _MEANS("projectors:by_one_amplitude"), DIAGONAL_TERM),
    _reduction("squares", _MEANS("projectors:by_squares"), DIAGONAL_TERM),
    _reduction(
        "adjoint",
        _BACKEND("adjoint.route:estimate"),
        GRADIENT,
        (80e-6, 30e-9),
        only_with=("frame", "dense"),
    ),
    _split("gradient by light cones", _GRADIENT("by_cones"), GRADIENT, (200e-6, 0.0)),
    _reduction("parameter shifts", _GRADIENT("by_shifts"), GRADIENT, (400e-6, 30e-9)),
]

TABLE = [*_SIMULATORS, *_REDUCTIONS]
"""Of two methods with one price, the earlier wins."""

_lookups: list[Any] = []


def table_lookup(function: Lookup) -> Lookup:
    """A decorator that caches a function of the table until `registered` changes the table."""
    _lookups.append(cache(function))
    return cast(Lookup, _lookups[-1])


@contextmanager
def registered(method: Method) -> Iterator[None]:
    """A context in which this process's table has one more row, for trying a method out."""

    def forget() -> None:
        for lookup in _lookups:
            lookup.cache_clear()

    TABLE.append(method)
    forget()
    try:
        yield
    finally:
        TABLE.remove(method)
        forget()


@table_lookup
def simulators(column: str = "name") -> tuple[Method, ...]:
    """The rows that `method` can name, or those of them in which a column is set.

    >>> [method.name for method in simulators("cuts")]
    ['cut', 'multilevel', 'adaptive']
    """
    return tuple(row for row in TABLE if row.role == "simulator" and getattr(row, column))


@table_lookup
def names(column: str = "name") -> tuple[str, ...]:
    """The names of `simulators(column)`."""
    return tuple(row.name for row in simulators(column))


@table_lookup
def method_names() -> tuple[str, ...]:
    """What the keyword `method` may be."""
    return "auto", *names()


@table_lookup
def answering(kind: str) -> tuple[str, ...]:
    """The name "auto", and those of the simulators that answer this kind of query themselves."""
    return "auto", *(row.name for row in simulators() if kind in row.queries)


@table_lookup
def allowed(name: str, column: str) -> tuple[Method, ...]:
    """The simulators with that column set which may run when the keyword `method` is `name`."""
    rows = simulators(column)
    return tuple(row for row in rows if row.name == name or (name == "auto" and row.for_auto))


@table_lookup
def contenders(kind: str, name: str, any_state: bool) -> tuple[Method, ...]:
    """The methods that may answer a kind of query when the keyword `method` is `name`.

    A named simulator that lacks the kind is served by the reductions. With `any_state`, which is
    `Options.chooses_backend`, every simulator competes for any query but amplitudes.
    """
    able = [row for row in TABLE if kind in row.queries]
    able = [row for row in able if name == "auto" or name in (row.only_with or [name])]
    if name == "auto" or (any_state and kind != AMPLITUDES):
        return tuple(row for row in able if row.for_auto or row.name == name)
    own = [row for row in able if row.name == name]
    reductions = [] if own else [row for row in able if row.role == "reduction"]
    if any(VECTOR in row.queries for row in allowed(name, "name")):
        reductions = [row for row in reductions if row.reads_vector] or reductions
    return *own, *(row for row in able if row.role == "split" or row in reductions)
