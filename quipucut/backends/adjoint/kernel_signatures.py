"""The argument types of this package's kernels, as `runtime.jit.entries` reads them."""

ENTRIES = {
    "axes.table_strings": "i4[,], f8[], i8, i8, i8[], i8[], u1[]",
    "sweeps.add_terms": "c16[], c16[], i8[,], i8[], f8[], i8, i8",
    "sweeps.run_steps": "c16[], c16[], i8[,], f8[], b1, i8, i8",
}
