"""Cirq's simulator interfaces, run by quipu-cut."""

from importlib.util import find_spec

if find_spec("cirq") is None:
    raise ModuleNotFoundError(
        "quipucut.cirq needs Cirq: pip install 'quipu-cut[cirq]'", name="cirq"
    )

from quipucut.cirq.simulator import Simulator

__all__ = ["Simulator"]
