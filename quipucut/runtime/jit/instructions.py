"""Short LLVM code for what kernels do most: variables, loops over ranges, and array elements.

Compiling takes time in proportion to the code written, and numba writes some fifty instructions to
reach one element of an array, and a hundred to start a loop.
"""

from collections import defaultdict
from typing import Any

from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils, ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.lowering import Lower


class _Builder(llvm.IRBuilder):
    def extract_value(self, agg: Any, idx: Any, name: str = "") -> Any:
        """A member that was put into a structure is at hand already."""
        first, *rest = idx if isinstance(idx, tuple | list) else [idx]
        while isinstance(agg, llvm.InsertValue) and agg.indices[0] != first:
            agg = agg.aggregate
        if isinstance(agg, llvm.InsertValue) and len(agg.indices) == 1:
            return self.extract_value(agg.value, rest) if rest else agg.value
        return super().extract_value(agg, idx, name)


def _read_by(statement: Any) -> list[ir.Var]:
    read = statement.value if isinstance(statement, ir.Assign) else statement
    if isinstance(read, ir.Var):
        return [read]
    return read.list_vars() if isinstance(read, ir.Inst) else []


def _rolled_loop(module: Any) -> Any:
    """Marks a loop to be unrolled only if its length is a constant. Unrolling the others takes an
    eighth of LLVM's time, and the kernels run no faster for it."""
    option = module.add_metadata(["llvm.loop.unroll.runtime.disable"])
    loop = llvm.MDValue(module, [], name=str(len(module.metadata)))
    loop.operands = loop, option
    return loop


class ShortLower(Lower):
    def _counts(self, name: str) -> bool:
        """Whether the variable holds a counted reference."""
        model = self.context.data_model_manager[self.typeof(name)]
        return bool(self.context.enable_nrt and model.contains_nrt_meminfo())

    def _unconverted(self, argument: ir.Assign) -> bool:
        return bool(self.typeof(argument.target.name) == self.typeof(f"arg.{argument.value.name}"))

    def _find_singly_assigned_variable(self) -> None:
        """A variable needs no stack slot if its one assignment comes before every use.

        numba finds only those that stay within a block. An argument of that kind is not counted
        either, since the caller holds it.
        """
        self._dominators = compute_cfg_from_blocks(self.blocks).dominators()
        homes: dict[str, int] = {}
        stacked, travelling, arguments = set(), set(), set()
        for label, block in sorted(self.blocks.items()):
            for one in block.body:
                for name in (variable.name for variable in _read_by(one)):
                    if homes.get(name) not in self._dominators.get(label, ()):
                        stacked.add(name)
                    elif homes[name] != label:
                        travelling.add(name)
                if isinstance(one, ir.Assign):
                    if (name := one.target.name) in homes:
                        stacked.add(name)
                    elif isinstance(one.value, ir.Arg) and self._unconverted(one):
                        arguments.add(name)
                    homes[name] = label
        self._borrowed = arguments - stacked
        stacked.update(filter(self._counts, travelling - self._borrowed))
        self._singly_assigned_vars = set(homes) - stacked
        self._blk_local_varmap: dict[str, Any] = {}

    def lower(self) -> None:
        # numba gives a stack slot and a store to every variable that it deletes.
        for block in self.blocks.values():
            block.body = [
                one
                for one in block.body
                if not isinstance(one, ir.Del)
                or (self._counts(one.value) and one.value not in self._borrowed)
            ]
        super().lower()

    def setup_function(self, description: Any) -> None:
        super().setup_function(description)
        self.builder = _Builder(self.entry_block)
        self.call_helper = self.call_conv.init_call_helper(self.builder)

    def lower_function_body(self) -> Any:
        # LLVM reads a loop's mark from the branches back to its head, and they must share one.
        loops: dict[int, Any] = defaultdict(lambda: _rolled_loop(self.module))
        self._marks = {
            id(block): loops[head]
            for label, block in self.blocks.items()
            for head in block.terminator.get_targets()
            if head in self._dominators.get(label, ())
        }
        return super().lower_function_body()

    def post_block(self, block: Any) -> None:
        super().post_block(block)
        if mark := self._marks.get(id(block)):
            self.builder.block.terminator.set_metadata("llvm.loop", mark)

    def lower_assign(self, kind: Any, assignment: Any) -> Any:
        if assignment.target.name in self._borrowed:
            return self.fnargs[assignment.value.index]
        return super().lower_assign(kind, assignment)

    def _packed(self, kind: Any, **members: Any) -> Any:
        model = self.context.data_model_manager[kind]
        whole = model.get_value_type()(llvm.Undefined)
        for name, value in members.items():
            whole = model.set(self.builder, whole, value, name)
        return whole

    def _members(self, variable: ir.Var, *names: str) -> list[Any]:
        model = self.context.data_model_manager[self.typeof(variable.name)]
        whole = self.loadvar(variable.name)
        return [model.get(self.builder, whole, name) for name in names]

    def _range(self, call: Any) -> Any:
        called = getattr(self.typeof(call.func.name), "typing_key", None)
        if called is not range or call.vararg:
            return None
        given = [
            self.context.cast(self.builder, self.loadvar(one.name), self.typeof(one.name), types.i8)
            for one in call.args
        ]
        number = given[0].type
        start, stop = (number(0), given[0]) if len(given) == 1 else given[:2]
        step = given[2] if len(given) == 3 else number(1)
        return self._packed(types.range_state64_type, start=start, stop=stop, step=step)

    def _iterator(self, steps: ir.Var) -> Any:
        start, stop, step = self._members(steps, "start", "stop", "step")
        if not (isinstance(step, llvm.Constant) and step.constant in (1, -1)):
            return None
        low, high = (start, stop) if step.constant == 1 else (stop, start)
        count = self.builder.sub(high, low)
        place, left = (cgutils.alloca_once_value(self.builder, one) for one in (start, count))
        return self._packed(types.range_iter64_type, iter=place, stop=stop, step=step, count=left)

    def _next(self, pair: Any, iterator: ir.Var) -> Any:
        builder = self.builder
        place, step, left = self._members(iterator, "iter", "step", "count")
        value, count = builder.load(place), builder.load(left)
        builder.store(builder.add(value, step), place)
        builder.store(builder.sub(count, count.type(1), flags=["nsw"]), left)
        return self._packed(
            pair, first=value, second=builder.icmp_signed(">", count, count.type(0))
        )

    def lower_expr(self, kind: Any, expression: Any) -> Any:
        short = None
        match expression.op:
            case "call" if kind == types.range_state64_type:
                short = self._range(expression)
            case "getiter" if self.typeof(expression.value.name) == types.range_state64_type:
                short = self._iterator(expression.value)
            case "iternext" if self.typeof(expression.value.name) == types.range_iter64_type:
                short = self._next(kind, expression.value)
            case "pair_first" | "pair_second":
                [short] = self._members(expression.value, expression.op.removeprefix("pair_"))
                self.incref(kind, short)
        return super().lower_expr(kind, expression) if short is None else short

    def _element(self, array: ir.Var, index: ir.Var) -> Any:
        """The address of array[index], or None unless that is a number in a C-contiguous array."""
        kind, key, context = self.typeof(array.name), self.typeof(index.name), self.context
        keys = list(key) if isinstance(key, types.BaseTuple) else [key]
        plain = type(kind) is types.Array and kind.layout == "C" and kind.aligned
        if not (plain and isinstance(kind.dtype, types.Number)) or context.enable_boundscheck:
            return None
        if len(keys) != kind.ndim or not all(isinstance(one, types.Integer) for one in keys):
            return None
        shape, data = self._members(array, "shape", "data")
        builder, places, offset = self.builder, self.loadvar(index.name), None
        for axis, one in enumerate(keys):
            given = places if one is key else builder.extract_value(places, axis)
            place = context.cast(builder, given, one, types.intp)
            length = builder.extract_value(shape, axis)
            if one.signed and getattr(one, "literal_value", -1) < 0:
                from_end = builder.icmp_signed("<", place, place.type(0))
                place = builder.select(from_end, builder.add(place, length), place)
            offset = place if offset is None else builder.add(builder.mul(offset, length), place)
        return builder.gep(data, [offset])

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
