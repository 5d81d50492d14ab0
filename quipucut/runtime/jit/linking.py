"""From numba's LLVM modules to machine code, optimising each function once.

numba optimises each function with all that it calls, and emits machine code for it. A function five
calls deep is then optimised six times. Here every function stays a fragment of unoptimised code.
When a kernel needs machine code, the fragments that it reaches are linked into one module, made
private to it, and optimised together.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary

_ADDRESS_MARK = "numba.dynamic.globals"


class LinkError(TypeError):
    """numba's modules did not fit together as this file expects."""


class Fragment(JITCodeLibrary):
    """A function that only other compiled functions call. It has no machine code of its own."""

    stands_for: Any = None
    """In an empty fragment: the shared kernel, already machine code, that callers will need."""
    symbol = ""
    """The name of that machine code."""
    _shared_module: Any

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def reached(self) -> list[Any]:
        """The libraries that this one calls, directly or through other fragments."""
        found = dict.fromkeys(self._linking_libraries)
        waiting = list(found)
        while waiting:
            if isinstance(library := waiting.pop(), Fragment):
                fresh = [one for one in library._linking_libraries if one not in found]
                found.update(dict.fromkeys(fresh))
                waiting += fresh
        return list(found)

    def called_once(self) -> list[str]:
        """The functions that may be inlined and have one call in all that this fragment reaches."""
        fragments = [one for one in (self, *self.reached()) if isinstance(one, Fragment)]
        calls = Counter(callee for one in fragments for callee in one._linking_libraries)
        return [
            function.name
            for one in fragments
            if calls[one] == 1
            for function in one._final_module.functions
            if not function.is_declaration
            and function.linkage == binding.Linkage.external
            and b"noinline" not in b" ".join(function.attributes)
        ]

    def linked(self) -> Any:
        module = self._final_module.clone()
        # numba's own libraries come last: LLVM takes from them only what is called already.
        for library in sorted(self.reached(), key=lambda one: not isinstance(one, Fragment)):
            own = isinstance(library, Fragment)
            part = library._final_module if own else library._get_module_for_linking()
            module.link_in(part, preserve=True)
        return module

    def _get_module_for_linking(self) -> Any:
        """Called when numba links other people's code to one of its helpers that we compiled."""
        if self._shared_module is None:
            module = self.linked()
            for function in module.functions:
                if not function.is_declaration and function.linkage == binding.Linkage.external:
                    function.linkage = "linkonce_odr"
            self._shared_module = module
        return self._shared_module

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return _WithoutEngine(self._codegen)


class _WithoutEngine:
    """numba's code generator, for a function that is not in its engine."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def set_env(self, name: str, environment: Any) -> None:
        """Only a wrapper reads its function's environment, and a fragment has none."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)


@contextmanager
def fragments_only(codegen: Any) -> Iterator[None]:
    """Whatever numba compiles meanwhile becomes a fragment. The caller holds its compiler lock."""
    before, codegen._library_class = codegen._library_class, Fragment
    try:
        yield
    finally:
        codegen._library_class = before


@cache
def _marks_functions() -> bool:
    """Whether llvmlite can set a function's attribute.

    Older versions put it on the function's result instead, which is invalid.
    """
    module = binding.parse_assembly("declare i8 @probe()")
    function = module.get_function("probe")
    function.add_function_attribute("alwaysinline")
    return b"alwaysinline" in function.attributes


def machine_code(fragment: Fragment, exported: dict[str, str]) -> tuple[bytes, bool]:
    """Link and optimise a fragment. Returns an object file, and whether it can be cached.

    The file exports only the symbols in `exported`, under the new names given there. It can be
    cached unless it holds an address in this process.
    """
    codegen, module = fragment._codegen, fragment.linked()
    # LLVM would inline these too, but only after optimising them, and then again in each caller.
    for name in fragment.called_once() if _marks_functions() else ():
        module.get_function(name).add_function_attribute("alwaysinline")
    for value in (*module.functions, *module.global_variables):
        if value.name in exported:
            value.name = exported[value.name]
        elif not value.is_declaration:
            value.linkage = "internal"
    # Move values from the stack to registers first, so that numba's pass can see which
    # reference counts cancel.
    builder = codegen._pass_builder()
    passes = binding.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.add_sroa_pass()
    passes.add_simplify_cfg_pass()
    passes.add_refprune_pass()
    passes.add_always_inliner_pass()
    passes.run(module, builder)
    passes, builder = codegen._module_pass_manager()
    passes.run(module, builder)
    module.verify()
    # The engine would load a call to a missing function, and crash on reaching it.
    shared = {one.symbol for one in fragment.reached() if isinstance(one, Fragment)}
    for function in module.functions:
        name = function.name
        outside = function.is_declaration and not name.startswith("llvm.") and name not in shared
        if outside and not binding.address_of_symbol(name):
            raise LinkError(f"{fragment.name} calls {name}, which is defined nowhere")
    portable = not any(value.name.startswith(_ADDRESS_MARK) for value in module.global_variables)
    return codegen._tm.emit_object(module), portable


def load(codegen: Any, code: bytes) -> Any:
    """Add an object file to numba's engine, which is returned."""
    engine = codegen._engine._ee
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine
