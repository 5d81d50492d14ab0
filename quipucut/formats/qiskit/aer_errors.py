"""Aer's errors, from the dicts that it writes for them, so that Aer need not be imported."""

import math
import pickle
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, Pauli

from quipucut.circuit.channels import Case, channel
from quipucut.circuit.kraus import checked_matrices, orthogonal_matrices
from quipucut.errors import InputError
from quipucut.formats import noise
from quipucut.text.source import quoted

_PAULIS = {"id": "I", "x": "X", "y": "Y", "z": "Z"}
_RESET = np.array([[[1, 0], [0, 0]], [[0, 1], [0, 0]]])

Steps = Sequence[Mapping[str, Any]]


def _pauli(step: Mapping[str, Any]) -> Pauli:
    return Pauli(_PAULIS.get(step["name"]) or step["params"][0])


def _is_pauli(step: Mapping[str, Any]) -> bool:
    return step["name"] in (*_PAULIS, "pauli")


def _letters(steps: Steps, width: int) -> str:
    product = Pauli("I" * width)
    for step in steps:
        product = product.compose(_pauli(step), step["qubits"])
    return str(product.to_label()).lstrip("-i")[::-1]


def _kraus(step: Mapping[str, Any], name: str) -> Any:
    if _is_pauli(step):
        return [_pauli(step).to_matrix()]
    if step["name"] in ("kraus", "unitary", "reset"):
        return checked_matrices(step.get("params", _RESET), len(step["qubits"]), name)
    if (gate := get_standard_gate_name_mapping().get(step["name"])) is None:
        raise InputError(f"{name} has the instruction {quoted(step['name'])}, which is not known")
    return [gate.base_class(*step.get("params", ())).to_matrix()]


def _widened(step: Mapping[str, Any], width: int, name: str) -> np.ndarray:
    """A step's Kraus matrices on all of an error's qubits, with the first as the highest bit."""
    identity = Operator(np.eye(1 << width))
    matrices = (identity.compose(Operator(one), step["qubits"]) for one in _kraus(step, name))
    return np.array([matrix.reverse_qargs().data for matrix in matrices])


def channels_of(error: Mapping[str, Any], width: int, name: str) -> noise.Errors:
    """Channels on all `width` qubits which, applied in turn, make up one of Aer's errors."""
    cases = error["instructions"]
    if "rates" in error:
        chances = (-math.expm1(-2 * rate) / 2 for rate in error["rates"])
        letters = (_letters(steps, width) for steps in cases)
        return [channel(width, [case]) for case in map(Case, chances, letters)]
    weighted = zip(error["probabilities"], cases, strict=True)
    others = sorted({step["name"] for steps in cases for step in steps if not _is_pauli(step)})
    if not others:
        totals: dict[str, float] = defaultdict(float)
        for chance, steps in weighted:
            totals[_letters(steps, width)] += chance
        totals.pop("I" * width, None)
        return [channel(width, map(Case, totals.values(), totals))]
    noise.check_kraus_width(width)
    name, operators = f"{name} ({', '.join(others)})", []
    # A device's error has over a hundred cases, which are made of a few steps.
    known: dict[bytes, np.ndarray] = {}
    for chance, steps in weighted:
        products = math.sqrt(chance) * np.eye(1 << width)[None]
        for step in steps:
            if (key := pickle.dumps(step)) not in known:
                known[key] = _widened(step, width, name)
            products = (known[key][:, None] @ products).reshape(-1, *products.shape[1:])
            if len(products) > products[0].size:
                products = orthogonal_matrices(products)
        operators += list(products)
    return noise.errors_of_kraus(operators, width, name)
