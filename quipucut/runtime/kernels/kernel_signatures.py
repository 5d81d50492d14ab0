"""The argument types of this package's kernels, as `runtime.jit.entries` reads them."""

WARMING_ORDER = 2

ENTRIES = {
    "phases.unit_phase": "f8",
    "pauli.butterfly": "c16[], i8, c16, c16, i8, i8, i8, i8",
    "pauli.extend": "c16[], i8, c16, c16, i8, i8, i8",
}

SHARED = {
    "pauli.pair_map": "c16[], i8, c16, c16, c16, c16, i8, i8, i8, i8",
}
