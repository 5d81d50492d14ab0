"""A numba dispatcher that makes a wrapper and machine code only where they are needed.

What Python calls gets both. A large kernel that `entries` declares as shared gets machine code,
which its callers call instead of compiling it again. Every other kernel is only ever part of its
callers.

numba itself types each function and lowers it to LLVM. This file and `linking` alone use its
private interface, and `decorators` falls back to plain numba where they do not fit that.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numba
from llvmlite import binding
from numba import _dynfunc
from numba.core import serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.core.environment import Environment
from numba.core.errors import TypingError
from numba.core.registry import CPUDispatcher
from numba.core.runtime import _nrt_python, rtsys

from quipucut.runtime.jit.cache import kernel_folder, read
from quipucut.runtime.jit.entries import SHARED, as_declared, declared
from quipucut.runtime.jit.linking import Fragment, fragments_only, load, machine_code
from quipucut.runtime.jit.toolchain import toolchain_key, warn_of_plain_numba

Types = tuple[Any, ...]

# A kernel that returns an array calls this Python function, where a pending Ctrl-C would surface as
# a SystemError. Behind a C wrapper no bytecode runs, and the caller gets its KeyboardInterrupt.
serialize._numba_unpickle = cache(serialize._numba_unpickle)


class ObjectCode(NamedTuple):
    """What a cache file holds: machine code, the shared kernels that it calls, and its types."""

    code: bytes
    needs: list[tuple["Kernel", Types]]
    signature: Any
    description: Any
    constants: list[Any]


@cache
def _register_runtime() -> None:
    """numba's own way also compiles its allocator, which our object files already hold."""
    for name, address in _nrt_python.c_helpers.items():
        binding.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


class _Callee(CPUDispatcher):
    """A kernel as other kernels call it."""

    def __init__(self, kernel: "Kernel", shared: Callable[[], list[Types]]) -> None:
        options = {**kernel.targetoptions, "no_cpython_wrapper": True}
        super().__init__(kernel.py_func, targetoptions=options)
        self._kernel, self._shared = kernel, shared

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        # numba would otherwise compile a callee again for each constant that it is passed.
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)

    def compile(self, arguments: Types) -> Any:
        if arguments not in self.overloads and arguments in self._shared():
            found = self._kernel.loaded(arguments, wrapped=False)
            library = Fragment(self.targetctx.codegen(), self.__name__)
            library.stands_for = self._kernel, arguments
            library.symbol = found.description.mangled_name
            self.targetctx.insert_user_function(library, found.description, [library])
            self.overloads[arguments] = SimpleNamespace(
                entry_point=library,
                signature=found.signature,
                objectmode=False,
                fndesc=found.description,
                library=library,
            )
        entry_point = super().compile(arguments)
        returned = self.overloads[arguments].signature.return_type
        counted = self.targetctx.data_model_manager[returned].contains_nrt_meminfo()
        if counted and not self.targetoptions["_nrt"]:
            # The caller would release a reference that this kernel never counted.
            del self.overloads[arguments]
            raise TypingError(f"{self.__name__} returns an array or a row, so it must be a @kernel")
        return entry_point


class Kernel(CPUDispatcher):
    """A kernel as Python calls it, kept on disk."""

    fits = True
    """False once numba's private interface has differed in a way that shows only in use."""

    def __init__(
        self,
        function: Callable[..., Any],
        options: dict[str, Any],
        plain: Callable[[], Any],
    ) -> None:
        super().__init__(function, targetoptions={"nopython": True, **options})
        self._plain = plain
        self._loaded: dict[tuple[Types, bool], ObjectCode] = {}

    @cached_property
    def _body(self) -> Any:
        return _Callee(self, cache(lambda: declared(SHARED, self)))

    @property
    def _numba_type_(self) -> Any:
        return (self._body if self.fits else self._plain())._numba_type_

    def __reduce__(self) -> str:
        return str(self.py_func.__qualname__)

    def _compilation_chain_init_hook(self) -> None:
        """Do nothing. numba's version searches every installed package for extensions."""

    def _digest(self, arguments: Types) -> str:
        machine = self.targetctx.codegen().magic_tuple()
        key = repr((arguments, machine, toolchain_key()))
        return hashlib.sha256(key.encode()).hexdigest()[:16]

    def file(self, arguments: Types, wrapped: bool) -> Path | None:
        """Where the code for these types of arguments, and for this processor, is kept."""
        kind = "entry" if wrapped else "shared"
        try:
            folder = kernel_folder(self.py_func)
        except OSError:
            return None
        return folder / f"{self.py_func.__qualname__}-{kind}-{self._digest(arguments)}.nbc"

    def loaded(self, arguments: Types, wrapped: bool) -> ObjectCode:
        """Load the code into this process, compiling it first if the cache does not have it."""
        with global_compiler_lock:
            if (arguments, wrapped) not in self._loaded:
                path = self.file(arguments, wrapped)
                if stored := path and read(path):
                    self._cache_hits[arguments] += 1
                else:
                    from quipucut.runtime.jit.building import CompileJob, compile_or_wait

                    stored = compile_or_wait(CompileJob(self, arguments, wrapped))
                    self._cache_misses[arguments] += 1
                found: ObjectCode = pickle.loads(stored)
                for kernel, types in found.needs:
                    kernel.loaded(types, wrapped=False)
                _register_runtime()
                load(self.targetctx.codegen(), found.code)
                self._loaded[arguments, wrapped] = found
            return self._loaded[arguments, wrapped]

    def _entry_point(self, arguments: Types) -> tuple[Any, Any]:
        found, codegen = self.loaded(arguments, wrapped=True), self.targetctx.codegen()
        symbol = self._symbol(arguments)
        address = codegen._engine.get_function_address(f"{symbol}.wrapper")
        module = sys.modules[self.__module__]
        environment = Environment(vars(module))
        environment.consts[:] = found.constants
        codegen.set_env(f"{symbol}.environment", environment)
        entry_point = _dynfunc.make_function(module, self.__name__, "", address, environment, ())
        return entry_point, found.signature

    def compile(self, signature: Any) -> Any:
        arguments = tuple(getattr(signature, "args", signature))
        with global_compiler_lock:
            if arguments not in self.overloads:
                try:
                    if self.fits:
                        # A wrapper unboxes any number, so it also serves the types that convert.
                        entry_point, signature = self._entry_point(as_declared(self, arguments))
                        signature = signature.replace(args=arguments)
                except (AttributeError, TypeError) as error:
                    Kernel.fits = False
                    warn_of_plain_numba(f"its private interface differs ({error!r})")
                if not self.fits:
                    plain = self._plain()
                    entry_point = plain.compile(arguments)
                    signature = plain.overloads[arguments].signature
                self.add_overload(
                    SimpleNamespace(entry_point=entry_point, signature=signature, objectmode=False)
                )
            return self.overloads[arguments].entry_point

    def _symbol(self, arguments: Types) -> str:
        """A name for the machine code on which all processes agree.

        numba's own names include a count of what the process has compiled so far.
        """
        name = f"{self.__module__}.{self.py_func.__qualname__}.{self._digest(arguments)}"
        return f"_ZN{len(name)}{name}E"

    def build(self, arguments: Types, wrapped: bool) -> tuple[bytes, bool]:
        """Compile. Returns a pickled ObjectCode, and whether another process could use it."""
        codegen, symbol = self.targetctx.codegen(), self._symbol(arguments)
        rtsys.initialize(self.targetctx)
        with fragments_only(codegen):
            source = self._body if wrapped else _Callee(self, list)
            source.compile(arguments)
            body = source.overloads[arguments]
            library, description, environment = body.library, body.fndesc, Environment({})
            exported = {description.mangled_name: symbol}
            if wrapped:
                library = self._wrapper(library, description, environment)
                exported = {
                    description.llvm_cpython_wrapper_name: f"{symbol}.wrapper",
                    description.env_name: f"{symbol}.environment",
                }
        code, portable = machine_code(library, exported)
        needs = [one.stands_for for one in library.reached() if getattr(one, "stands_for", None)]
        if not wrapped:
            description.mangled_name = symbol
            description.typemap = description.calltypes = None
        called = None if wrapped else description
        found = ObjectCode(code, needs, body.signature, called, environment.consts)
        return serialize.dumps(found), portable

    def _wrapper(self, body: Fragment, description: Any, environment: Any) -> Fragment:
        context = self.targetctx.subtarget(enable_nrt=self.targetoptions["_nrt"])
        library = Fragment(context.codegen(), self.__name__)
        library.add_linking_library(body)
        library.add_linking_library(rtsys.library)
        with context.push_code_library(library):
            context.create_cpython_wrapper(
                library, description, environment, None, release_gil=True
            )
        return library
