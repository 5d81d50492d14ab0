"""Vector instructions that apply a fused group of gates to the dense backend's state vector.

`lanes` describes the layout in rows, and what a selector is.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from quipucut.runtime.jit.intrinsics.lanes import LANES, ROW

WEIGHTS = 4 * ROW
"""How many floats a group of gates has for one selector: a row for each of four weights."""

_INDEX = ir.IntType(64)
_WORD = ir.IntType(32)


class _VectorEmitter:
    """Writes operations on vectors of the processor's width: wider ones would not fit."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.builder = builder
        self.width = LANES if "+avx512f" in context.codegen().magic_tuple()[2] else LANES // 2
        self.vector = ir.VectorType(ir.DoubleType(), self.width)
        self.arrays = [
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args, arguments, strict=True)
            if isinstance(kind, types.Array)
        ]

    def span(self, array: int, first: Any, steps: Any, stride: int) -> list[Any]:
        """The addresses of `first` XOR each subset of the steps, in units of `stride` floats.

        The bits of m say which steps address m includes.
        """
        builder, indices = self.builder, [self.builder.mul(first, _INDEX(stride))]
        for step in cgutils.unpack_tuple(builder, steps):
            indices += [builder.xor(index, builder.mul(step, _INDEX(stride))) for index in indices]
        return [builder.gep(self.arrays[array], [index]) for index in indices]

    def _at(self, address: Any, offset: int) -> Any:
        moved = self.builder.gep(address, [_INDEX(offset)])
        return self.builder.bitcast(moved, self.vector.as_pointer())

    def load(self, address: Any, offset: int) -> Any:
        return self.builder.load(self._at(address, offset), align=8, typ=self.vector)

    def store(self, value: Any, address: Any, offset: int) -> None:
        self.builder.store(value, self._at(address, offset), align=8)

    def add_product(self, total: Any, left: Any, right: Any) -> Any:
        if total is None:
            return self.builder.fmul(left, right)
        shape = ir.FunctionType(self.vector, [self.vector] * 3)
        name = f"llvm.fmuladd.v{self.width}f64"
        fused = cgutils.get_or_insert_function(self.builder.module, shape, name)
        return self.builder.call(fused, [left, right, total])


def _mixer(size: int) -> Any:
    def mix(
        typing: Any, table: Any, weights: Any, row: Any, jumps: Any, selector: Any, changes: Any
    ) -> Any:
        """table[r_m] ← Σ_k weights[s_m, m ^ k]·table[r_k], for m and k below the size.

        The bits of m pick the `jumps` that r_m adds to `row`, and the `changes` that s_m adds to
        `selector`.
        """

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            emit = _VectorEmitter(context, builder, signature, arguments)
            rows = emit.span(0, arguments[2], arguments[3], ROW)[:size]
            entries = emit.span(1, arguments[4], arguments[5], WEIGHTS)
            for lane in range(0, LANES, emit.width):
                # All the sums advance together, so that no multiplier waits for another.
                real: list[Any] = [None] * size
                imaginary = real.copy()
                for k, row in enumerate(rows):
                    u, v = emit.load(row, lane), emit.load(row, lane + LANES)
                    for part, (first, second) in enumerate([(u, v), (builder.fneg(v), u)]):
                        for m in range(size):
                            weight = emit.load(entries[m], ROW * (m ^ k) + LANES * part + lane)
                            real[m] = emit.add_product(real[m], weight, first)
                            imaginary[m] = emit.add_product(imaginary[m], weight, second)
                for m, row in enumerate(rows):
                    emit.store(real[m], row, lane)
                    emit.store(imaginary[m], row, lane + LANES)

        pair = types.UniTuple(types.int64, 2)
        return types.void(table, weights, types.int64, pair, types.int64, pair), generate

    mix.__name__ = mix.__qualname__ = f"mix_{size}"
    return intrinsic(mix)


mix_one, mix_two, mix_four = map(_mixer, (1, 2, 4))


@intrinsic
def gather_row(typing: Any, target: Any, source: Any, start: Any, place: Any, steps: Any) -> Any:
    """Fill the row that begins at float `start` of `target` from scattered entries of `source`.

    The real part of lane l is at `place` XOR those of the three `steps` that the bits of l pick.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit = _VectorEmitter(context, builder, signature, arguments)
        row = builder.gep(emit.arrays[0], [arguments[2]])
        sources = emit.span(1, arguments[3], arguments[4], 1)
        for first in range(0, LANES, emit.width):
            for part in (0, LANES):
                vector = emit.vector(ir.Undefined)
                for lane in range(emit.width):
                    value = builder.load(builder.gep(sources[first + lane], [_INDEX(part)]))
                    vector = builder.insert_element(vector, value, _WORD(lane))
                emit.store(vector, row, first + part)

    steps = types.UniTuple(types.int64, 3)
    return types.void(target, source, types.int64, types.int64, steps), generate


@intrinsic
def prefetch_row(typing: Any, table: Any, place: Any) -> Any:
    """Start fetching the row whose real parts include `place`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = builder.gep(
            _VectorEmitter(context, builder, signature, arguments).arrays[0], arguments[1:]
        )
        shape = ir.FunctionType(ir.VoidType(), [start.type, _WORD, _WORD, _WORD])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=shape)
        for part in (0, LANES):
            builder.call(function, [builder.gep(start, [_INDEX(part)]), *map(_WORD, (0, 3, 1))])

    return types.void(table, types.int64), generate
