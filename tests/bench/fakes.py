"""Simulators that misbehave, each in one way, on top of a small dense one that does not."""

import os
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from quipucut.bench.baselines import qsim
from quipucut.bench.baselines.base import Call, Simulator, sampler, vector_bytes

ROOT = 2**-0.5
MATRICES = {
    "h": [[ROOT, ROOT], [ROOT, -ROOT]],
    "x": [[0, 1], [1, 0]],
    "s": [[1, 0], [0, 1j]],
    "sdg": [[1, 0], [0, -1j]],
}


def state_of(program):
    """Axis q is qubit q."""
    state = np.zeros((2,) * program.num_qubits, complex)
    state.flat[0] = program.factor
    for name, qubits, angles in program.gates:
        view = np.moveaxis(state, qubits, range(len(qubits)))
        if name == "cx":
            view[1] = view[1, ::-1].copy()
        elif name == "p":
            view[1] *= np.exp(1j * angles[0])
        else:
            view[...] = np.tensordot(MATRICES[name], view, 1)
    return state


class Honest(Simulator):
    """Options: `diary` is a file that gets a line for each query, and `pause` slows each call on
    circuits of at least `slow_from` qubits."""

    gates = frozenset({*MATRICES, "cx", "p"})

    def value(self, state, bits):
        return state[tuple(map(int, bits))]

    def shots(self, rows):
        return rows

    def begin(self, program):
        if "diary" in self.options:
            with open(self.options["diary"], "a") as diary:
                print(Path(program.path).stem, file=diary)
        slow = program.num_qubits >= self.options.get("slow_from", 0)
        return state_of(program), slow * self.options.get("pause", 0.004)

    def amplitude(self, program, bits):
        state, pause = self.begin(program)
        return Call({"only": lambda: time.sleep(pause) or self.value(state, bits)}, complex)

    def sample(self, program, shots, seed):
        state, pause = self.begin(program)
        drawn = np.random.default_rng(seed).choice(state.size, shots, p=abs(state.ravel()) ** 2)
        rows = self.shots(np.transpose(np.unravel_index(drawn, state.shape)))
        return Call({"only": lambda: time.sleep(pause) or rows}, lambda r: r.sum(axis=0).tolist())


class Twin(Honest):
    """A second outside vote."""


class Hangs(Honest):
    def value(self, state, bits):
        # One child stays in the worker's process group, and one leaves it.
        nap = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]
        children = [subprocess.Popen(nap, start_new_session=apart) for apart in (False, True)]
        with open(self.options["pids"], "a") as file:
            print(os.getpid(), *(child.pid for child in children), file=file)
        time.sleep(600)


class Crashes(Honest):
    def value(self, state, bits):
        if len(bits) == self.options.get("on", len(bits)):
            os.abort()
        return super().value(state, bits)


class Raises(Honest):
    def value(self, state, bits):
        raise ValueError("no such luck")


class Greedy(Honest):
    def value(self, state, bits):
        return np.ones(int(2 * self.memory) // 8).sum()


class Huge(Honest):
    def least_bytes(self, num_qubits, bond_bits):
        return vector_bytes(10 * num_qubits)


class Absent(Honest):
    hint = "ask for it nicely"

    def load(self):
        if not Path(self.options["path"]).exists():
            raise ImportError("No module named 'absent'")


class Marking(Honest):
    def load(self):
        Path(self.options["path"]).touch()


class Zero(Honest):
    def value(self, state, bits):
        return 0j


class NotANumber(Honest):
    def value(self, state, bits):
        return complex("nan")


class WrongPhase(Honest):
    def value(self, state, bits):
        return super().value(state, bits) * np.exp(1e-3j)


class OursWrongPhase(WrongPhase):
    ours = True


class Modulus(Honest):
    modulus_only = True

    def value(self, state, bits):
        return abs(super().value(state, bits))


class Moody(Honest):
    """Has one way that hangs, one that crashes, and one that is quick."""

    def amplitude(self, program, bits):
        call = super().amplitude(program, bits)
        value = call.ways["only"]()
        others = {"hangs": lambda: time.sleep(600), "crashes": os.abort, "quick": lambda: value}
        call.ways = {**call.ways, **others}
        return call


class Compiles(Honest):
    """Holds numba's compiler lock for longer than its timeout, once."""

    done = False

    def load(self):
        import numba  # noqa: F401

    def value(self, state, bits):
        from numba.core.compiler_lock import global_compiler_lock

        if not self.done:
            with global_compiler_lock:
                time.sleep(self.options["compile_seconds"])
            self.done = True
        return super().value(state, bits)


class OursCompiles(Compiles):
    """As quipu-cut does, it imports numba only when it first needs it."""

    ours = True

    def load(self):
        pass


class ImportsLate(Honest):
    def value(self, state, bits):
        sys.path.append(self.options["folder"])
        import sluggish  # noqa: F401

        return super().value(state, bits)


class AllZeros(Honest):
    def shots(self, rows):
        return 0 * rows


class Uniform(Honest):
    def shots(self, rows):
        return np.random.default_rng(0).integers(2, size=rows.shape)


class Reversed(Honest):
    def shots(self, rows):
        return rows[:, ::-1]


class WrongWhenWide(Honest):
    """Passes the circuit of known marginals, which has five qubits."""

    def shots(self, rows):
        return 1 - rows if rows.shape[1] > 5 else rows


class FlipsCoins(Honest):
    """Passes the circuit of known marginals, and gives only counts of ones."""

    def shots(self, rows):
        return np.random.default_rng(0).integers(2, size=rows.shape) if rows.shape[1] > 5 else rows


class QsimFlipsCoins(qsim.Adapter):
    """The same, but it gives its shots."""

    def sample(self, program, shots, seed):
        if program.num_qubits <= 5:
            return super().sample(program, shots, seed)
        coins = np.random.default_rng(seed).integers(2, size=(shots, program.num_qubits))
        return Call({"only": lambda: coins}, **sampler(np.asarray))


class QsimScaled(qsim.Adapter):
    def amplitude(self, program, bits):
        call = super().amplitude(program, bits)
        return replace(call, decode=lambda result: 1.0005 * call.decode(result))


class QsimScaledWays(qsim.Adapter):
    def amplitude(self, program, bits):
        call = super().amplitude(program, bits)
        ways = {name: lambda way=way: 1.0005 * np.array(way()) for name, way in call.ways.items()}
        return replace(call, ways=ways)


class Reads(Honest):
    """Takes `read_seconds` to read. `diary` gets a line for each call; `public` misbehaves."""

    def amplitude(self, program, bits):
        state = state_of(program)

        def way(_):
            with open(self.options["diary"], "a") as diary:
                print("call", file=diary)
            time.sleep(self.options["pause"])
            return self.value(state, bits)

        call = Call.staged(lambda: time.sleep(self.options["read_seconds"]), {"only": way}, complex)
        call.both = lambda: (way(None), state.flat[0])
        if fault := {"crashes": os.abort, "differs": lambda: 0.5}.get(self.options.get("public")):
            call.public = {"only": fault}
        return call


class Drifts(Honest):
    """Reports its own time: `cost`, on a machine that slows down with each call in the `log`."""

    def amplitude(self, program, bits):
        value, log = self.value(state_of(program), bits), Path(self.options["log"])
        name, cost = self.options["label"], self.options["cost"]

        def way(clock):
            time.sleep(0.004)
            with log.open("a") as file:
                print(name, clock, file=file)
            return cost * (1 if len(log.read_text().splitlines()) < 8 else 3)

        ways, public = ({"only": partial(way, clock)} for clock in ("first", "second"))
        return Call(ways, lambda _: value, clock=float, read=str, public=public)


class Holds(Honest):
    """Its quick way fills `megabytes`, and a slower way 300 more."""

    def amplitude(self, program, bits):
        value, size = self.value(state_of(program), bits), self.options["megabytes"]

        def way(megabytes, seconds):
            held = np.ones(megabytes * 10**6, np.uint8)
            time.sleep(self.options.get("hang", 0))
            del held
            return seconds

        ways = {"greedy": partial(way, size + 300, 0.02), "quick": partial(way, size, 0.01)}
        return Call(ways, lambda _: value, clock=float)


class Meets(Honest):
    """Leaves its cores in the folder `place`, and waits there for another worker."""

    def begin(self, program):
        place = Path(self.options["place"])
        (place / str(os.getpid())).write_text(" ".join(map(str, sorted(os.sched_getaffinity(0)))))
        while len(list(place.iterdir())) < 2:
            time.sleep(0.01)
        return super().begin(program)
