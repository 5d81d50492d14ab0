"""From the evidence about numbered faults to the noise instructions that a user wrote."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quipucut.circuit.channels import Channel
from quipucut.circuit.program import Noise
from quipucut.programs.channels import incidence, mechanisms
from quipucut.programs.effects import Effects
from quipucut.programs.rare.faults import Evidence, Faults

_STEP = 1e-6
"""Of the numerical derivative of a channel's mechanisms by its strength."""
_MOST_TRIED, MOST_EXAMPLES = 16, 10
_MOST_TARGETS = 6


@dataclass(frozen=True)
class NoiseShare:
    """One noise instruction's part in an error rate. All rounds of a `REPEAT` count together.

    Attributes:
        share: Its `sensitivity`, scaled so that all shares add up to 1.
        sensitivity: The percentage by which the rate rises if this noise gets 1% stronger.
        instruction: Its kind, total probability and first targets, in Stim's words.
        line: Its line in Stim's format, or None for any other source.
        position: Its place among the noise instructions, from 0 in the order in which they run.
            It is None for the errors that happen without any fault.
    """

    share: float
    sensitivity: float
    instruction: str
    line: int | None
    position: int | None

    @property
    def label(self) -> str:
        """Its line or position, and the instruction."""
        return _place(self) + self.instruction

    def __str__(self) -> str:
        return f"{self.share:6.1%}  {self.label}"


@dataclass(frozen=True)
class Fault:
    """One error of one noise instruction.

    Attributes:
        qubits: Those that it acts on.
        paulis: Its letter for each of them.
        bits: The classical bits that it flips.
        line: As for `NoiseShare`.
        position: The instruction's place among those that run, which tells a loop's rounds apart.
    """

    qubits: tuple[int, ...]
    paulis: str
    bits: tuple[int, ...]
    line: int | None
    position: int

    def __str__(self) -> str:
        pairs = zip(self.paulis, self.qubits, strict=True)
        parts = ["*".join(f"{axis}{qubit}" for axis, qubit in pairs)] * bool(self.qubits)
        parts += (f"bit {bit} flipped" for bit in self.bits)
        return _place(self) + " and ".join(parts)


@dataclass(frozen=True)
class FaultSet:
    """Faults that together can be kept and wrong.

    Attributes:
        share: The part of the error rate from shots with just these faults. Faults with the same
            effect count as one, and the likeliest of them is shown. Where rotations leave the
            outcome to chance, the share is sampled, to about a tenth of its value.
        faults: In the order in which they happen.
    """

    share: float
    faults: tuple[Fault, ...]

    def __str__(self) -> str:
        return f"{self.share:6.2%}  {'; '.join(map(str, self.faults))}"


def _place(one: NoiseShare | Fault) -> str:
    if one.position is None:
        return ""
    return f"line {one.line}: " if one.line else f"noise {one.position}: "


def _instruction(one: Noise) -> str:
    width, _, cases = one.channel
    if not width:
        name = "READOUT_NOISE"
    elif any(bit >= 0 for bit in one.bits):
        name = f"HERALDED_PAULI_CHANNEL_{width}"
    elif len(cases) == 1:
        name = f"{cases[0].letters}_ERROR" if width == 1 else "CORRELATED_ERROR"
    else:
        is_even = len(cases) == 4**width - 1 and len({case.probability for case in cases}) == 1
        name = f"DEPOLARIZE{width}" if is_even else f"PAULI_CHANNEL_{width}"
    targets = list(map(str, one.qubits)) or [f"bit {bit}" for bit in one.bits if bit >= 0]
    shown = targets[:_MOST_TARGETS] + ["..."] * (len(targets) > _MOST_TARGETS)
    return " ".join([f"{name}({sum(case.probability for case in cases):.6g})", *shown])


class _Sites(NamedTuple):
    """All sites of one channel.

    Attributes:
        positions, firsts: Each site's instruction, and the first site of that instruction.
        generators: Of each mechanism or case.
        numbers: The fault that each of those is at each site.
        odds: Of each of those.
        slopes: At each site, what one such event adds to d ln(probability)/d ln(strength). It is
            shared out where several sites have a fault in common.
    """

    positions: np.ndarray
    firsts: np.ndarray
    generators: np.ndarray
    numbers: np.ndarray
    odds: np.ndarray
    slopes: np.ndarray


def _rate_slopes(channel: Channel, rates: np.ndarray) -> np.ndarray:
    cases = (case._replace(probability=case.probability * (1 - _STEP)) for case in channel.cases)
    weaker = mechanisms(channel._replace(cases=tuple(cases)))
    # A mechanism whose rate is on the edge of vanishing may be missing from either.
    return (rates - weaker[1]) / _STEP if weaker and len(weaker[1]) == len(rates) else rates


class Explanation:
    """Args:
    noise: The instructions of the segment whose `effects` were kept traceable.
    """

    def __init__(self, noise: list[Noise], effects: Effects, faults: Faults) -> None:
        self._noise, self._faults, self._sites = noise, faults, list[_Sites]()
        users = defaultdict[Channel, list[int]](list)
        for position, one in enumerate(noise):
            users[one.channel].append(position)
        of_mask, exclusive = np.zeros(len(effects.masks), int), iter(faults.cases)
        of_mask[effects.mechanisms] = 1 + np.arange(len(effects.mechanisms))
        for (channel, positions), masks in zip(users.items(), effects.faults, strict=True):
            counts = [noise[position].num_sites for position in positions]
            masks = masks.reshape(sum(counts), -1)
            if split := mechanisms(channel):
                (generators, odds), numbers = split, of_mask[masks]
                slopes = _rate_slopes(channel, odds) / np.where(numbers, faults.rates[numbers], 1)
            else:
                generators, numbers = incidence(channel), np.zeros_like(masks)
                odds = np.array([case.probability for case in channel.cases])
                if masks.any():
                    numbers[masks.any(axis=1)] = next(exclusive)
                slopes = 1 / (1 - (numbers > 0) @ odds)[:, None]
            places = np.repeat(positions, counts), np.repeat(np.cumsum(counts) - counts, counts)
            self._sites.append(_Sites(*places, generators, numbers, odds, slopes * (numbers > 0)))

    def budget(self, evidence: Evidence) -> tuple[NoiseShare, ...]:
        """A fault raises the rate as far as it is commoner in wrong shots than in all kept ones."""
        if evidence.fewest is None:
            return ()
        excess, each = evidence.wrong - evidence.kept, np.zeros(len(self._noise))
        for sites in self._sites:
            np.add.at(each, sites.positions, (excess[sites.numbers] * sites.slopes).sum(axis=1))
        firsts, sensitivities = dict[int, int](), defaultdict[int, float](float)
        for position, one in enumerate(self._noise):
            sensitivities[firsts.setdefault(one.line or ~position, position)] += each[position]
        total = math.fsum(sensitivities.values())
        faultless = min(evidence.faultless, 1.0) if total else 1.0
        shares = [NoiseShare(faultless, 0.0, "without any fault", None, None)] * bool(faultless)
        for position, sensitivity in sensitivities.items():
            one, share = self._noise[position], (1 - faultless) * sensitivity / (total or 1.0)
            details = _instruction(one), one.line or None, position
            shares.append(NoiseShare(float(share) + 0.0, float(sensitivity), *details))
        return tuple(sorted(shares, key=lambda one: -one.share))

    def _likeliest(self, number: int) -> Fault:
        """Of the errors that have this fault's effect."""
        found = []
        for sites in self._sites:
            site, case = np.nonzero(sites.numbers == number)
            if len(site):
                best = sites.odds[case].argmax()
                found.append((sites.odds[case[best]], sites, site[best], case[best]))
        _, sites, site, case = max(found, key=lambda one: one[0])
        one = self._noise[position := int(sites.positions[site])]
        (width, num_bits, _), site = one.channel, site - sites.firsts[site]
        acts = sites.generators[case].tolist()
        letters = ["IXZY"[acts[2 * at] + 2 * acts[2 * at + 1]] for at in range(width)]
        qubits = [one.qubits[site * width + at] for at in range(width) if letters[at] != "I"]
        bits = [one.bits[site * num_bits + at] for at in range(num_bits) if acts[2 * width + at]]
        shown = tuple(bit for bit in bits if bit >= 0)
        paulis = "".join(letters).replace("I", "")
        return Fault(tuple(qubits), paulis, shown, one.line or None, position)

    def examples(
        self, evidence: Evidence, log_wrong: float, chance: Callable[[tuple[int, ...]], float]
    ) -> Iterator[FaultSet]:
        """The most promising sets that hold no other, in no order.

        Args:
            log_wrong: The logarithm of the probability that a shot is kept and wrong.
            chance: Gives that probability for a shot with just the given faults.
        """
        tried: list[set[int]] = []
        for numbers in evidence.sets:
            own = set(numbers)
            if not own or len(own) < len(numbers) or any(other <= own for other in tried):
                continue
            if found := chance(numbers):
                share = found * math.exp(min(self._faults.log_chance(numbers) - log_wrong, 700))
                faults = sorted(map(self._likeliest, numbers), key=lambda one: one.position)
                yield FaultSet(min(share, 1.0), tuple(faults))
            tried.append(own)
            if len(tried) == _MOST_TRIED:
                return
