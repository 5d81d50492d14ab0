"""The argument types of this package's kernels, as `runtime.jit.entries` reads them."""

ENTRIES = {
    "blocks.multiply_out": "i4[,], f8[], i8, i8, i8[,], c16[,,], i8[,], c16[,,], c16[,,], f8",
    "rotations.is_identity": "i8[,], i8[]",
    "rotations.merge": "i4[,], f8[], i8[,], i8[,], i8[,], i8[], i8[], i8[], i4[,], f8[,], i8[], f8",
    "rotations.start_tableau": "i8[,]",
}
