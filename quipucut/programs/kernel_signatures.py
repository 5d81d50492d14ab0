"""The argument types of this package's kernels, as `runtime.jit.entries` reads them."""

_BASIS = "tuple(i8[,], i8[], i8[], i8[], i8[], i4[,], i8[], i8[,])"

ENTRIES = {
    "compiled.walk.walk": (
        "tuple(i8[,], c16[], i8[,], i8[]), tuple(i8[,], c16[,], i8[]), "
        "tuple(i8[,], c16[], i8[,], i8[], f8[], c16[], i8[], i8[], i8[]), "
        "tuple(i8[], f8[], i4[], i8[], i8[,], c16[,]), f8, i8"
    ),
    "compiled.reading.read": (
        f"tuple(i8[], i4[,], f8[], f8[]), {_BASIS}, tuple(i8[], i8[,], i8[], i8[], i8), "
        "tuple(f8[], i8[,]), i8[], i8, i8"
    ),
    "compiled.ordering.choose_order": f"{_BASIS}, i8, i8[]",
    "compiled.schedule.run_in_order": f"{_BASIS}, i8[], i8[,]",
    "compiled.schedule.free_qubits": f"{_BASIS}, b1, i8[]",
    "compiled.handover.move_signs_to_rows": _BASIS,
    "compiled.handover.align_table": _BASIS,
    "compiled.handover.renumber": "i8[,], i8[], i8[,]",
    "compiled.drawing.draw": (
        "i8, i8[,], i8[,], i8[], tuple(i8[], i8[,], i8[], i8[]), tuple(i8[,], f8[], i8[]), "
        "tuple(u1[,], i8[], i8[], i8[,]), tuple(i8[,], f8[], i8[,], i4[], i8[])"
    ),
    "compiled.drawing.deal_leaves": "i4[], i8[,], i8[,], tuple(i8[,], i4[], i8[]), i8[]",
    "compiled.masks.combine": (
        "tuple(i8[,], i8[,], i8, i8), i8[,], u1[,], i8[], tuple(i8[,], i4[]), i8"
    ),
    "compiled.masks.propagate": (
        "i4[,], i8[,], tuple(i8[,], i8[,], i8[,], i8[], i8, i8, i8[], i8[]), i8[]"
    ),
    "compiled.randomness.fill_alias_table": "f8[], i8[,], i8[]",
    "rare.products.multiply": (
        "tuple(i8[,], f8[]), tuple(i8[,], f8[], f8[], i8[]), i8, f8, i8[], "
        "tuple(i4[], i8[,], f8[], i8[], i4[,])"
    ),
    "rare.ancestry.follow": "i4[,], f8[], tuple(f8[], f8[], f8[], f8[,], f8[], i8[,])",
}
