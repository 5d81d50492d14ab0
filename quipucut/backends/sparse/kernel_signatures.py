"""The argument types of this package's kernels, as `runtime.jit.entries` reads them."""

ENTRIES = {
    "steps.as_steps": "i4[,], f8[], i8",
    "evolve.advance": "i4[,], i4[], f8[], i8[,], c16[], f8[], b1[], c16[], f8[], i8[], f8[], i8",
    "evolve.work_left": "i8[], i8, f8, i8",
    "strings.as_rows": "i8[,], i8, i8",
    "strings.index_of": "i8[,]",
    "readout.amplitudes": "i8[,], i8[], c16[], f8[], b1[], c16[], f8[], u1[,]",
    "readout.pauli_means": "i8[,], i8[], c16[], b1[], c16[], u1[,]",
}
