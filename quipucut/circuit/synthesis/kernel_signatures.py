"""The argument types of this package's kernels, as `runtime.jit.entries` reads them."""

ENTRIES = {
    "kernels.count_gates": "i4[,], i8[]",
    "kernels.write_gates": "i4[,], f8[], i8[], i4[,], f8[], i4[,], f8[]",
}
