"""numba's way from Python to LLVM, without the work that kernels do not need.

Compiling takes time in proportion to the LLVM code written, and numba writes some fifty
instructions to reach one element of an array. Most of its typing goes on the same few operators.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba import types
from numba.core import compiler, ir, postproc, transforms
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

_NEEDLESS_PASSES = {
    "ir_processing",
    "with_lifting",
    "inline_closure_likes",
    "rewrite_semantic_constants",
    "make_function_op_code_to_jit_function",
    "inline_inlinables",
    "inline_overloads",
    "find_literally",
    "literal_unroll",
    "LiteralPropagation",
    "nopython_rewrites",
    "dump_parfor_diagnostics",
}
"""They serve features that kernels do not use, such as closures and comprehensions."""


class _ShortLower(Lower):
    def lower(self) -> None:
        # numba gives a stack slot and a store to every variable that it deletes.
        for block in self.blocks.values():
            block.body = [
                one for one in block.body if not isinstance(one, ir.Del) or self._counts(one.value)
            ]
        super().lower()

    def _counts(self, name: str) -> bool:
        """Whether the variable holds a counted reference."""
        model = self.context.data_model_manager[self.typeof(name)]
        return bool(self.context.enable_nrt and model.contains_nrt_meminfo())

    def _element(self, array: ir.Var, index: ir.Var) -> Any:
        """The address of array[index], or None unless that is a number in a C-contiguous array."""
        kind, key, context = self.typeof(array.name), self.typeof(index.name), self.context
        keys = list(key) if isinstance(key, types.BaseTuple) else [key]
        plain = type(kind) is types.Array and kind.layout == "C" and kind.aligned
        if not (plain and isinstance(kind.dtype, types.Number)) or context.enable_boundscheck:
            return None
        if len(keys) != kind.ndim or not all(isinstance(one, types.Integer) for one in keys):
            return None
        builder, model = self.builder, context.data_model_manager[kind]
        whole, places, offset = self.loadvar(array.name), self.loadvar(index.name), None
        for axis, one in enumerate(keys):
            given = places if one is key else builder.extract_value(places, axis)
            place = context.cast(builder, given, one, types.intp)
            length = builder.extract_value(whole, [model.get_field_position("shape"), axis])
            if one.signed and getattr(one, "literal_value", -1) < 0:
                from_end = builder.icmp_signed("<", place, place.type(0))
                place = builder.select(from_end, builder.add(place, length), place)
            offset = place if offset is None else builder.add(builder.mul(offset, length), place)
        return builder.gep(builder.extract_value(whole, model.get_field_position("data")), [offset])

    def lower_getitem(self, result: Any, call: Any, array: Any, index: Any, signature: Any) -> Any:
        if (address := self._element(array, index)) is None:
            return super().lower_getitem(result, call, array, index, signature)
        return self.context.cast(
            self.builder, self.builder.load(address), signature.return_type, result
        )

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if (address := self._element(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        kinds = self.typeof(value.name), self.typeof(array.name).dtype
        stored = self.context.cast(self.builder, self.loadvar(value.name), *kinds)
        return self.builder.store(stored, address)


@register_pass(mutates_CFG=True, analysis_only=False)
class _ShortLowering(NativeLowering):
    _name = "quipucut_lowering"
    lowering_class = _ShortLower


class Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        # That one only deletes variables, which frees nothing where no references are counted.
        needless = _NEEDLESS_PASSES | (set() if self.state.flags.nrt else {"ir_legalization"})
        manager.passes = [
            (_ShortLowering if step is NativeLowering else step, title)
            for step, title in manager.passes
            if step.name() not in needless
        ]
        return [manager]


_signatures: dict[tuple[Any, ...], Any] = {}


@contextmanager
def remembering_signatures() -> Iterator[None]:
    """A built-in function is typed once for its arguments. The caller holds the compiler lock."""
    resolve = types.Function.get_call_type

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        key = function, context, *arguments
        if not keywords and key in _signatures:
            return _signatures[key]
        found = resolve(function, context, arguments, keywords)
        # One that is written in Python is compiled with its caller's flags, so it is not kept.
        if not keywords and function.get_impl_key(found) is function.typing_key:
            _signatures[key] = found
        return found

    types.Function.get_call_type = remembered
    try:
        yield
    finally:
        types.Function.get_call_type = resolve


@contextmanager
def sparing_lifetimes() -> Iterator[None]:
    """numba finds every variable's lifetime after several passes, and our kernels use the last.

    The caller holds the compiler lock.
    """
    run = postproc.PostProcessor.run

    def spared(processor: Any, emit_dels: bool = False, **options: Any) -> None:
        function = processor.func_ir
        if emit_dels or not function.func_id.modname.startswith("quipucut."):
            run(processor, emit_dels, **options)
        else:
            function.blocks = transforms.canonicalize_cfg(function.blocks)

    postproc.PostProcessor.run = spared
    try:
        yield
    finally:
        postproc.PostProcessor.run = run
