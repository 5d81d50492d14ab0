"""The kernels that have machine code of their own, and the types of their arguments.

Scalars have numba's names: `i8` is int64. `f8[]` is a C-contiguous vector of doubles, and `f8[,]`
a matrix. A scalar that converts safely is converted. A call with any other types still works, but
is compiled when it is first made.

`ENTRIES` lists what Python calls, and a test fails on a call that is not listed. `SHARED` lists
large kernels that several others call, which are compiled once and never inlined. A kernel that
`interpreter` runs needs a stand-in there for each intrinsic that it uses.
"""

import re
from functools import cache
from importlib import import_module
from typing import Any

Table = dict[str, str]
Types = tuple[Any, ...]

ENTRIES: Table = {
    "backends.graph.direct.direct_amplitude": "i4[,], f8[], f8, bytes, i8",
    "backends.graph.rewriting.reduction.apply_gates": (
        "i8[,], c16[,], i8[,], i4[,], f8[], c16[,], i8, i8, i8"
    ),
    "backends.graph.rewriting.reduction.close_outputs": "i8[,], c16[,], i8[,], u1[], i8",
    "backends.graph.rewriting.reduction.resized": "i8[,], c16[,], i8[,], i8",
    "backends.graph.rewriting.reduction.start": "i8, i4[,]",
    "backends.graph.rewriting.remainder.form_factor": "i8[,]",
    "backends.graph.rewriting.remainder.remainder": "i8[,], c16[,], i8[,]",
    "backends.graph.ordering.annealing.anneal": "i8[,], i8[,], i8[,], f8, f8, i8, f8, f8, i8",
    "backends.graph.ordering.bisection._improve_split": "i8[,], i8[], i8, i8",
    "backends.graph.ordering.bisection.cut_rank": "i8[,], i8[]",
    "backends.graph.direct.best_greedy_order": "i8[,], i8[], f8",
    "backends.graph.direct.finish_batch": "i8[,], c16[,], i8[,], u1[,], i8",
    "backends.graph.rewriting.errors.relative_error": "c16[,]",
    "backends.graph.rewriting.errors.shake": "c16[,], i8, c16[,]",
    "backends.graph.rewriting.form.bit": "i8[,], i8, i8",
    "backends.graph.rewriting.form.empty_form": "i8",
    "backends.graph.rewriting.form.quarters": "i8[,], i8",
    "backends.graph.rewriting.form.remove": "i8[,], i8",
    "backends.graph.rewriting.form.toggle_edge": "i8[,], i8, i8",
    "backends.graph.rewriting.hadamards.apply_hadamards": "i8[,], c16[,]",
    "backends.graph.ordering.order.absorb_nanoseconds": "f8, f8",
    "backends.graph.ordering.order.greedy_order": "i8[,], i8[], f8",
    "backends.graph.contraction.products.reorder": "c16[], c16[], i8, i8[], i8[], i8[], i8, i8",
    "backends.graph.contraction.products.thin_product": "c16[,,], c16[,,], c16[,,], i8, i8",
    "backends.graph.rewriting.rules.settle": "i8[,], c16[,]",
    "backends.graph.contraction.steps.absorb": "i8[,], i8[], i8[], i8",
    "backends.graph.ordering.supports.least_support": "i8[,], i8[], i8, i8, i8",
    "backends.graph.contraction.tables.reach": "c16[], c16",
    "backends.graph.contraction.tables.run_step": "i8[], c16[,], c16[], c16[], i8, i8",
    "backends.graph.contraction.tables.run_steps": "i8[,], c16[,], c16[], c16[]",
    "backends.graph.ordering.tree.cuts": "i8[,], i8[,]",
    "backends.graph.ordering.tree.tree_price": "i8[,], i8[,], i8[,], i8[,]",
    "backends.graph.ordering.trisection.fewest_pairs": "i8[,], i8[], i8, i8",
    "runtime.kernels.phases.unit_phase": "f8",
    "backends.dense.blocks.run_passes": "f8[], i8[,], c16[,,], i8[], i8[,], i8, i8",
    "backends.dense.ordering.depth_first": "i4[,], f8[], i8",
    "backends.dense.passes.plan_passes": "i8[,], c16[,,]",
    "backends.dense.fusion.fuse": "i4[,], f8[], i8, i8[,], c16[,,], i8[,]",
    "backends.dense.passes.plan_work": "i8[,]",
    "backends.dense.pricing.price": "i4[,], i8, i8, f8",
    "backends.dense.readout.accumulate": "f8[], f8[], i8, i8",
    "backends.dense.readout.draw": "f8[], f8[], i8[,], f8[], u1[,]",
    "backends.dense.readout.outcomes": "f8[], i8[,], i8",
    "backends.dense.readout.pauli_sums": "f8[], i8[,], i8, u1[,], i8, i8",
    "backends.dense.sweep.dense_table": "i4[,], f8[], i8",
    "backends.dense.sweep.line_start": "f8[]",
    "backends.dense.sweep.dense_amplitudes": "i4[,], f8[], i8, c16[,,], u1[,]",
    "backends.dense.sweep.locate": "i8[,], i8, u1[,], i8[]",
    "backends.frame.evolve.evolve": "c16[], i8[,], f8[], c16[,], i8, i8",
    "backends.frame.evolve.first_difference": "c16[,,], i8",
    "backends.frame.evolve.plan_checkpoints": "i8[,], c16[,,], i8",
    "backends.frame.evolve.sweep": "i8[,], f8[], i8, c16[,,], i8[,], i8[,], c16, i8",
    "backends.frame.observables.pauli_means": "c16[], i8[,], i8, i8",
    "backends.frame.observables.table_paulis": "i8[,], i8[,], i8, u1[,]",
    "backends.frame.parities.fold_parities": "i4[,], f8[], b1",
    "backends.frame.readout.locate": "i8[,], u1[], i8[,], i8[], i8[,], i8, u1[,]",
    "backends.frame.readout.read_table": "c16[], i8[,], i8[,], c16, c16[], c16[], i8, i8",
    "backends.frame.readout.table_generators": "i8[,], i8[], i8[,], i8",
    "backends.frame.readout.with_basis_change": "i8[,], i8[,], i8",
    "backends.frame.readout.worth_diagonalising": "i8, i8, i8",
    "backends.frame.shots.accumulate": "c16[], f8[,], i8, i8",
    "backends.frame.shots.affine_map": "i8[,], i8[,], i8",
    "backends.frame.shots.alias_table": "f8[,]",
    "backends.frame.shots.digit_sums": "i8[,], i8",
    "backends.frame.shots.draw_shots": "f8[,], i8[,], i8[,], i8, u1[,], i8, i8",
    "backends.frame.trace.pass_work": "i8",
    "backends.frame.trace.sweep_work": "i8[,], i8",
    "backends.frame.trace.trace": "i4[,], i8, i8",
    "backends.frame.trace.trace_gates": "i8[,], i8[,], i4[,], i8[,], tuple(i8, i8, i8, i8), i8, i8",
    "backends.frame.vector.fill_vector": (
        "i8[,], u1[], i8[,], i8[], i8[,], i8, c16[], c16, c16[], i8, i8"
    ),
    "stabilizer.chform.zero_state": "i8",
    "stabilizer.clifford._work_out": "i8[,], i4[,], i8[,], u1[], i8[,], i8[], i8[,], i8, i8",
    "stabilizer.echelon.bra_pauli": "i8[,], u1[], u1[], i8[,], i8",
    "stabilizer.echelon.eliminate": "i8[,], u1[], i8[,], i8[], i8[,], i8, i8",
    "stabilizer.echelon.reduce_row": "i8[,], i8[], i8[,], i8, i8",
    "stabilizer.matrices._add_product": "u1[,], u1[,], u1[,]",
    "stabilizer.matrices.row_reduce": "u1[,], i8, i8[]",
    "stabilizer.rotations.count_rotations": "i4[,]",
    "stabilizer.rotations.pauli_rotations": "i4[,], f8[], i8",
    "stabilizer.tableau.identity_tableau": "i8",
    "cut.partition.bisection.gate_graph": "i4[,], i8",
    "cut.partition.bisection.grow_side": "i8[], i8[], i8[], i8[], i8[], i8[,], i8",
    "cut.partition.bisection.refine": "i8[], i8[], i8[], i8[], i8[], i8[,]",
    "cut.partition.growth.grow_tree": (
        "i4[,], i8, i8[], i8[,], i8, tuple(f8, f8, f8, f8), tuple(b1, b1, b1)"
    ),
    "cut.partition.schedule.find_windows": "i4[,], i8[], i8[]",
    "cut.partition.schedule.price_schedule": "i4[,], i8[], i8[], i8[], b1, tuple(f8, f8, f8, f8)",
    "cut.partition.schedule.search_schedule": "i4[,], i8[], i8[], i8, tuple(f8, f8, f8, f8)",
    "cut.partition.schedule.settle": "i8[], i8[]",
    "backends.mps.bounds.bound_work": "i8[,], f8[], i8, f8",
    "backends.mps.contractions.contract_strings": "c16[], i8[,], c16[], u1[,], c16[]",
    "backends.mps.contractions.fill_densities": "c16[], i8[,], c16[]",
    "backends.mps.evolve.contract": "c16[], i8[,], u1[,], c16[], c16[], i8[], i8[]",
    "backends.mps.evolve.evolve": (
        "c16[], i8[,], i8[], i8[,], c16[,,,], i8[,], c16[,], i8, i8, f8, i8[]"
    ),
    "backends.mps.pairs.fuse_pairs": "i4[,], f8[], i8[], i8[,]",
    "backends.mps.pairs.line_up": "i8[,], i8",
    "backends.mps.pairs.split_blocks": "i8[,], c16[,,], i8[], c16[,,,]",
    "backends.mps.sampling.draw": "c16[], i8[], i8, f8[,], u1[,]",
    "backends.mps.strings.disentangle": "i8[,], i8[,], i8[], i8[], i8[,], i8, i8",
    "backends.mps.strings.pull_back": "i8[,], i8[,], i8[,]",
    "backends.mps.strings.string_operators": "i8[,], c16[,], i8[], i8[,], c16[,,,]",
    "backends.rank.terms.clear_pivots": "i8[,], i8[], i8[,]",
    "backends.rank.terms.fill_crossings": "i8[,], i8[,], i8[,], u1[,]",
    "backends.rank.terms.merge_rotations": "i8[,], f8[], i8[]",
    "backends.rank.terms.sum_terms": "c16[,], i8[,], i8[,], i8, i8, i8[,], i8, i8, i8",
    "cut.sums.contract.contract": "c16[], i8[], c16[], i8[], c16[], i8, i8, i8, i8",
    "cut.sums.contract.join_errors": "f8[,], f8[,], i8, f8[,]",
    "cut.sums.contract.rescale": "c16[], i8[], f8[,]",
    "cut.sums.contract.share_exponents": "c16[], i8[], f8[,]",
    "cut.partition.relabel._follow": "i4[,], i8[]",
    "cut.sums.schmidt.slot_settings": "f8[], i8[], i8, i8",
    "cut.sums.schmidt.split_gates": "i4[,], f8[], i8[], i8[,]",
    "cut.sums.small.sum_small_tree": "i4[,], f8[], i8[], i8[,], i8[], f8, u1[,], i8, i8",
    "cut.sums.joint.add_products": "c16[], c16[,], c16[,], i8, i8",
    "backends.conditional.conditionals": "f8[], i8[], i8",
    "backends.conditional.draw": "f8[,], i2[,], i8[,], i8, i8, u1[,], i8, i8",
    "passes.cones.label_components": "i4[,], i8",
    "passes.cones.visible_gates": "i4[,], f8[], u1[], b1, b1",
    "passes.cones.output_flips": "i8[,], i8[,], i8, u1[]",
    "formats.scan.compiled.scan": (
        "bytes, i8, i8, tuple(i4[], i8[], i8[], i8[], i8[], i4[], f8[], i8[,], f8[,], i8[,], "
        "f8[,], i4[,], f8[], f8[])"
    ),
    "programs.walk.walk": (
        "tuple(i8[,], c16[], i8[,]), tuple(i8[,], c16[,], i8[]), "
        "tuple(i8[,], c16[], i8[,], i8[], f8[], c16[], i8[], i8[], i8[]), "
        "tuple(i8[], f8[], i8[], i8[], i8[], i8[,], i8[], c16[,]), f8, i8"
    ),
    "programs.schedule.trace": (
        "tuple(i8[], i4[,], f8[], f8[]), "
        "tuple(i8[,], i8[], i8[], i8[], i8[], i4[,], i8[], i8[,], f8[]), i8[], i8[,], b1, "
        "tuple(i8[,], f8[], i8[]), i8"
    ),
    "programs.drawing.draw": (
        "i8, i8[,], i8[,], tuple(i8[], i8[,], i8[], i8[]), tuple(i8[,], f8[], i8[]), "
        "tuple(u1[,], i8[], i8[]), tuple(i8[,], f8[], i8[,], i8[], i8[])"
    ),
    "programs.drawing.list_shots": "i8[], i8[], i8[]",
    "programs.masks.combine": "i8[,], i8[,], i8, i8, i8[], i8[], i8[], i8[,], i4[]",
    "programs.masks.propagate": "i4[,], i8[,], i8, i8[,], i8[,]",
    "programs.randomness.fill_alias_table": "f8[], i8[,], i8[]",
    "programs.rare.products.multiply": (
        "tuple(i8[,], f8[]), tuple(i8[,], f8[], f8[], i8[]), i8, f8, i8[], "
        "tuple(i4[], i8[,], f8[], i8[])"
    ),
    "runtime.kernels.pauli.butterfly": "c16[], i8, c16, c16, i8, i8, i8, i8",
    "runtime.kernels.pauli.extend": "c16[], i8, c16, c16, i8, i8, i8",
}
"""What Python calls, roughly in the order in which `auto` needs it. `warm` compiles these."""

SHARED: Table = {
    "backends.graph.rewriting.rules.settle": "i8[,], c16[,]",
    "backends.graph.rewriting.reduction.apply_gates": (
        "i8[,], c16[,], i8[,], i4[,], f8[], c16[,], i8, i8, i8"
    ),
    "backends.graph.rewriting.reduction.close_outputs": "i8[,], c16[,], i8[,], u1[], i8",
    "backends.graph.rewriting.remainder.remainder": "i8[,], c16[,], i8[,]",
    "backends.graph.ordering.order.greedy_order": "i8[,], i8[], f8",
    "backends.graph.contraction.steps.absorb": "i8[,], i8[], i8[], i8",
    "runtime.kernels.pauli.pair_map": "c16[], i8, c16, c16, c16, c16, i8, i8, i8, i8",
    "backends.graph.contraction.tables.run_steps": "i8[,], c16[,], c16[], c16[]",
    "backends.dense.fusion.fuse": "i4[,], f8[], i8, i8[,], c16[,,], i8[,]",
    "backends.frame.evolve.evolve": "c16[], i8[,], f8[], c16[,], i8, i8",
    "backends.frame.trace.trace_gates": "i8[,], i8[,], i4[,], i8[,], tuple(i8, i8, i8, i8), i8, i8",
    "backends.mps.factor.shift": "c16[], i8[,], i8[], i8, f8",
    "stabilizer.rotations.pauli_rotations": "i4[,], f8[], i8",
    "cut.sums.schmidt.split_gates": "i4[,], f8[], i8[], i8[,]",
}
"""Large kernels that several others call. Each is compiled once, and is never inlined."""


@cache
def _parsed(signature: str) -> Types:
    from numba import typeof, types

    names = vars(types) | {
        "bytes": typeof(b""),
        "tuple": lambda *members: types.BaseTuple.from_types(members),
    }
    spelt = re.sub(r"\[(,*)\]", lambda axes: f"[{':,' * len(axes[1])}::1]", signature)
    return tuple(eval(f"[{spelt}]", names))


def declared(table: Table, kernel: Any) -> list[Types]:
    """A kernel's signature in one of the tables, or an empty list."""
    found = table.get(f"{kernel.__module__}.{kernel.__name__}".removeprefix("quipucut."))
    return [] if found is None else [_parsed(found)]


def _converts(given: Any, wanted: Any) -> bool:
    from numba import types
    from numpy import can_cast

    if isinstance(given, types.BaseTuple) and isinstance(wanted, types.BaseTuple):
        return len(given) == len(wanted) and all(map(_converts, given, wanted))
    if isinstance(given, types.Number) and isinstance(wanted, types.Number):
        return can_cast(given.name, wanted.name)
    return bool(given == wanted)


def as_declared(kernel: Any, arguments: Types) -> Types:
    """The declared types of an entry point if these convert to them, and otherwise these."""
    for wanted in declared(ENTRIES, kernel):
        if all(map(_converts, arguments, wanted)):
            return wanted
    return arguments


def kernels(table: Table) -> list[Any]:
    places = [f"quipucut.{name}".rpartition(".") for name in table]
    return [getattr(import_module(module), name) for module, _, name in places]
