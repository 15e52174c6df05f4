# SPDX-License-Identifier: GPL-2.0-only
"""Print a trace of steady random churn, for hfsim."""

import argparse
import random
import sys
from collections.abc import Callable

Ops = list[tuple[int, int]]  # a slot and a size, which is 0 for a free
Sizes = Callable[[random.Random], int]

# The benchmark's "random" load, and the same with seven powers of two alike.
UNIFORM: tuple[int, int, int, Sizes] = (
    1, 100000, 4000, lambda dice: dice.randint(1, 4096))
SPREAD: tuple[int, int, int, Sizes] = (
    1, 100000, 4000, lambda dice: int(2 ** dice.uniform(5, 12)))


def churn(seed: int, steps: int, slots: int, size: Sizes) -> Ops:
    """Each step frees what a slot holds, or else fills it."""
    dice, ops = random.Random(seed), []
    held: set[int] = set()
    for _ in range(steps):
        slot = dice.randrange(slots)
        held ^= {slot}
        ops.append((slot, size(dice) if slot in held else 0))
    return ops


def as_text(ops: Ops) -> bytes:
    return "".join(f"a {slot} {size}\n" if size else f"f {slot}\n"
                   for slot, size in ops).encode()


if __name__ == "__main__":
    loads = {"uniform": UNIFORM, "spread": SPREAD}
    parser = argparse.ArgumentParser(prog="churn", description=__doc__)
    parser.add_argument("sizes", choices=loads)
    sys.stdout.buffer.write(as_text(churn(*loads[parser.parse_args().sizes])))
