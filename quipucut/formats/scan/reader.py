"""Running the scanner on a text, in Python or compiled."""

import re
from collections.abc import Callable
from functools import cache

import numpy as np

from quipucut.circuit import Circuit, limits
from quipucut.circuit.angles import total_turns
from quipucut.formats.scan import layout as ly
from quipucut.formats.scan import scanner
from quipucut.formats.scan.templates import Templates
from quipucut.formats.scan.vocabulary import vocabulary
from quipucut.formats.text import tidy
from quipucut.runtime.tiers import PlainFirst

_TIER = PlainFirst(compile_seconds=3)
_PLAIN_SECONDS_PER_BYTE = 6e-7
_PLAIN_SECONDS_PER_WORK = 1e-6

_GAP = rb"[ \t\r\n]*+(?:(?://[\t -~\x80-\xff]*+|/\*[\t\r\n -~\x80-\xff]*?\*/)[ \t\r\n]*+)*+"
# The definition of swap is the one that `dumps` writes, and the full reader takes it for a swap.
_HEADER = re.compile(
    rb"%b(?:OPENQASM +(?:(?P<two>2)|(?P<three>3))(?:\.\d)? *;%b)?+"
    rb'(?:include *"(?:qelib1|(?P<stdgates>stdgates))\.inc" *;%b)*+'
    rb"(?(two)(?P<swap>gate swap a,b \{ cx a,b; cx b,a; cx a,b; \}%b)?+)"
    rb"(?:(?=(?P<declares>(?:qu)?bit\[))|(?=[qc]reg )|(?(three)|(?(stdgates)|(?!))))"
    % ((_GAP,) * 4)
)
_QSIM = re.compile(rb"(?:[ \t\r\n]++|#[^\r\n]*+)*+\d")
_CALLS_PER_DEFINED_SWAP = 4

_KEPT_ROOM = 1 << 16
# Pages that are never written cost nothing, so the room may be generous.
_WORK_PER_BYTE = 2
_MOST_GUESSED_ROOM = 1 << 23

Arrays = tuple[ly.Array, ...]


def _output(room: int) -> Arrays:
    return np.empty((room, 3), np.int32), np.empty(room), np.empty(room)


def _scan_in_python(data: bytes, dialect: int, arrays: Arrays) -> int:
    return scanner.scan(data, dialect, *arrays)


@cache
def _compiled_scan() -> Callable[..., int]:
    from quipucut.formats.scan.compiled import scan

    return scan


class _Workspace:
    """The scanner's arrays for one format, which are kept from one text to the next."""

    def __init__(self, dialect: int) -> None:
        names, meanings = vocabulary(dialect)
        self._dialect = dialect
        self._tables = ly.Tables(
            names=names,
            state=np.zeros(ly.STATE_SIZE, np.int64),
            operands=np.zeros((ly.MAX_WIDTH, 2), np.int64),
            registers=np.zeros((ly.REGISTER_SLOTS, ly.REGISTER_COLUMNS), np.int64),
            qubits=np.empty((limits.MAX_QUBITS, 2), np.int64),
            bits=np.empty(limits.MAX_CLASSICAL_BITS, np.int32),
            values=np.zeros(ly.NUM_VALUES),
            templates=np.zeros((ly.TEMPLATE_SLOTS, 3), np.int64),
            keys=np.zeros((ly.TEMPLATE_SLOTS, ly.MAX_ANGLES)),
            steps=np.empty((ly.MAX_STEPS, 4), np.int64),
            terms=np.empty((ly.MAX_STEPS, 3)),
        )
        self._counters = self._tables.state[ly.RUN + 1 :]
        self._state = memoryview(self._tables.state)
        self._templates = Templates(self._tables, meanings)
        self._kept_output = _output(_KEPT_ROOM)

    def _scan(self, scan: Callable[..., int], data: bytes, start: int, arrays: Arrays) -> bool:
        self._counters.fill(0)
        self._state[ly.RUN] += 1
        self._state[ly.POSITION] = start
        while (outcome := scan(data, self._dialect, arrays)) == ly.NEEDS_TEMPLATE:
            self._templates.add_wanted()
        return outcome == ly.DONE

    def _in_python(self, data: bytes, start: int, arrays: Arrays) -> bool:
        return self._scan(_scan_in_python, data, start, tuple(map(memoryview, arrays)))

    def _compiled(self, data: bytes, start: int, arrays: Arrays) -> bool:
        return self._scan(_compiled_scan(), data, start, arrays)

    def read(self, data: bytes, start: int, most_calls: int) -> Circuit | None:
        state = self._state
        room = min(_WORK_PER_BYTE * len(data), _MOST_GUESSED_ROOM)
        output = self._kept_output if room <= _KEPT_ROOM else _output(room)
        seconds = _PLAIN_SECONDS_PER_BYTE * len(data)
        if not _TIER.run(
            self._in_python, self._compiled, seconds, data, start, self._tables + output
        ):
            return None
        work, num_qubits = state[ly.WORK], state[ly.NUM_QUBITS]
        if state[ly.NUM_CALLS] > most_calls or work > limits.MAX_PACKED_GATES or not num_qubits:
            return None
        if work > len(output[1]):
            output = _output(work)
            seconds += _PLAIN_SECONDS_PER_WORK * work
            if not _TIER.run(
                self._in_python, self._compiled, seconds, data, start, self._tables + output
            ):
                return None
        ops, angles, phases = output
        count, num_phases = state[ly.NUM_OPS], state[ly.NUM_PHASES]
        return Circuit(
            num_qubits,
            ops[:count],
            angles[:count],
            total_turns(phases[:num_phases].data) if num_phases else 0.0,
            self._tables.bits[: state[ly.NUM_BITS]].tolist() if state[ly.HAS_MEASURED] else (),
            copy=output is self._kept_output,
        )


_IDLE: dict[int, list[_Workspace]] = {ly.QASM2: [], ly.QASM3: [], ly.STIM: [], ly.QSIM: []}


def read_plain(text: str) -> Circuit | None:
    r"""The circuit, if the text is a plain list of gates on at least one qubit.

    >>> read_plain("H 0\nCX 0 1"), read_plain("REPEAT 2 {\nH 0\n}")
    (<Circuit: 2 qubits, 2 gates, 0 not Clifford>, None)
    """
    data = (text if text.isascii() else tidy(text)).encode(errors="replace") + ly.END_MARK
    start, most_calls = 0, limits.MAX_GATES
    if header := _HEADER.match(data):
        two, three, stdgates, swap, declares = header.groups()
        dialect = ly.QASM3 if not two and (three or stdgates or declares) else ly.QASM2
        start = header.end()
        most_calls //= _CALLS_PER_DEFINED_SWAP if swap else 1
    else:
        dialect = ly.QSIM if _QSIM.match(data) else ly.STIM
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
