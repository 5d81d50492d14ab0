"""The argument types of this package's kernels, as `runtime.jit.entries` reads them."""

ENTRIES = {
    "direct.cut_amplitude": (
        "i4[,], f8[], f8, bytes, i8[], i8[,], i8, tuple(f8, f8, f8, f8), tuple(b1, b1, b1, b1), f8"
    ),
    "partition.bisection.gate_graph": "i4[,], i8",
    "partition.bisection.grow_side": "i8[], i8[], i8[], i8[], i8[], i8[,], i8",
    "partition.bisection.refine": "i8[], i8[], i8[], i8[], i8[], i8[,]",
    "partition.growth.grow_tree": (
        "i4[,], i8, i8[], i8[,], i8, tuple(f8, f8, f8, f8), tuple(b1, b1, b1, b1)"
    ),
    "partition.schedule.find_windows": "i4[,], i8[], i8[]",
    "partition.schedule.price_schedule": "i4[,], i8[], i8[], i8[], b1, tuple(f8, f8, f8, f8)",
    "partition.schedule.search_schedule": "i4[,], i8[], i8[], i8, tuple(f8, f8, f8, f8)",
    "partition.schedule.inline_while_joined": "i8[], i8[]",
    "sums.contract.contract": "c16[], i8[], c16[], i8[], c16[], i8, i8, i8, i8",
    "sums.contract.join_errors": "f8[,], f8[,], i8, f8[,]",
    "sums.contract.rescale": "c16[], i8[], f8[,]",
    "sums.contract.share_exponents": "c16[], i8[], f8[,]",
    "partition.relabel._rename_qubits": "i4[,], i8[]",
    "sums.schmidt.slot_settings": "f8[], i8[], i8, i8",
    "sums.schmidt.split_gates": "i4[,], f8[], i8[], i8[,]",
    "sums.small.sum_small_tree": "i4[,], f8[], i8[], i8[,], i8[], f8, u1[,], i8, i8",
    "sums.joint.add_products": "c16[], c16[,], c16[,], i8, i8",
}

SHARED = {
    "partition.growth.grow_tree": (
        "i4[,], i8, i8[], i8[,], i8, tuple(f8, f8, f8, f8), tuple(b1, b1, b1, b1)"
    ),
    "sums.small.sum_small_tree": "i4[,], f8[], i8[], i8[,], i8[], f8, u1[,], i8, i8",
    "sums.schmidt.split_gates": "i4[,], f8[], i8[], i8[,]",
}
