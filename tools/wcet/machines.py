# SPDX-License-Identifier: GPL-2.0-only
"""What one instruction costs and where it can lead, on x86-64 and arm64."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from ..harness.host import Failure
from .binary import Binary, Instruction


class Edge(Enum):
    NEXT = auto()
    JUMP = auto()
    CALL = auto()
    RETURN = auto()


class Cost(NamedTuple):
    instructions: int = 1
    loads: int = 0
    stores: int = 0

    def plus(self, other: "Cost") -> "Cost":
        return Cost(self.instructions + other.instructions,
                    self.loads + other.loads, self.stores + other.stores)


@dataclass(frozen=True)
class Step:
    cost: Cost
    edges: tuple[Edge, ...] = (Edge.NEXT,)


def _before(binary: Binary, insn: Instruction) -> str:
    for back in range(1, 16):
        if insn.address - back in binary.code:
            return binary.code[insn.address - back].mnemonic
    return ""


def _x86_cost(insn: Instruction) -> Cost:
    name = insn.mnemonic
    if name.startswith("rep") and name.split()[-1][:4] != "bsf":
        raise Failure(f"loop at {insn}")
    if name.startswith(("push", "pop")):
        return Cost(1, name.startswith("pop"), name.startswith("push"))
    operands = re.split(r",(?![^(]*\))", insn.operands)
    memory = ["(" in operand or ":" in operand for operand in operands]
    if not any(memory) or name == "lea" or re.search("nop|prefetch", name):
        return Cost()
    if not memory[-1] or re.fullmatch(r"(cmp|test|bt)[bwlq]?", name):
        return Cost(1, 1, 0)
    return Cost(1, not name.startswith(("mov", "set")), 1)


def _x86_patched(insn: Instruction) -> Cost:
    """A paravirt call becomes its native code, padded with one no-op."""
    native = [patch for patch in insn.patches
              if patch and not any(i.mnemonic == "call" for i in patch)]
    if not insn.symbol.startswith("pv_ops") or len(native) != 1:
        raise Failure(f"unknown call or alternative at {insn}")
    padding = Cost(sum(i.size for i in native[0]) < insn.size)
    return functools.reduce(Cost.plus, map(_x86_cost, native[0]), padding)


def _x86(binary: Binary, insn: Instruction) -> Step:
    name = re.sub(r"^(call|jmp|ret)[lqw]$", r"\1", insn.mnemonic.split()[-1])
    if insn.patches:
        return Step(_x86_patched(insn))
    if name == "call" and insn.symbol == "__fentry__":
        return Step(Cost())  # a no-op unless the function is traced
    if name == "call" and insn.symbol == "__SCT__queued_spin_unlock":
        return Step(Cost(1, 0, 1))  # the kernel writes a store over it
    if name == "ret" or (name, insn.symbol) == ("jmp", "__x86_return_thunk"):
        return Step(Cost(1, 1), (Edge.RETURN,))
    if name == "call":
        return Step(Cost(1, 0, 1), (Edge.CALL,))
    if name == "jmp":
        return Step(Cost(), (Edge.JUMP,))
    if re.match(r"ud\d|int|sys|iret|l(call|jmp|ret)", name):
        raise Failure(f"trap at {insn}")
    if name.startswith(("j", "loop")):
        return Step(Cost(), (Edge.NEXT, Edge.JUMP))
    return Step(_x86_cost(insn))


def _arm64(binary: Binary, insn: Instruction) -> Step:
    name = insn.mnemonic
    if insn.patches:
        # The choice between LSE and exclusive atomics: count both.
        if name == "b":
            return Step(Cost(), (Edge.NEXT, Edge.JUMP))
        # xchg() and the per-CPU offset are patched in place, and no longer.
        if name not in ("prfm", "mrs"):
            raise Failure(f"unknown alternative at {insn}")
    if name in ("ret", "retaa", "retab"):
        return Step(Cost(), (Edge.RETURN,))
    if name == "b" or name.startswith(("br", "bl")) and name != "brk":
        return Step(Cost(), (Edge.CALL if name[:2] == "bl" else Edge.JUMP,))
    if name == "brk":
        raise Failure(f"trap at {insn}")
    if name == "cbnz" and _before(binary, insn).startswith(("stxr", "stlxr")):
        return Step(Cost())  # taken, it retries one atomic operation
    if name.startswith(("b.", "cb", "tb")):
        return Step(Cost(), (Edge.NEXT, Edge.JUMP))
    return Step(Cost(1, name.startswith(("ld", "cas", "swp")),
                     name.startswith(("st", "cas", "swp"))))


MACHINES: dict[str, Callable[[Binary, Instruction], Step]] = {
    "x86_64": _x86,
    "arm64": _arm64,
}
