"""numba's way from Python to LLVM, without the work that kernels do not need."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba import types
from numba.core import compiler, postproc, transforms
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering

from quipucut.runtime.jit.instructions import ShortLower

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


@register_pass(mutates_CFG=True, analysis_only=False)
class _ShortLowering(NativeLowering):
    _name = "quipucut_lowering"
    lowering_class = ShortLower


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
    """Most typing goes on the same few operators, so a built-in is typed once for its arguments.

    The caller holds the compiler lock.
    """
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
