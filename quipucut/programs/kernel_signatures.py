"""The argument types of this package's kernels, as `runtime.jit.entries` reads them."""

ENTRIES = {
    "walk.walk": (
        "tuple(i8[,], c16[], i8[,]), tuple(i8[,], c16[,], i8[]), "
        "tuple(i8[,], c16[], i8[,], i8[], f8[], c16[], i8[], i8[], i8[]), "
        "tuple(i8[], f8[], i8[], i8[], i8[], i8[,], i8[], c16[,]), f8, i8"
    ),
    "schedule.trace": (
        "tuple(i8[], i4[,], f8[], f8[]), "
        "tuple(i8[,], i8[], i8[], i8[], i8[], i4[,], i8[], i8[,], f8[]), i8[], i8[,], b1, "
        "tuple(i8[,], f8[], i8[]), i8"
    ),
    "drawing.draw": (
        "i8, i8[,], i8[,], tuple(i8[], i8[,], i8[], i8[]), tuple(i8[,], f8[], i8[]), "
        "tuple(u1[,], i8[], i8[]), tuple(i8[,], f8[], i8[,], i8[], i8[])"
    ),
    "drawing.list_shots": "i8[], i8[], i8[]",
    "masks.combine": "i8[,], i8[,], i8, i8, i8[], i8[], i8[], i8[,], i4[]",
    "masks.propagate": "i4[,], i8[,], i8, i8[,], i8[,]",
    "randomness.fill_alias_table": "f8[], i8[,], i8[]",
    "rare.products.multiply": (
        "tuple(i8[,], f8[]), tuple(i8[,], f8[], f8[], i8[]), i8, f8, i8[], "
        "tuple(i4[], i8[,], f8[], i8[])"
    ),
}
