"""The argument types of this package's kernels, as `runtime.jit.entries` reads them."""

WARMING_ORDER = 1

_RATES = "tuple(f8, f8, f8, f8, f8, f8, f8)"

ENTRIES = {
    "direct.direct_amplitude": "i4[,], f8[], f8, bytes, i8",
    "rewriting.reduction.apply_gates": "i8[,], c16[,], i8[,], i4[,], f8[], c16[,], i8, i8, i8",
    "rewriting.reduction.close_outputs": "i8[,], c16[,], i8[,], u1[], i8",
    "rewriting.reduction.resized": "i8[,], c16[,], i8[,], i8",
    "rewriting.reduction.start": "i8, i4[,]",
    "rewriting.extraction.form_factor": "i8[,]",
    "rewriting.extraction.extract_graph": "i8[,], c16[,], i8[,]",
    "ordering.annealing.anneal": f"i8[,], i8[,], i8[,], i8, f8, f8, {_RATES}, i8, f8, f8, i8",
    "ordering.bisection._improve_split": "i8[,], i8[], i8, i8",
    "ordering.bisection.cut_rank": "i8[,], i8[]",
    "direct.best_greedy_order": "i8[,], i8[], f8",
    "direct.contract_batch": "i8[,], c16[,], i8[,], u1[,], i8",
    "rewriting.errors.relative_error": "c16[,]",
    "rewriting.errors.perturb_weights": "c16[,], i8, c16[,]",
    "rewriting.form.bit": "i8[,], i8, i8",
    "rewriting.form.empty_form": "i8",
    "rewriting.form.flip": "i8[,], i8, i8, i8",
    "rewriting.form.i_power": "i8[,], i8",
    "rewriting.form.remove": "i8[,], i8",
    "rewriting.form.toggle_edge": "i8[,], i8, i8",
    "rewriting.hadamards.apply_hadamards": "i8[,], c16[,]",
    "ordering.order.absorb_nanoseconds": "f8, f8",
    "ordering.order.greedy_order": "i8[,], i8[], f8",
    "contraction.products.reorder": "c16[], c16[], i8, i8[], i8[], i8[], i8, i8",
    "contraction.products.thin_product": "c16[,,], c16[,,], c16[,,], i8, i8",
    "rewriting.rules.simplify": "i8[,], c16[,]",
    "contraction.steps.absorb": "i8[,], i8[], i8[], i8",
    "ordering.supports.smallest_support": "i8[,], i8[], i8, i8, i8, i8",
    "contraction.tables.error_scale": "c16[], c16",
    "contraction.tables.follow_steps": "i8[,], c16[,], f8[,], c16[]",
    "contraction.tables.run_step": "i8[], c16[,], c16[], c16[], i8, i8",
    "contraction.tables.run_steps": "i8[,], c16[,], c16[], c16[]",
    "ordering.parities.common_parities": "i8[,], i8[,], i8[,], i8[]",
    "ordering.grouping.gate_blocks": "i4[,], i8",
    "ordering.tree.cuts": "i8[,], i8[,]",
    "ordering.tree.node_nanoseconds": f"i8, i8, i8, i8, b1, f8, {_RATES}",
    "ordering.tree.post_order": "i8[,], i8[]",
    "ordering.tree.tree_price": f"i8[,], i8[,], i8[,], i8[,], {_RATES}",
    "ordering.trisection.fewest_pairs": "i8[,], i8[], i8, i8",
}

SHARED = {
    "rewriting.rules.simplify": "i8[,], c16[,]",
    "rewriting.reduction.apply_gates": "i8[,], c16[,], i8[,], i4[,], f8[], c16[,], i8, i8, i8",
    "rewriting.reduction.close_outputs": "i8[,], c16[,], i8[,], u1[], i8",
    "rewriting.extraction.extract_graph": "i8[,], c16[,], i8[,]",
    "ordering.order.greedy_order": "i8[,], i8[], f8",
    "contraction.steps.absorb": "i8[,], i8[], i8[], i8",
    "contraction.tables.run_steps": "i8[,], c16[,], c16[], c16[]",
}
