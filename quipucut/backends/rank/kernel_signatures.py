"""The argument types of this package's kernels, as `runtime.jit.entries` reads them."""

ENTRIES = {
    "terms.clear_pivots": "i8[,], i8[], i8[,]",
    "terms.fill_crossings": "i8[,], i8[,], i8[,], u1[,]",
    "terms.merge_rotations": "i8[,], f8[], i8[]",
    "terms.sum_terms": "c16[,], i8[,], i8[,], i8, i8, i8[,], i8, i8, i8",
}
