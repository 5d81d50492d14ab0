"""The argument types of this package's kernels, as `runtime.jit.entries` reads them."""

ENTRIES = {
    "compiled.scan": (
        "bytes, i8, i8, tuple(i4[], i8[], i8[], i8[], i8[], i4[], f8[], i8[,], f8[,], i8[,], "
        "f8[,], i4[,], f8[], f8[])"
    ),
}
