"""The argument types of this package's kernels, as `runtime.jit.entries` reads them."""

WARMING_ORDER = 4

ENTRIES = {
    "direct.frame_amplitude": "i4[,], f8[], f8, bytes, f8, f8, f8, i8",
    "direct.amplitudes_from_steps": "i4[,], f8[], f8, i8[,], i8[,], i8, c16[,,], u1[,], i8",
    "evolve.evolve": "c16[], i8[,], f8[], c16[,], i8, i8",
    "evolve.first_difference": "c16[,,], i8",
    "evolve.plan_copies": "i8[,], c16[,,], i8",
    "evolve.sweep": "i8[,], f8[], i8, c16[,,], i8[,], i8[,], c16, i8",
    "observables.pauli_means": "c16[], i8[,], i8, i8",
    "observables.table_paulis": "i8[,], i8[,], i8, u1[,]",
    "zz_rotations.fold_zz_rotations": "i4[,], f8[], b1",
    "pricing.readout_seconds": "i8, i8, f8, f8",
    "pricing.setup_seconds": "i4[,], i8, i8",
    "readout.bra_paulis": "i8[,], u1[], i8[,], i8[], i8[,], i8, u1[,]",
    "readout.read_table": "c16[], i8[,], i8[,], c16, c16[], c16[], i8, i8",
    "readout.readout_error": "i8, i8, c16",
    "readout.table_generators": "i8[,], i8[], i8[,], i8",
    "readout.with_basis_change": "i8[,], i8[,], i8",
    "readout.worth_changing_basis": "i8, i8, i8",
    "shots.accumulate": "c16[], f8[,], i8, i8",
    "shots.affine_map": "i8[,], i8[,], i8",
    "shots.alias_table": "f8[,]",
    "shots.digit_sums": "i8[,], i8",
    "shots.draw_shots": "f8[,], i8[,], i8[,], i8, u1[,], i8, i8",
    "steps.pass_work": "i8",
    "steps.sweep_work": "i8[,], i8",
    "steps.find_steps": "i4[,], i8, i8",
    "steps.append_steps": "i8[,], i8[,], i4[,], i8[,], tuple(i8, i8, i8, i8), i8, i8",
    "vector.fill_vector": "i8[,], u1[], i8[,], i8[], i8[,], i8, c16[], c16, c16[], i8, i8",
}

SHARED = {
    "direct.amplitudes_from_steps": "i4[,], f8[], f8, i8[,], i8[,], i8, c16[,,], u1[,], i8",
    "evolve.evolve": "c16[], i8[,], f8[], c16[,], i8, i8",
    "evolve.sweep": "i8[,], f8[], i8, c16[,,], i8[,], i8[,], c16, i8",
    "steps.find_steps": "i4[,], i8, i8",
    "steps.append_steps": "i8[,], i8[,], i4[,], i8[,], tuple(i8, i8, i8, i8), i8, i8",
}
