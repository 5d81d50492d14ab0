"""Samples and expectation values from a finished chain."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from quipucut.backends.mps.chain import Chain
from quipucut.backends.mps.contractions import (
    DENSITY,
    SLACK,
    contract_strings,
    fill_densities,
    site_table,
)
from quipucut.backends.mps.layout import CENTRE
from quipucut.backends.mps.sampling import draw
from quipucut.backends.mps.tableau import TableauForm, packed, pulled_back, unpacked
from quipucut.backends.protocol import State
from quipucut.costs.constants import MPS_PRODUCT
from quipucut.runtime.blas import single_threaded_blas
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.kernels.phases import POWERS_OF_I
from quipucut.runtime.threads import interruptible, parallel_map, spans

_TASK_WORK = 1 << 23


class ChainState(State):
    """The normalised state of a chain, whose site `sites[q]` is qubit q."""

    @single_threaded_blas()
    def __init__(self, chain: Chain, sites: np.ndarray, threads: int = 1) -> None:
        tensors = chain.tensors()
        # With isometries on the right of every site, what lies there drops out of any contraction.
        for site in range(chain.status[CENTRE], 0, -1):
            check_deadline()
            basis, weights = np.linalg.qr(tensors[site].reshape(len(tensors[site]), -1).T)
            tensors[site] = basis.T.reshape(len(weights), 2, -1)
            tensors[site - 1] = tensors[site - 1] @ weights.T
        tensors[0] = tensors[0] / np.linalg.norm(tensors[0])
        self._tensors = [np.array(tensor, order="C") for tensor in tensors]
        self._sites, self._bond, self._threads = sites, int(chain.bonds.max()), threads

    def sample(self, shots: int, rng: np.random.Generator) -> np.ndarray:
        rows = [tensor.reshape(len(tensor), -1) for tensor in self._tensors]
        blanks = [np.zeros((len(row), -row.shape[1] % 4)) for row in rows]
        entries = np.concatenate(
            [np.hstack(pair).ravel() for pair in zip(rows, blanks, strict=True)]
        )
        bonds = np.array([*map(len, rows), 1])
        bits = np.empty((shots, len(rows)), np.uint8)
        size = max(1, _TASK_WORK // (len(entries) + 32 * len(rows)))
        for lo, hi in spans(shots, size * self._threads):
            coins = rng.random((hi - lo, len(rows)))
            parts = [(coins[a:b], bits[lo + a : lo + b]) for a, b in spans(hi - lo, size)]
            parallel_map(lambda part: draw(entries, bonds, self._bond, *part), parts, self._threads)
        return bits.take(self._sites, axis=1)

    @cached_property
    def _environment(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The entries, the sites and the reduced states, as `contractions` lays them out."""
        entries = np.concatenate([*self._tensors, np.zeros(SLACK)], axis=None)
        sites = site_table(np.array([*map(len, self._tensors), 1]))
        densities = np.zeros(sites[-1, DENSITY] + SLACK, np.complex128)
        filling = partial(fill_densities, entries, sites, densities)
        interruptible(filling, len(sites) * self._bond**3 * MPS_PRODUCT)
        return entries, sites, densities

    def string_values(self, letters: np.ndarray) -> np.ndarray:
        """⟨X^x·Z^z⟩ for rows of x + 2z over the sites, contracting each over its own span."""
        letters, environment = np.ascontiguousarray(letters, np.uint8), self._environment
        values, work = np.empty(len(letters), np.complex128), letters.shape[1] * self._bond**3

        def task(span: tuple[int, int]) -> None:
            contract_strings(*environment, letters[slice(*span)], values[slice(*span)])

        pieces = spans(len(letters), max(1, _TASK_WORK // work))
        interruptible(partial(parallel_map, task, pieces, self._threads), work * MPS_PRODUCT)
        return values

    def expectations(self, paulis: np.ndarray) -> np.ndarray:
        letters = np.zeros((len(paulis), len(self._tensors)), np.uint8)
        letters[:, self._sites] = paulis
        return _real_part(self.string_values(letters), (paulis == 3).sum(axis=1))


class TableauState(State):
    """C·|chain⟩. Samples come from `plain()`: measuring would fold C into the chain anyway."""

    def __init__(self, form: TableauForm, chain: Chain, plain: Callable[[], State]) -> None:
        self._form, self._inner = form, ChainState(chain, np.arange(form.num_sites))
        self._plain = plain

    @cached_property
    def _sampler(self) -> State:
        return self._plain()

    def sample(self, shots: int, rng: np.random.Generator) -> np.ndarray:
        return self._sampler.sample(shots, rng)

    def expectations(self, paulis: np.ndarray) -> np.ndarray:
        tableau, count = self._form.tableau, self._form.num_sites
        bits = np.stack([paulis & 1, paulis >> 1], axis=1)
        rows = packed(bits, np.count_nonzero(paulis == 3, axis=1), tableau.shape[1])
        rows = pulled_back(rows, tableau)
        bits = unpacked(rows)
        inside = ~bits[:, 0, count:].any(axis=1)
        values = np.zeros(len(paulis), np.complex128)
        values[inside] = self._inner.string_values((bits[:, 0] + 2 * bits[:, 1])[inside, :count])
        return _real_part(values, rows[:, -1])


def _real_part(values: np.ndarray, quarter_turns: np.ndarray) -> np.ndarray:
    return np.asarray((values * POWERS_OF_I[quarter_turns & 3]).real)
