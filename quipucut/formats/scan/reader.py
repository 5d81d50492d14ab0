"""Running the scanner on a text, in Python or compiled."""

import re
from collections.abc import Callable

import numpy as np

from quipucut.circuit import Circuit, limits
from quipucut.circuit.angles import total_turns
from quipucut.circuit.circuit import note_resets, of_packed
from quipucut.circuit.limits import MAX_CLASSICAL_BITS, MAX_QUBITS
from quipucut.circuit.modifiers import of_whole
from quipucut.circuit.whole import Whole
from quipucut.formats.scan import layout as ly
from quipucut.formats.scan import scanner
from quipucut.formats.scan.templates import Templates
from quipucut.formats.scan.vocabulary import vocabulary
from quipucut.runtime.jit.tiers import PlainFirst
from quipucut.text.files import tidy

_TIER = PlainFirst(compile_seconds=4)
_PLAIN_SECONDS_PER_BYTE = 5e-7
_PLAIN_SECONDS_PER_WORK = 1e-6
_SAMPLE_BYTES = 4000

_GAP = rb"[ \t\r\n]*+(?>(?:(?://[\t -~\x80-\xff]*+|/\*[\t\r\n -~\x80-\xff]*?\*/)[ \t\r\n]*+)*)"
# The definition of swap is the one that `dumps` writes, and the full reader takes it for a swap.
_HEADER = re.compile(
    rb"%b(?>(?:OPENQASM +(?:(?P<two>2)|(?P<three>3))(?:\.\d)? *;%b)?)"
    rb'(?>(?:include *"(?:qelib1|(?P<stdgates>stdgates))\.inc" *;%b)*)'
    rb"(?(two)(?>(?P<swap>gate swap a,b \{ cx a,b; cx b,a; cx a,b; \}%b)?))"
    rb"(?:(?=(?P<declares>(?:qu)?bit\[))|(?=[qc]reg )|(?(three)|(?(stdgates)|(?!))))"
    % ((_GAP,) * 4)
)
_QSIM = re.compile(rb"(?>(?:[ \t\r\n]++|#[^\r\n]*+)*)\d")
_CALLS_PER_DEFINED_SWAP = 4

_KEPT_ROOM = 1 << 16
# Memory that is never written costs nothing, so the output's size may be guessed generously.
_WORK_PER_BYTE = 2
_MOST_GUESSED_ROOM = 1 << 23

Arrays = tuple[ly.Array, ...]


class _Workspace:
    """The scanner's arrays for one format, which are kept from one text to the next."""

    def __init__(self, dialect: int) -> None:
        names, meanings = vocabulary(dialect)
        self._dialect = dialect
        self._tables = ly.Tables(
            names=names,
            state=np.zeros(ly.STATE_SIZE, np.int64),
            operands=np.zeros(2 * ly.STRIDE, np.int64),
            registers=np.zeros(ly.REGISTER_SLOTS * ly.REGISTER_COLUMNS, np.int64),
            qubits=np.empty(3 * MAX_QUBITS, np.int64),
            bits=np.empty(MAX_CLASSICAL_BITS, np.int32),
            values=np.zeros(ly.NUM_VALUES),
            templates=np.zeros((ly.TEMPLATE_SLOTS, ly.ROW), np.int64),
            keys=np.zeros((ly.TEMPLATE_SLOTS, ly.ROW)),
            steps=np.empty((ly.MAX_STEPS, ly.ROW), np.int64),
            terms=np.empty((ly.MAX_STEPS, ly.ROW)),
        )
        self._state = memoryview(self._tables.state)
        self._templates = Templates(self._tables, meanings)
        self._kernel: Callable[..., int] | None = None
        self._kept = self._with_room(_KEPT_ROOM)

    def _with_room(self, room: int) -> Arrays:
        return *self._tables, np.empty((room, 3), np.int32), np.empty(room), np.empty(room)

    def _in_python(self, data: bytes, start: int, arrays: Arrays, end: int = 0) -> bool:
        views = (array.reshape(-1).data for array in arrays)
        rest = end or len(data) - 1, len(arrays[-1]), *views
        while (outcome := scanner.scan(data, self._dialect, start, *rest)) == ly.NEEDS_TEMPLATE:
            self._templates.add_wanted()
            start = ly.RESUME
        return outcome == ly.DONE

    def _compiled(self, data: bytes, start: int, arrays: Arrays) -> bool:
        if self._kernel is None:
            # Most texts that are not plain show it early, and should not wait for the kernel.
            end = min(start + _SAMPLE_BYTES, len(data) - 1)
            if not self._in_python(data, start, self._kept, end):
                return False
            from quipucut.formats.scan.compiled import scan

            self._kernel = scan
        while (outcome := self._kernel(data, self._dialect, start, arrays)) == ly.NEEDS_TEMPLATE:
            self._templates.add_wanted()
            start = ly.RESUME
        return outcome == ly.DONE

    def read(self, data: bytes, start: int, most_calls: int) -> Circuit | None:
        state, room = self._state, _WORK_PER_BYTE * len(data)
        seconds = _PLAIN_SECONDS_PER_BYTE * len(data)
        arrays = (
            self._kept if room <= _KEPT_ROOM else self._with_room(min(room, _MOST_GUESSED_ROOM))
        )
        while True:
            if not _TIER.run(self._in_python, self._compiled, seconds, data, start, arrays):
                return None
            work, num_qubits = state[ly.WORK], state[ly.NUM_QUBITS]
            if state[ly.NUM_CALLS] > most_calls or work > limits.MAX_PACKED_GATES or not num_qubits:
                return None
            if work <= len(arrays[-1]):
                break
            arrays, seconds = self._with_room(work), seconds + _PLAIN_SECONDS_PER_WORK * work
        count, num_phases = state[ly.NUM_OPS], state[ly.NUM_PHASES]
        ops, angles = arrays[-3][:count], arrays[-2][:count]
        packed = (ops.copy(), angles.copy()) if arrays is self._kept else (ops, angles)
        phase = total_turns(arrays[-1][:num_phases].data) if num_phases else 0.0
        bits = tuple(self._tables.bits[: state[ly.NUM_BITS]].data) if state[ly.HAS_MEASURED] else ()
        if state[ly.NUM_PREFIXES]:
            circuit = of_whole(
                num_qubits, Whole(*packed, phase), bits, phases=arrays[-1][:num_phases].copy()
            )
        else:
            circuit = of_packed(num_qubits, packed, state[ly.NUM_ROTATIONS], phase, bits)
        if resets := state[ly.NUM_RESETS]:
            note_resets(circuit, self._tables.qubits[ly.RESETS : ly.RESETS + resets].data)
        return circuit


_IDLE: dict[int, list[_Workspace]] = {ly.QASM2: [], ly.QASM3: [], ly.STIM: [], ly.QSIM: []}


def read_plain(text: str) -> Circuit | None:
    r"""The circuit, if the text is a plain list of gates on at least one qubit.

    >>> read_plain("H 0\nCX 0 1"), read_plain("REPEAT 2 {\nH 0\n}")
    (<Circuit: 2 qubits, 2 gates, 0 not Clifford>, None)
    """
    return read_enclosed(enclosed(text))


def enclosed(text: str) -> bytes:
    """A text as bytes between the two marks at which the scanner's loops stop."""
    text = text if text.isascii() else tidy(text)
    return b"".join((ly.BEFORE, text.encode("utf-8", "replace"), ly.AFTER))


def text_of(data: bytes) -> str:
    return data[len(ly.BEFORE) : -len(ly.AFTER)].decode()


def read_enclosed(data: bytes) -> Circuit | None:
    """`read_plain`, for a caller that need not keep a second copy of a long text."""
    start, most_calls = len(ly.BEFORE), limits.MAX_GATES
    if header := _HEADER.match(data, start):
        two, three, stdgates, swap, declares = header.groups()
        dialect = ly.QASM3 if not two and (three or stdgates or declares) else ly.QASM2
        start = header.end()
        most_calls //= _CALLS_PER_DEFINED_SWAP if swap else 1
    else:
        dialect = ly.QSIM if _QSIM.match(data, start) else ly.STIM
        # The limit on qsim's gates counts lines.
        if dialect == ly.QSIM and len(data) > most_calls < data.count(b"\n") + data.count(b"\r"):
            return None
    # Each thread needs a workspace to itself, and one that an interrupt left half done is dropped.
    try:
        workspace = _IDLE[dialect].pop()
    except IndexError:
        workspace = _Workspace(dialect)
    circuit = workspace.read(data, start, most_calls)
    _IDLE[dialect].append(workspace)
    return circuit
