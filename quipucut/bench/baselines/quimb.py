"""quimb. The option `method` is mps (`CircuitMPS`) or tn (`Circuit`, a general contraction)."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

from quipucut.bench.baselines.base import (
    COMMON_GATES,
    WARM_UP,
    Call,
    Program,
    Simulator,
    mps_bytes,
    sampler,
    shots_of_counts,
    vector_bytes,
)

LABELS = {"p": "U1", "u": "U3", "cp": "CU1"}
DENSE_SAMPLING_BYTES = 56
"""For each entry of the whole vector. Where it fits, it is far quicker than a loop over shots."""
GROUP_BITS = 15
"""log₂ of the most entries that a site may have, when sites are joined for that loop."""


class Adapter(Simulator):
    package = "quimb"
    compiles = True
    choices: ClassVar[dict[str, Any]] = {"method": ("mps", "tn")}
    gates = COMMON_GATES | {*LABELS, "cy", "rx", "ry", "rz", "rxx", "rzz"}

    def load(self) -> None:
        import quimb.tensor

        self.tensor = quimb.tensor
        for way in self.amplitude(WARM_UP, "011").ways.values():
            way()

    def least_bytes(self, num_qubits: int, bond_bits: Callable[[], int]) -> float:
        return mps_bytes(bond_bits()) if self.options.get("method") == "mps" else 0.0

    def reader(self, program: Program) -> Callable[[], Any]:
        """From qsim's format, which it reads faster than OpenQASM, to a list of its gates."""
        lines = [
            " ".join(map(str, [LABELS.get(name, name.upper()), *qubits, *map(float, angles)]))
            for name, qubits, angles in program.gates
        ]
        # Its reader fails on a circuit with no gates.
        text = "\n".join([str(program.num_qubits), *(lines or ["Z 0"])])
        module = self.tensor.circuit
        return lambda: list(map(module.parse_to_gate, module.parse_qsim_str(text)["gates"]))

    def builders(self, program: Program) -> dict[str, Callable[[Any], Any]]:
        """Applying the gates is the simulation, and a new circuit has nothing cached."""

        def build(kind: Any, gates: Any, **options: Any) -> Any:
            circuit = kind(program.num_qubits, **options)
            for gate in gates:
                if gate.label == "SWAP" and kind is self.tensor.CircuitPermMPS:
                    # It fails on this gate, which only exchanges two of its labels.
                    a, b = gate.qubits
                    circuit.qubits = [{a: b, b: a}.get(qubit, qubit) for qubit in circuit.qubits]
                else:
                    circuit.apply_gate(gate)
            return circuit

        if self.options["method"] == "tn":
            return {"network": partial(build, self.tensor.Circuit)}
        # The second does not swap a qubit back, which may halve the work or blow up the bonds. The
        # default cutoff zeroes small amplitudes.
        kinds = {"mps": self.tensor.CircuitMPS, "permuted mps": self.tensor.CircuitPermMPS}
        return {name: partial(build, kind, cutoff=1e-24) for name, kind in kinds.items()}

    def amplitude(self, program: Program, bits: str) -> Call:
        def ask(circuit: Any, bits: str) -> Any:
            if type(circuit) is self.tensor.CircuitMPS:
                return circuit.psi.amplitude(bits)
            # The default optimiser searches for seconds, in processes of its own.
            try:
                return circuit.amplitude(bits, optimize="greedy")
            except ZeroDivisionError:
                # Its simplifier divides a scalar factor by its modulus, so that factor was 0.
                return 0j

        def run(build: Callable[[Any], Any], gates: Any) -> Any:
            return ask(build(gates), bits)

        read, builders = self.reader(program), self.builders(program)
        ways = {name: partial(run, build) for name, build in builders.items()}
        call = Call.staged(read, ways, lambda result: program.factor * complex(result))
        if state := builders.get("mps"):
            gates = read()
            call.both = lambda: (ask(mps := state(gates), bits), ask(mps, "0" * len(bits)))
        return call

    def grouped_counts(self, circuit: Any, shots: int, seed: int) -> Counter[str]:
        """Its sampler's time goes on the overhead of each site, so neighbours are joined first."""
        permuted = isinstance(circuit, self.tensor.CircuitPermMPS)
        psi, width = circuit.get_psi_unordered() if permuted else circuit.psi, circuit.N
        size = max(min(GROUP_BITS - 2 * psi.max_bond().bit_length(), width // 2), 1)
        groups = [range(start, min(start + size, width)) for start in range(0, width, size)]
        arrays = []
        for group in groups:
            bonds = [psi.bond(end - 1, end) for end in (group.start, group.stop) if 0 < end < width]
            sites = self.tensor.tensor_contract(
                *(psi[site] for site in group),
                output_inds=[*bonds, *map(psi.site_ind, group)],
                optimize="greedy",
            )
            arrays.append(sites.data.reshape(*sites.shape[: len(bonds)], -1))
        joined = self.tensor.MatrixProductState(arrays, shape="lrp")
        site_of = [circuit.qubits.index(q) if permuted else q for q in range(width)]
        counts: Counter[str] = Counter()
        for values, _ in joined.sample(shots, seed=seed):
            bits = "".join(f"{v:0{len(group)}b}" for v, group in zip(values, groups, strict=True))
            counts["".join(bits[site] for site in site_of)] += 1
        return counts

    def sample(self, program: Program, shots: int, seed: int) -> Call:
        dense = vector_bytes(program.num_qubits, DENSE_SAMPLING_BYTES) <= self.memory

        def run(build: Callable[[Any], Any], gates: Any) -> Any:
            if dense:
                return build(gates).simulate_counts(shots, seed=seed, optimize="greedy")
            if self.options["method"] == "mps":
                return self.grouped_counts(build(gates), shots, seed)
            return Counter(build(gates).sample(shots, seed=seed))

        ways = {
            f"{name}, {'dense' if dense else 'chain rule'}": partial(run, build)
            for name, build in self.builders(program).items()
        }
        rows = partial(shots_of_counts, num_qubits=program.num_qubits)
        return Call.staged(self.reader(program), ways, **sampler(rows))
