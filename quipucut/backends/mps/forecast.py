"""What an MPS will cost: from bounds on its bonds, and from a pilot run where those are loose."""

import math
from typing import NamedTuple

import numpy as np

from quipucut.backends.mps.bounds import HOPELESS_BOND, bound_work
from quipucut.backends.mps.chain import Chain
from quipucut.backends.mps.forms import Form
from quipucut.backends.mps.layout import CENTRE, DONE
from quipucut.methods.options import Options
from quipucut.runtime.units import power_of_two

# Nothing cancels against this diagonal, so the bonds are as wide as any setting makes them.
_GENERIC_DIAGONAL = np.exp([0.3j, 1.4j])
_NEGLIGIBLE_WORK = 2e5
_FIRST_REVIEW = 5e4
_OUT_OF_REACH = 2.0
"""A pilot ends once its bonds, as they are, would cost this multiple of the time to beat."""


class Forecast(NamedTuple):
    """What a form is expected to cost. Work is in the unit of `factor.shift_work`.

    Attributes:
        work: The work of applying all the operators.
        readout: The further work for each amplitude.
        bond: The widest bond.
        entries: The most complex numbers held at once.
        pilot: The pilot's chain, which a run can go on from if there are no slots.
        settled: Whether a longer pilot would have nothing to add.
        least: The work if no bond grew past the widest so far.
        history: The pilot's chain, with (operators done, peak bond) along its way.
    """

    work: float
    readout: float
    bond: float
    entries: float
    pilot: Chain | None = None
    settled: bool = False
    least: float = 0.0
    history: tuple[Chain, list[tuple[int, int]]] | None = None


def _bound(form: Form, chain: Chain, cap: float, read: bool) -> Forecast:
    """A forecast from the chain's work so far, and bounds on the rest with bonds up to `cap`."""
    bonds = chain.bonds.astype(np.float64)
    heads = form.operators.heads[chain.done :]
    work, bond, entries = bound_work(heads, bonds, chain.status[CENTRE], cap)
    readout = 2 * float(bonds[1:] @ bonds[:-1]) + 20 * len(bonds)
    if read and form.readout is not None:
        extra, _, copied = bound_work(form.readout.heads, bonds, 0, HOPELESS_BOND)
        readout, entries = 8 * readout + extra, entries + copied
    entries = max(entries, chain.held)
    return Forecast(chain.work + work, readout, max(bond, chain.peak), entries)


def _pilot(
    form: Form,
    chain: Chain,
    history: list[tuple[int, int]],
    setting: np.ndarray,
    options: Options,
    budget: float,
    ceiling: float,
) -> bool:
    """Run the chain on within `budget`, and return whether the form has proved too costly.

    The peak bond is added to `history` each time the operators done have grown by half.
    """
    total, review, until = len(form.operators.heads), max(_FIRST_REVIEW, 3 * chain.work), 0
    going, too_costly = True, False
    while going and chain.done < total:
        if chain.done >= until:
            until = min(total, max(chain.done * 3 // 2, total // 16, form.num_sites, 8))
        limits = options.tolerance, options.max_memory, min(budget, review)
        going = chain.run(form.operators, setting, until, *limits)
        if chain.work >= review and chain.done < total:
            review = 3 * chain.work
            too_costly = _bound(form, chain, chain.peak, False).work > _OUT_OF_REACH * ceiling
            going = chain.work < budget and not too_costly
        if chain.done >= until or not going:
            history.append((chain.done, chain.peak))
    return too_costly


def forecast(
    form: Form,
    options: Options,
    budget: float,
    read: bool,
    ceiling: float = math.inf,
    earlier: Forecast | None = None,
) -> Forecast:
    """Spend up to `budget` work on a pilot, and bound the rest by the bonds' growth so far.

    Unless `read`, the operators of the readout are left out. A forecast above `ceiling` is rough.
    The pilot goes on from that of an `earlier` forecast, whose work counts towards the budget.
    """
    setting = np.tile(_GENERIC_DIAGONAL, (form.circuit.num_slots, 1))
    total = len(form.operators.heads)
    if earlier and earlier.history:
        chain, history = earlier.history
    else:
        history = [(0, (chain := form.start(setting)).peak)]
    bound = _bound(form, chain, HOPELESS_BOND, read)
    if bound.bond <= 2 and form.readout is None:
        return bound._replace(settled=True)
    too_costly = _pilot(form, chain, history, setting, options, budget, ceiling)
    result = _bound(form, chain, _likely_bond(history, total), read)
    settled = chain.done == total
    if read and form.readout is not None and settled and result.readout > _NEGLIGIBLE_WORK:
        trial = chain.copy()
        trial.status[DONE] = 0
        settled = trial.run(form.readout, setting, form.num_sites, 0.0, options.max_memory, budget)
        if settled:
            readout = trial.work - chain.work + 16 * chain.held
            result = Forecast(chain.work, readout, chain.peak, chain.held + 8 * trial.held)
    return result._replace(
        pilot=None if len(setting) else chain,
        settled=settled or too_costly,
        least=_bound(form, chain, chain.peak, False).work,
        history=(chain, history),
    )


def _likely_bond(history: list[tuple[int, int]], total: int) -> float:
    """Extrapolate the bond's growth in the pilot's later part, with a margin for the rest."""
    done, peak = history[-1]
    if done == 0:
        return HOPELESS_BOND
    earlier, lower = max(entry for entry in history if 3 * entry[0] <= 2 * done)
    spans_left = (total - done) / (done - earlier)
    growth = power_of_two(math.log2(peak / lower) * spans_left)
    return min(peak * growth * math.sqrt(1 + spans_left), HOPELESS_BOND)
