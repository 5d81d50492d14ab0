"""The argument types of this package's kernels, as `runtime.jit.entries` reads them."""

WARMING_ORDER = 3

ENTRIES = {
    "blocks.run_passes": "f8[], i8[,], c16[,,], i8[], i8[,], i8, i8",
    "ordering.depth_first": "i4[,], f8[], i8",
    "passes.plan_passes": "i8[,], c16[,,]",
    "fusion.fuse": "i4[,], f8[], i8, i8[,], c16[,,], i8[,]",
    "passes.plan_work": "i8[,]",
    "pricing.price": "i4[,], i8, i8, f8",
    "readout.accumulate": "f8[], f8[], i8, i8",
    "readout.dense_means": "i4[,], f8[], i8, i4[], i8[]",
    "readout.draw": "f8[], f8[], i8[,], f8[], u1[,]",
    "readout.outcomes": "f8[], i8[,], i8",
    "readout.pauli_sums": "f8[], i8[,], i8, u1[,], i8, i8",
    "sweep.dense_table": "i4[,], f8[], i8",
    "sweep.line_start": "f8[]",
    "sweep.dense_amplitudes": "i4[,], f8[], i8, c16[,,], u1[,]",
    "sweep.locate": "i8[,], i8, u1[,], i8[]",
}

SHARED = {
    "fusion.fuse": "i4[,], f8[], i8, i8[,], c16[,,], i8[,]",
}
