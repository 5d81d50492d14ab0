"""OpenQASM 2, through Qiskit's parser once a count shows that it is within the limits."""

import re
from collections.abc import Iterator

from qiskit import qasm2

from quipucut.circuit import Circuit, CircuitBuilder, Program, limits
from quipucut.errors import InputError
from quipucut.formats.qasm.text import CONDITIONAL, blank, check_brackets, statements
from quipucut.formats.qasm.v2.gates import Gates, built_in_gates, with_phases_as_gates
from quipucut.formats.qasm.v2.names import with_plain_names
from quipucut.formats.qiskit.gates import module_of
from quipucut.formats.qiskit.reader import Converter
from quipucut.text.source import SourceError, line_at, quoted, whole_number

_KEYWORDS = "barrier cos creg exp gate if ln measure opaque pi qreg reset sin sqrt tan"
_REGISTER = re.compile(r"\s*(\w+)\s*\[\s*(\d+)")
_NAME = re.compile(r"\s*(\w*)")
_WITH_ANGLES = re.compile(r"\s*\w+\s*\(\s*\w")
_SIGNATURE = re.compile(r"\s*+\w++\s*+(\([\w\s,]*+\))?\s*+\w++(?>(?:\s*+,\s*+\w++)*)\s*+")
_WORD = re.compile(r"\w+")
_OPERAND = re.compile(r"\s*(\w+)\s*(\[\s*\d+\s*\]\s*)?")
_HUGE_INDEX = re.compile(r"\[\s*(\d{10,})")
_PLACE = re.compile(r"<input>:(\d+),\d+: (.*)", re.DOTALL)
_REWORDED = (
    ("duplicate qubits in gate application", "a gate names one qubit twice"),
    ("is not defined in this scope", "was never declared"),
    (
        "is not a parameter or custom instruction defined in this scope",
        "is an unbound parameter: it has no value",
    ),
)


class SyntaxFault(SourceError):
    """Qiskit's parser refused the text."""


class _SizeCheck:
    """Counts what a program would allocate and expand to. Syntax is left to the parser."""

    def __init__(self, known: Gates) -> None:
        self.used: set[str] = set()
        self.declared: set[str] = set()
        self._known = known
        self._num_definitions = 0
        self.sizes: dict[str, int] = {}
        self.dropped: list[tuple[int, int]] = []
        self._depths: dict[str, int] = {}
        self._need_angles = {name for name, (_, angles, _) in known.items() if angles} | {"U"}
        self._registers: dict[str, int] = {}
        self._classical: set[str] = set()
        self._bits = {"qreg": 0, "creg": 0}

    def instructions(self, text: str) -> Iterator[tuple[int, int]]:
        """Each statement's offset, and how many instructions the parser will make of it."""
        gates, defining, size, depth = 0, None, 0, 0
        try:
            for match in statements(text):
                head, rest, end = match.groups()
                if head == "if" and (conditional := CONDITIONAL.fullmatch(rest)):
                    head, rest = conditional.group("head", "rest")
                self.used.add(head)
                # The parser counts a gate's angles only if there are brackets.
                if head in self._need_angles and not rest.lstrip().startswith("("):
                    raise InputError(f"{quoted(head)} needs its angles, in brackets")
                if head == "gate":
                    self._note_angles(rest)
                if defining is not None:
                    size += self.sizes.get(head, 1) if head else 0
                    depth = max(depth, self._depths.get(head, 0))
                    if end == "}":
                        self._define(defining, size, depth + 1)
                        defining = None
                elif head == "gate":
                    defining, size, depth = _first_name(rest), 1, 0
                elif head == "opaque" and end == ";" and self._is_standard(rest):
                    # If a gate that we supply is declared opaque, the parser mixes up all later
                    # gates.
                    self.dropped.append((match.start(1), match.end()))
                elif head == "opaque":
                    self.declared.add(_first_name(rest))
                    self._count_definitions()
                elif head in self._bits:
                    self._declare(head, rest)
                elif head == "barrier" and end == ";" and self._is_dropped_barrier(rest):
                    self.dropped.append((match.start(1), match.end()))
                elif head:
                    count = 1 if head == "barrier" else self._broadcast(rest)
                    gates += count * self.sizes.get(head, 1)
                    if gates > limits.MAX_GATES:
                        limits.check_gates(gates)
                    yield match.start(1), count
        except InputError as error:
            raise SourceError(error, line_at(text, match.start(1))) from None

    def _note_angles(self, signature: str) -> None:
        if _WITH_ANGLES.match(signature):
            self._need_angles.add(_first_name(signature))
        else:
            self._need_angles.discard(_first_name(signature))

    def _is_standard(self, signature: str) -> bool:
        return _first_name(signature) in self._known and bool(_SIGNATURE.fullmatch(signature))

    def _count_definitions(self) -> None:
        self._num_definitions += 1
        limits.check_limit(self._num_definitions, limits.MAX_DEFINITIONS, "gate definitions")

    def _define(self, name: str, size: int, depth: int) -> None:
        self.declared.add(name)
        self.sizes[name], self._depths[name] = size, depth
        limits.check_nesting(depth, "gate definitions")
        self._count_definitions()

    def _declare(self, kind: str, rest: str) -> None:
        if register := _REGISTER.match(rest):
            size = whole_number(register[2], "a register's size")
            self.declared.add(register[1])
            self._registers[register[1]] = size
            if kind == "creg":
                self._classical.add(register[1])
            self._bits[kind] += size
            limits.check_qubits(self._bits["qreg"])
            limits.check_classical_bits(self._bits["creg"])

    def _broadcast(self, rest: str) -> int:
        operands = rest[rest.rfind(")") + 1 :]
        if operands.count("[") > operands.count(",") + operands.count(">"):
            return 1
        names = [operand.strip() for operand in operands.replace("->", ",").split(",")]
        return max((self._registers[name] for name in names if name in self._registers), default=1)

    def _is_dropped_barrier(self, rest: str) -> bool:
        """Whether a well-formed barrier is kept from the parser.

        The parser would expand a barrier on whole registers qubit by qubit. It would refuse a
        barrier on classical bits, which pytket writes.
        """
        if rest.count("[") > rest.count(",") and not any(
            name in self._classical for name in _WORD.findall(rest)
        ):
            return False
        operands = [_OPERAND.fullmatch(operand) for operand in rest.split(",")]
        return not rest.strip() or all(found and found[1] in self._registers for found in operands)


def _first_name(rest: str) -> str:
    return found[1] if (found := _NAME.match(rest)) else ""


def _without(text: str, spans: list[tuple[int, int]]) -> str:
    pieces, done = [], 0
    for start, end in spans:
        pieces += [text[done:start], blank(text[start:end])]
        done = end
    return "".join([*pieces, text[done:]])


def _line_of_instruction(text: str, position: int) -> int:
    offset = 0
    for offset, count in _SizeCheck({}).instructions(text):  # noqa: B007 (read after the loop)
        position -= count
        if position < 0:
            break
    return line_at(text, offset)


def _syntax_fault(text: str, message: str) -> InputError:
    for theirs, ours in _REWORDED:
        message = message.replace(theirs, ours)
    place = _PLACE.fullmatch(message)
    if not place:
        return InputError(message)
    line = min(int(place[1]), line_at(text, len(text.rstrip())))
    return SyntaxFault(place[2] if len(place[2]) < 300 else place[2][:300] + "...", line)


def read_qasm2(text: str, more_gates: Gates | None = None) -> Circuit | Program:
    """Read the text of a `Source`."""
    standard = built_in_gates() | (more_gates or {})
    text = with_plain_names(text, {*standard, *_KEYWORDS.split()})
    # Version 2 has no gphase. PennyLane writes one, with the opposite sign to version 3's.
    text = with_phases_as_gates(text, -1)
    check_brackets(text)
    counts = _SizeCheck(standard)
    for _ in counts.instructions(text):
        pass
    # The parser aborts on an integer that does not fit a machine word.
    if huge := _HUGE_INDEX.search(text):
        cause = f"the index {quoted(huge[1])} is outside its register"
        raise SourceError(cause, line_at(text, huge.start()))
    # Qiskit would let a gate that we supply override the file's own, so we supply only the others.
    supplied = [
        qasm2.CustomInstruction(name, angles, qubits, constructor, builtin=True)
        for name, (constructor, angles, qubits) in standard.items()
        if name in counts.used and name not in counts.declared
    ]
    try:
        parsed = qasm2.loads(
            _without(text, counts.dropped),
            include_path=(),
            custom_instructions=supplied,
            custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
        )
    except qasm2.QASM2Error as error:
        raise _syntax_fault(text, error.message) from None
    builder = CircuitBuilder(parsed.num_qubits).add_bits(parsed.num_clbits)
    converter = Converter(lambda gate: gate.name in counts.sizes and _is_defined_in_file(gate))
    try:
        converter.play(builder, parsed, range(parsed.num_qubits), range(parsed.num_clbits))
    except (InputError, qasm2.QASM2Error, ArithmeticError, ValueError) as error:
        cause = getattr(error, "message", str(error))
        raise SourceError(cause, _line_of_instruction(text, converter.position)) from None
    return builder.build()


def _is_defined_in_file(gate: object) -> bool:
    """Whether the file itself defines this gate. Its name cannot tell: our `c3x` is also mcx."""
    return module_of(gate).startswith("qiskit.qasm2")
