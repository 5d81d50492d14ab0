"""The argument types of this package's kernels, as `runtime.jit.entries` reads them."""

ENTRIES = {
    "compiled.walk.walk": (
        "tuple(i8[,], c16[], i8[,]), tuple(i8[,], c16[,], i8[]), "
        "tuple(i8[,], c16[], i8[,], i8[], f8[], c16[], i8[], i8[], i8[]), "
        "tuple(i8[], f8[], i8[], i8[], i8[], i8[,], i8[], c16[,]), f8, i8"
    ),
    "compiled.schedule.trace": (
        "tuple(i8[], i4[,], f8[], f8[]), "
        "tuple(i8[,], i8[], i8[], i8[], i8[], i4[,], i8[], i8[,], f8[]), i8[], i8[,], b1, "
        "tuple(i8[,], f8[], i8[]), i8"
    ),
    "compiled.drawing.draw": (
        "i8, i8[,], i8[,], tuple(i8[], i8[,], i8[], i8[]), tuple(i8[,], f8[], i8[]), "
        "tuple(u1[,], i8[], i8[]), tuple(i8[,], f8[], i8[,], i8[], i8[])"
    ),
    "compiled.drawing.list_shots": "i8[], i8[], i8[]",
    "compiled.masks.combine": "i8[,], i8[,], i8, i8, i8[], i8[], i8[], i8[,], i4[]",
    "compiled.masks.propagate": "i4[,], i8[,], i8, i8[,], i8[,]",
    "compiled.randomness.fill_alias_table": "f8[], i8[,], i8[]",
    "rare.products.multiply": (
        "tuple(i8[,], f8[]), tuple(i8[,], f8[], f8[], i8[]), i8, f8, i8[], "
        "tuple(i4[], i8[,], f8[], i8[])"
    ),
}
