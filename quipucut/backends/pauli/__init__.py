"""Pauli propagation: the observable is carried back through the circuit, as a sum of Pauli strings.

Every Clifford gate, and each rotation's nearest Clifford part, is first moved to the end, where it
only renames the observable's strings. Three kinds of step remain, and are taken from last to first:

| Step | What it does to a term w·P |
|---|---|
| A rotation by θ about G | If P anticommutes with G, it becomes w·cos θ·P + w·sin θ·iGP. |
| A channel | Pauli noise scales w. Any other channel also mixes P's letters on its own qubits. |
| A check | It drops P if no earlier step can make P diagonal, as ⟨0…0|P|0…0⟩ is then 0. |

The value is the sum of the weights that are left. It is exact unless terms below a cutoff have been
dropped, and then the sum of the dropped |w| bounds its error.
"""
