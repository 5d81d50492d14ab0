"""The argument types of this package's kernels, as `runtime.jit.entries` reads them."""

ENTRIES = {
    "carry.carry": "i8[,], f8[], i8[,], f8[,], i8[,], i8[,], f8[], i8, i8, f8, i8, f8, f8[]",
    "cone.noisy_cone": "i4[,], i8[], i8[,], u1[], f8[], u1[]",
    "lowering.lower_gates": "i4[,], f8[], i8[], i8[,], u1[], b1[], i8[], i8, i8",
    "lowering.lower_terms": "i8[,], i8[], i8[], i8[], u1[], f8[], i8",
    "lowering.with_checks": "i8[,], f8[], i8[,], i8, i8[,], f8[], i8",
    "shards.find_window": "i8[,], i8[,], i8[,], i8[,], i8, i8, i8, i8",
    "shards.label_terms": "i8[,], i8[,], i8[]",
    "shards.scatter_terms": "i8[,], f8[], u1[], i8[], i8[,], f8[]",
}
