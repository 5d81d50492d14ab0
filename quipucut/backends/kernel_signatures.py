"""The argument types of this package's kernels, as `runtime.jit.entries` reads them."""

ENTRIES = {
    "conditional.conditionals": "f8[], i8[], i8",
    "conditional.draw": "f8[,], i2[,], i8[,], i8, i8, u1[,], i8, i8",
}
