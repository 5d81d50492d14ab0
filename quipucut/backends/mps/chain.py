"""A matrix product state, 2^exponent times a product of tensors, in one growing array."""

import copy
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from quipucut.backends.mps.evolve import contract, evolve
from quipucut.backends.mps.factor import SUMS
from quipucut.backends.mps.layout import (
    BOND,
    CENTRE,
    DONE,
    EXPONENT,
    FIRST,
    LAST,
    LOSS,
    MIRRORED,
    NEEDED,
    NOISE,
    OFFSET,
    ONE_BIT,
    PEAK,
    ROOM,
    STATUS_SIZE,
    STOP,
    TOP,
    WORK,
)
from quipucut.runtime.blas import single_threaded_blas
from quipucut.runtime.deadline import check_deadline
from quipucut.runtime.kernels.scaled import Scaled
from quipucut.runtime.threads import awaited, spans

CALL_WORK = 100_000_000
_LONG_OPERATOR = 3e6
"""Once sites × bond³ reaches this, a single operator can delay Ctrl-C for too long."""
_FIRST_ROOM = 32


class Operators(NamedTuple):
    """Operators as `layout` describes them.

    Attributes:
        ends: complex (operator, term, first or last site, matrix entry).
        strings: Each operator's Pauli row; no columns if there are only identities.
        wide_left: How many operators from this one on span a bond; at least 1.
    """

    heads: np.ndarray
    ends: np.ndarray
    strings: np.ndarray
    wide_left: np.ndarray

    @classmethod
    def of(cls, heads: np.ndarray, ends: np.ndarray, strings: np.ndarray) -> "Operators":
        wide = np.cumsum(heads[::-1, FIRST] != heads[::-1, LAST])[::-1]
        return cls(heads, ends, strings, np.maximum(wide, 1))


class Chain:
    """A matrix product state that starts as |0…0⟩. `error` bounds the error from truncation."""

    def __init__(self, num_sites: int) -> None:
        self.sites = np.zeros((num_sites + 1, 4), np.int64)
        self.sites[:, BOND], self.sites[:, ROOM] = 1, _FIRST_ROOM
        self.sites[:, OFFSET] = SUMS + _FIRST_ROOM * np.arange(num_sites + 1)
        self.status = np.zeros(STATUS_SIZE, np.int64)
        self.status[TOP], self.status[PEAK] = self.sites[-1, OFFSET], 1
        self.arena = np.zeros(2 * self.status[TOP] + 4096, np.complex128)
        self.arena[self.sites[:-1, OFFSET]] = 1
        self.error = 0.0

    @classmethod
    @single_threaded_blas()
    def from_table(cls, table: np.ndarray, num_sites: int) -> "Chain":
        """The state with these amplitudes, bit s of an index on site s, and |0⟩ on later sites."""
        chain, tensors = cls(num_sites), []
        rank = len(table).bit_length() - 1
        rest = table.reshape((2,) * rank).T.reshape(1, -1)
        for site in range(num_sites):
            if site < rank:
                left, values, right = np.linalg.svd(rest.reshape(2 * len(rest), -1), False)
                keep = max(1, int(np.count_nonzero(values > NOISE * values[0])))
                chain.error += float(np.linalg.norm(values[keep:]))
                tensors.append(left[:, :keep].reshape(len(rest), 2, keep))
                rest = values[:keep, None] * right[:keep]
            else:
                tensors.append(np.eye(1, 2).reshape(1, 2, 1))
        tensors[-1] = tensors[-1] * rest[0, 0]
        chain.sites[:-1, BOND] = [len(tensor) for tensor in tensors]
        chain.status[CENTRE], chain.status[PEAK] = num_sites - 1, chain.bonds.max()
        chain._pack([tensor.ravel() for tensor in tensors], 0)
        return chain

    @property
    def bonds(self) -> np.ndarray:
        return self.sites[:, BOND]

    @property
    def done(self) -> int:
        return int(self.status[DONE])

    @property
    def work(self) -> int:
        return int(self.status[WORK])

    @property
    def peak(self) -> int:
        return int(self.status[PEAK])

    @property
    def exponent(self) -> int:
        return int(self.status[EXPONENT])

    @property
    def held(self) -> int:
        """The entries in all the tensors."""
        return 2 * int(self.bonds[:-1] @ self.bonds[1:])

    def copy(self) -> Self:
        other = copy.copy(self)
        other.sites, other.status = self.sites.copy(), self.status.copy()
        other.arena = np.empty_like(self.arena)
        other.arena[: self.status[TOP]] = self.arena[: self.status[TOP]]
        return other

    def _flat_tensors(self) -> list[np.ndarray]:
        sizes = (2 * self.bonds[:-1] * self.bonds[1:]).tolist()
        starts = self.sites[:-1, OFFSET].tolist()
        return [self.arena[start : start + size] for start, size in zip(starts, sizes, strict=True)]

    def tensors(self) -> list[np.ndarray]:
        """Views indexed [left bond, bit, right bond], without the exponent."""
        bonds, mirrored = self.bonds.tolist(), self.sites[:, MIRRORED].tolist()
        return [
            flat.reshape(bonds[site + 1], 2, -1).T
            if mirrored[site]
            else flat.reshape(bonds[site], 2, -1)
            for site, flat in enumerate(self._flat_tensors())
        ]

    def _pack(self, flats: list[np.ndarray], free: int) -> None:
        sizes = np.array([len(flat) for flat in flats])
        top = SUMS + int(sizes.sum())
        self.arena = np.empty(top + free, np.complex128)
        np.concatenate(flats, out=self.arena[SUMS:top])
        self.sites[:-1, ROOM], self.sites[:-1, OFFSET] = sizes, SUMS + sizes.cumsum() - sizes
        self.status[TOP] = top

    def _make_room(self, max_memory: float) -> bool:
        held = self.held
        # The old arena is still there while the new one is filled, so each may take half.
        most = min(max_memory / 32, 1e15) - held
        needed = int(self.status[NEEDED])
        if most < needed:
            return False
        self._pack(
            self._flat_tensors(), int(min(most, max(3 * needed + 8 * held, len(self.arena))))
        )
        return True

    def run(
        self,
        operators: Operators,
        setting: np.ndarray,
        until: int,
        tolerance: float,
        max_memory: float,
        max_work: float = math.inf,
        report: Callable[[float], object] = check_deadline,
    ) -> bool:
        """Apply operators up to `until`. False if `max_memory` or `max_work` is met first."""
        while self.done < until:
            if self.work >= max_work or (self.status[NEEDED] and not self._make_room(max_memory)):
                return False
            before, limit = self.work, int(min(max_work + 1, self.work + CALL_WORK))
            heads, ends, strings, wide_left = operators
            arguments = heads, ends, strings, setting, until, limit, tolerance - self.error
            call = partial(evolve, self.arena, self.sites, self.status, *arguments, wide_left)
            brief = len(self.sites) * self.peak**3 < _LONG_OPERATOR
            self.error += call() if brief else self._interruptibly(call)
            report(self.work - before)
        return True

    def _interruptibly(self, call: Callable[[], float]) -> float:
        """Run a kernel on another thread, so that this one still notices Ctrl-C and deadlines."""
        with ThreadPoolExecutor(1) as pool:
            try:
                return awaited(pool.submit(call))
            except BaseException:
                self.status[STOP] = 1
                raise

    def amplitudes(self, bits: np.ndarray) -> tuple[Scaled, np.ndarray]:
        """(amplitudes, losses) for rows of bits in the order of the sites.

        A loss is log₂ of how much larger an amplitude's relative error is than the state's.
        """
        bits = np.ascontiguousarray(bits)
        mantissas, exponents = np.empty(len(bits), np.complex128), np.empty(len(bits), np.int64)
        losses = np.empty(len(bits), np.int64)
        scratch = np.empty(2 * int(self.bonds.max()), np.complex128)
        for lo, hi in spans(len(bits), 1 + CALL_WORK // (8 * int(self.status[TOP]))):
            out = mantissas[lo:hi], exponents[lo:hi], losses[lo:hi]
            contract(self.arena, self.sites, bits[lo:hi], scratch, *out)
        return Scaled(mantissas, exponents + self.exponent), (losses + self.status[LOSS]) / ONE_BIT

    @single_threaded_blas()
    def vector(self) -> np.ndarray:
        """All amplitudes. Bit s of an index is site s."""
        tensors = self.tensors()
        low, high = np.full((1, 1), 2.0**self.exponent, complex), np.ones((1, 1), complex)
        for tensor in tensors[: len(tensors) // 2]:
            low = np.concatenate([low @ tensor[:, bit] for bit in range(2)])
        for tensor in reversed(tensors[len(tensors) // 2 :]):
            high = (high @ tensor.T.reshape(tensor.shape[2], -1)).reshape(-1, len(tensor))
        return np.asarray(high @ low.T).ravel()
