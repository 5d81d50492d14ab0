"""Drawing each shot's faults and coins, and sorting the shots that pass by their patterns.

A shot's row is its pattern, then its outputs, then its checks, then its carries, each in whole
words. The carries are cleared before the checks are read.
"""

import math

import numpy as np

from quipucut.programs import layout as ly
from quipucut.programs.compiled.masks import apply_carries, flip
from quipucut.programs.compiled.randomness import random_word, uniform
from quipucut.runtime.jit.decorators import kernel, nonallocating
from quipucut.runtime.jit.intrinsics.bits import multiply_add, trailing_zeros
from quipucut.runtime.kernels.random import splitmix

_COIN_CASES = 1 << ly.COINS_AT_ONCE
_TOSSES_A_WORD = 64 // ly.COINS_AT_ONCE


@nonallocating
def _add_events(
    block: np.ndarray, size: int, masks: np.ndarray, alias: np.ndarray, events: int, rng: np.ndarray
) -> None:
    """One random word gives an event's shot, its row of the alias table and side of the cut."""
    words, last, counter = len(block) // size, len(alias) - 1, rng[0]
    for event in range(events):
        word = splitmix(0, counter + 1 + event)
        row = word >> 8 & last & 0xFFFFFF
        side = (alias[row, 0] - 1 - (word >> 32 & 0xFFFFFFFF)) >> 63 & 1
        flip(block, (word & (size - 1)) * words, masks, alias[row, 1 + side])
    rng[0] += events


@nonallocating
def _add_coins(
    block: np.ndarray, size: int, masks: np.ndarray, coins: np.ndarray, rng: np.ndarray
) -> None:
    words = len(block) // size
    for first in range(0, len(coins), _COIN_CASES):
        for start in range(0, size, _TOSSES_A_WORD):
            word = random_word(rng)
            for shot in range(start, min(start + _TOSSES_A_WORD, size)):
                flip(block, shot * words, masks, coins[first + (word & (_COIN_CASES - 1))])
                word >>= ly.COINS_AT_ONCE


@nonallocating
def _add_exclusive(
    block: np.ndarray,
    size: int,
    masks: np.ndarray,
    exclusive: tuple[np.ndarray, np.ndarray, np.ndarray],
    rng: np.ndarray,
) -> None:
    """Channels that are no independent mechanisms: skip from one site that is hit to the next."""
    channels, chances, cases = exclusive
    words, places = len(block) // size, trailing_zeros(size)
    for channel in channels:
        first, count = channel[ly.FIRST_CHANCE], channel[ly.NUM_CASES]
        total, end, at = chances[first + count - 1], channel[ly.NUM_SITES] * size, -1
        stride = 1 / math.log1p(-total) if total < 1 else 0.0
        while True:
            at += 1 + int(min(math.log(1 - uniform(rng)) * stride, float(end)))
            if at >= end:
                break
            case, drawn = 0, uniform(rng) * total
            while case + 1 < count and chances[first + case] <= drawn:
                case += 1
            mask = cases[channel[ly.FIRST_CASE] + (at >> places) * count + case]
            flip(block, (at & (size - 1)) * words, masks, mask)


@nonallocating
def find_slot(slots: np.ndarray, keys: np.ndarray, row: np.ndarray, start: int) -> int:
    """The slot that holds 1 + the number of the key `row[start:]`, or the free one for it."""
    digest = 0
    for word in range(keys.shape[1]):
        digest = multiply_add(digest ^ digest >> 29 ^ row[start + word], -0x40A7B892E31B1A47, 0)
    slot = multiply_add(digest ^ digest >> 32, -0x61C8864680B583EB, 0) >> 32 & (len(slots) - 1)
    while slots[slot]:
        differences, key = 0, slots[slot] - 1
        for word in range(keys.shape[1]):
            differences |= keys[key, word] ^ row[start + word]
        if differences == 0:
            break
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@nonallocating
def _passing(block: np.ndarray, words: int, checks: int, shots: int, passed: np.ndarray) -> int:
    count = 0
    for shot in range(shots):
        failed = 0
        for word in range((shot + 1) * words - checks, (shot + 1) * words):
            failed |= block[word & 0xFFFFFFFF]
        passed[count] = shot
        count += failed == 0
    return count


@nonallocating
def _sort_by_pattern(
    block: np.ndarray,
    words: int,
    passed: np.ndarray,
    table: tuple[np.ndarray, np.ndarray, np.ndarray],
    known: int,
    patterns: np.ndarray,
) -> int:
    slots, keys, amounts = table
    for at in range(len(passed)):
        start = passed[at] * words
        slot = find_slot(slots, keys, block, start)
        if slots[slot] == 0:
            for word in range(keys.shape[1]):
                keys[known, word] = block[start + word]
            amounts[known] = 0
            known += 1
            slots[slot] = known
        amounts[slots[slot] - 1] += 1
        if len(patterns):
            patterns[at] = slots[slot] - 1
    return known


@kernel
def draw(
    shots: int,
    plain: np.ndarray,
    masks: np.ndarray,
    carries: np.ndarray,
    random: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    exclusive: tuple[np.ndarray, np.ndarray, np.ndarray],
    given: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    found: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray],
) -> tuple[int, int]:
    """The numbers of shots that pass their checks, and of their distinct patterns.

    Args:
        plain: The rows of a block of shots in which nothing happens.
        random: The generator, the alias table of the mechanisms, the number of events in each
            block, and the masks of all cases of each few coins.
        given: Each shot's input bits, their masks, and each shot's table, which becomes the last
            word of its pattern. These are empty in a first segment. Last, the masks of any faults
            that were chosen for each shot.
        found: Gets the patterns and their counts, and for each shot that passes its outputs,
            pattern and number. Those of the last three that are empty are not wanted.
    """
    rng, alias, events, coins = random
    inputs, input_masks, tables, faults = given
    keys, amounts, outputs, patterns, origins = found
    size, words = plain.shape
    key_words, output_words = keys.shape[1], outputs.shape[1]
    unchanged = plain.reshape(size * words)
    block, passed = np.empty(size * words, np.int64), np.empty(size, np.int64)
    slots = np.zeros(4 * size, np.int32)
    kept = known = 0
    for first in range(0, shots, size):
        count = min(size, shots - first)
        for word in range(size * words):
            block[word] = unchanged[word]
        for shot in range(count if len(tables) else 0):
            block[shot * words + key_words - 1] = tables[first + shot]
            for bit in range(len(input_masks)):
                if inputs[first + shot, bit]:
                    flip(block, shot * words, masks, input_masks[bit])
        for shot in range(count if len(faults) else 0):
            for at in range(faults.shape[1]):
                flip(block, shot * words, masks, faults[first + shot, at])
        _add_events(block, size, masks, alias, events[first // size], rng)
        _add_coins(block, size, masks, coins, rng)
        _add_exclusive(block, size, masks, exclusive, rng)
        for shot in range(count if len(carries) else 0):
            apply_carries(
                block, shot * words, words, masks, carries, (0, (len(carries) + 63) // 64)
            )
        count = _passing(block, words, words - key_words - output_words, count, passed)
        if 2 * (known + count) > len(slots):
            slots = np.zeros(4 * len(slots), np.int32)
            for key in range(known):
                slots[find_slot(slots, keys, keys[key], 0)] = key + 1
        if len(keys):
            table = slots, keys, amounts
            known = _sort_by_pattern(block, words, passed[:count], table, known, patterns[kept:])
        for at in range(count if output_words else 0):
            row, start = outputs[kept + at], passed[at] * words + key_words
            for word in range(output_words):
                row[word] = block[(start + word) & 0xFFFFFFFF]
        for at in range(count if len(origins) else 0):
            origins[kept + at] = first + passed[at]
        kept += count
    return kept, known


@nonallocating
def deal_leaves(
    tickets: np.ndarray,
    spans: np.ndarray,
    flips: np.ndarray,
    shots: tuple[np.ndarray, np.ndarray, np.ndarray],
    rng: np.ndarray,
) -> int:
    """Let each shot draw one of its pattern's tickets, and take on the outcomes of that leaf.

    Args:
        tickets, flips: As `walk` leaves them. A ticket of -1 is for a shot that failed a check.
        spans: Where each pattern's tickets start, and how many there are. They are used up.
        shots: Their outputs, patterns and numbers, the last of which may be empty. Those of the
            shots that are kept move to the front, and their patterns become their leaves.

    Returns:
        The number of shots that are kept.
    """
    outputs, patterns, origins = shots
    # The tickets are out of the cache. In a loop of their own, many loads can be under way at once.
    counter = rng[0]
    for shot in range(len(patterns)):
        pattern = patterns[shot] & 0xFFFFFFFF
        start, left = spans[pattern, 0], spans[pattern, 1]
        pick = start + int((splitmix(0, counter + 1 + shot) & (1 << 53) - 1) * 2.0**-53 * left)
        patterns[shot], spans[pattern, 1] = tickets[pick & 0xFFFFFFFF], left - 1
        tickets[pick & 0xFFFFFFFF] = tickets[(start + left - 1) & 0xFFFFFFFF]
    kept = 0
    for shot in range(len(patterns)):
        leaf = patterns[shot]
        if leaf < 0:
            continue
        for word in range(outputs.shape[1]):
            outputs[kept, word] = outputs[shot, word] ^ flips[leaf, word]
        patterns[kept] = leaf
        if len(origins):
            origins[kept] = origins[shot]
        kept += 1
    rng[0] += len(patterns)
    return kept
