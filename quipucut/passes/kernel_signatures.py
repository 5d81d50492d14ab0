"""The argument types of this package's kernels, as `runtime.jit.entries` reads them."""

ENTRIES = {
    "cones.label_components": "i4[,], i8",
    "cones.light_cone": "i4[,], f8[], u1[], b1[], b1",
    "cones.visible_gates": "i4[,], f8[], u1[], b1, b1",
    "cones.output_flips": "i8[,], i8[,], i8, u1[]",
}
