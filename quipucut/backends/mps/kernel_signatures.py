"""The argument types of this package's kernels, as `runtime.jit.entries` reads them."""

ENTRIES = {
    "bounds.bound_work": "i8[,], f8[], i8, f8",
    "contractions.contract_strings": "c16[], i8[,], c16[], u1[,], c16[]",
    "contractions.fill_densities": "c16[], i8[,], c16[]",
    "evolve.contract": "c16[], i8[,], u1[,], c16[], c16[], i8[], i8[]",
    "evolve.evolve": "c16[], i8[,], i8[], i8[,], c16[,,,], i8[,], c16[,], i8, i8, f8, i8[]",
    "pairs.fuse_pairs": "i4[,], f8[], i8[], i8[,]",
    "pairs.line_up": "i8[,], i8",
    "pairs.split_blocks": "i8[,], c16[,,], i8[], c16[,,,]",
    "sampling.draw": "c16[], i8[], i8, f8[,], u1[,]",
    "strings.disentangle": "i8[,], i8[,], i8[], i8[], i8[,], i8, i8",
    "strings.pull_back": "i8[,], i8[,], i8[,]",
    "strings.string_operators": "i8[,], c16[,], i8[], i8[,], c16[,,,]",
}

SHARED = {
    "factor.shift": "c16[], i8[,], i8[], i8, f8",
}
