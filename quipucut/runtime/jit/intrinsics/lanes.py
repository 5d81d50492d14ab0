"""The vector instructions of the dense backend, in portable LLVM.

A table is a flat float64 array of rows. A row holds eight amplitudes, the real parts and then the
imaginary parts, so a complex product needs no shuffle. The low three bits of an index are its lane.

A step multiplies each amplitude by factors that depend on three parities of its index. Those three
bits are the selector. `spread` writes the array `lanes`, which has the step's two factors, lane by
lane, for each selector of a row. To flip a row by f is to move lane l to lane l ^ f.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANE_BITS = 3
LANES = 8
ROW = 16
"""Floats in a row."""
SPREAD = 8 * 2 * ROW
"""Floats that `spread` writes."""

_INDEX = ir.IntType(64)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_Row = tuple[Any, Any]


def _integers(values: Any, width: int = 32) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(width), LANES), list(values))


class _RowEmitter:
    """Writes operations on rows, for an intrinsic whose first two arguments are arrays."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.builder = builder
        self.first, self.second = (
            builder.bitcast(
                context.make_array(kind)(context, builder, array).data, _VECTOR.as_pointer()
            )
            for kind, array in zip(signature.args[:2], arguments[:2], strict=True)
        )
        self._fused = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_VECTOR, [_VECTOR] * 3), f"llvm.fmuladd.v{LANES}f64"
        )

    def _halves(self, array: Any, index: Any, stride: int, row: int) -> list[Any]:
        start = self.builder.mul(index, _INDEX(2 * stride))
        return [
            self.builder.gep(array, [self.builder.add(start, _INDEX(2 * row + half))])
            for half in range(2)
        ]

    def load(self, array: Any, index: Any, stride: int = 1, row: int = 0) -> _Row:
        real, imaginary = self._halves(array, index, stride, row)
        return self.builder.load(real, align=8), self.builder.load(imaginary, align=8)

    def store(self, value: _Row, array: Any, index: Any, stride: int = 1, row: int = 0) -> None:
        for half, address in zip(value, self._halves(array, index, stride, row), strict=True):
            self.builder.store(half, address, align=8)

    def product(self, left: _Row, right: _Row, plus: _Row | None = None) -> _Row:
        builder = self.builder
        if plus is None:
            real, imaginary = (builder.fmul(left[0], half) for half in right)
        else:
            real, imaginary = (
                builder.call(self._fused, [left[0], half, extra])
                for half, extra in zip(right, plus, strict=True)
            )
        return (
            builder.call(self._fused, [builder.fneg(left[1]), right[1], real]),
            builder.call(self._fused, [left[1], right[0], imaginary]),
        )

    def shuffled(self, row: _Row, flip: int) -> _Row:
        order = _integers(lane ^ flip for lane in range(LANES))
        real, imaginary = (self.builder.shuffle_vector(half, half, order) for half in row)
        return real, imaginary

    def flipped(self, rows: list[_Row], flip: Any) -> list[_Row]:
        """Lane l of each row becomes lane l ^ flip. Only constant shuffles are fast everywhere."""
        builder = self.builder
        for bit in (1, 2, 4):
            before = builder.block
            wanted = builder.icmp_signed("!=", builder.and_(flip, _INDEX(bit)), _INDEX(0))
            with builder.if_then(wanted):
                moved, inside = [self.shuffled(row, bit) for row in rows], builder.block
            merged = []
            for old, new in zip(rows, moved, strict=True):
                real, imaginary = builder.phi(_VECTOR), builder.phi(_VECTOR)
                for half, phi in enumerate((real, imaginary)):
                    phi.add_incoming(old[half], before)
                    phi.add_incoming(new[half], inside)
                merged.append((real, imaginary))
            rows = merged
        return rows

    def update(self, indices: list[Any], selectors: list[Any], flip: Any) -> None:
        rows = [self.load(self.first, index) for index in indices]
        partners = self.flipped(rows[::-1], flip)
        results = [
            self.product(
                self.load(self.second, selector, 2, 1),
                partner,
                self.product(self.load(self.second, selector, 2, 0), row),
            )
            for row, partner, selector in zip(rows, partners, selectors, strict=True)
        ]
        for index, result in zip(indices, results, strict=True):
            self.store(result, self.first, index)


def _signature(first: Any, second: Any, integers: int) -> Any:
    return types.void(first, second, *[types.int64] * integers)


@intrinsic
def spread(typing: Any, lanes: Any, factors: Any, step: Any, pattern: Any) -> Any:
    """lanes[s, k][l] ← factors[step, k, s ^ (byte l of pattern)], for s < 8 and k < 2."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit = _RowEmitter(context, builder, signature, arguments)
        step, pattern = arguments[2:]
        order = [
            builder.and_(builder.lshr(pattern, _INDEX(8 * lane)), _INDEX(7))
            for lane in range(LANES)
        ]
        for which in range(2):
            low, high = emit.load(emit.second, step, 2, which)
            real, imaginary = (
                builder.shuffle_vector(low, high, _integers(range(half, ROW, 2)))
                for half in range(2)
            )
            for selector in range(8):
                picked = []
                for half in emit.shuffled((real, imaginary), selector):
                    vector = _VECTOR(ir.Undefined)
                    for lane, source in enumerate(order):
                        value = builder.extract_element(half, source)
                        vector = builder.insert_element(vector, value, _INDEX(lane))
                    picked.append(vector)
                emit.store((picked[0], picked[1]), emit.first, _INDEX(selector), 2, which)

    return _signature(lanes, factors, 2), generate


@intrinsic
def scale_row(typing: Any, table: Any, lanes: Any, row: Any, selector: Any) -> Any:
    """table[row] ← lanes[selector, 0] · table[row]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit = _RowEmitter(context, builder, signature, arguments)
        row, selector = arguments[2:]
        factor = emit.load(emit.second, selector, 2)
        emit.store(emit.product(factor, emit.load(emit.first, row)), emit.first, row)

    return _signature(table, lanes, 2), generate


@intrinsic
def mix_row(typing: Any, table: Any, lanes: Any, row: Any, selector: Any, flip: Any) -> Any:
    """table[row] ← lanes[selector, 0] · table[row] + lanes[selector, 1] · (table[row], flipped)."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit = _RowEmitter(context, builder, signature, arguments)
        emit.update(arguments[2:3], arguments[3:4], arguments[4])

    return _signature(table, lanes, 3), generate


@intrinsic
def mix_rows(
    typing: Any, table: Any, lanes: Any, row: Any, other: Any, mine: Any, theirs: Any, flip: Any
) -> Any:
    """`mix_row` on two rows with selectors `mine` and `theirs`, each adding the other, flipped."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit = _RowEmitter(context, builder, signature, arguments)
        emit.update(arguments[2:4], arguments[4:6], arguments[6])

    return _signature(table, lanes, 5), generate


@intrinsic
def copy_row(typing: Any, target: Any, source: Any, target_row: Any, source_row: Any) -> Any:
    """target[target_row] ← source[source_row]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit = _RowEmitter(context, builder, signature, arguments)
        emit.store(emit.load(emit.second, arguments[3]), emit.first, arguments[2])

    return _signature(target, source, 2), generate


@intrinsic
def add_overlap(
    typing: Any, sums: Any, table: Any, total: Any, row: Any, other: Any, flip: Any
) -> Any:
    """sums[total] += conj(table[other], flipped) · table[row]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit = _RowEmitter(context, builder, signature, arguments)
        total, row, other, flip = arguments[2:]
        ((real, imaginary),) = emit.flipped([emit.load(emit.second, other)], flip)
        bra, ket = (real, builder.fneg(imaginary)), emit.load(emit.second, row)
        emit.store(emit.product(bra, ket, emit.load(emit.first, total)), emit.first, total)

    return _signature(sums, table, 4), generate
