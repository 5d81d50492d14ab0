"""The argument types of this package's kernels, as `runtime.jit.entries` reads them."""

WARMING_ORDER = 5

ENTRIES = {
    "chform.zero_state": "i8",
    "clifford._construction_steps": "i8[,], i4[,], i8[,], u1[], i8[,], i8[], i8[,], i8, i8",
    "echelon.bra_pauli": "i8[,], u1[], u1[], i8[,], i8",
    "echelon.eliminate": "i8[,], u1[], i8[,], i8[], i8[,], i8, i8",
    "echelon.reduce_row": "i8[,], i8[], i8[,], i8, i8",
    "matrices._add_product": "u1[,], u1[,], u1[,]",
    "matrices.row_reduce": "u1[,], i8, i8[]",
    "rotations.count_rotations": "i4[,]",
    "rotations.pauli_rotations": "i4[,], f8[], i8",
    "tableau.identity_tableau": "i8",
}

SHARED = {
    "rotations.pauli_rotations": "i4[,], f8[], i8",
}
