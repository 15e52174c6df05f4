# SPDX-License-Identifier: GPL-2.0-only
"""What one instruction costs and where it can lead, on x86-64 and arm64."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ..harness.host import Failure
from .binary import Binary, Instruction

RETURN = -1

# A path that reaches one of these is not counted.
LEFT_OUT = {
    "queued_spin_lock_slowpath": "waiting for the lock",
    "hf_report_stop": "reporting a misuse",
    "hf_route_alloc": "a pool with flags, an NMI or an enabled tracepoint",
    "hf_route_free": "the same, or reporting a bad free",
}


class Cost(NamedTuple):
    instructions: int = 1
    loads: int = 0
    stores: int = 0

    def plus(self, other: "Cost") -> "Cost":
        return Cost(*(mine + theirs for mine, theirs in zip(self, other)))


@dataclass(frozen=True)
class Step:
    cost: Cost
    successors: tuple[int, ...]  # none: the path is left out


def _target(binary: Binary, insn: Instruction, call: bool) -> tuple[int, ...]:
    name = insn.symbol
    if insn.target is not None:
        name = next((function for function, at in binary.functions.items()
                     if at == insn.target), "")
    if name in LEFT_OUT:
        return ()
    if name == "__x86_return_thunk":
        return (RETURN,)
    if call or insn.target is None:
        raise Failure(f"unknown call at {insn}")
    return (insn.target,)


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
    if not any(memory) or name == "lea" or "nop" in name:
        return Cost()
    if not memory[-1] or re.fullmatch(r"(cmp|test|bt)[bwlq]?", name):
        return Cost(1, 1, 0)
    return Cost(1, not name.startswith(("mov", "set")), 1)


def _x86_patched(insn: Instruction) -> Cost:
    """A paravirt call becomes its native code, padded with one no-op."""
    native = [patch for patch in insn.patches
              if patch and not any(i.mnemonic == "call" for i in patch)]
    if insn.symbol != "pv_ops" or len(native) != 1:
        raise Failure(f"unknown call or alternative at {insn}")
    padding = Cost(sum(i.size for i in native[0]) < insn.size)
    return functools.reduce(Cost.plus, map(_x86_cost, native[0]), padding)


def _x86(binary: Binary, insn: Instruction) -> Step:
    name, after = insn.mnemonic.split()[-1], (insn.address + insn.size,)
    if insn.patches:
        return Step(_x86_patched(insn), after)
    if name == "call" and insn.symbol == "__fentry__":
        return Step(Cost(), after)  # a no-op unless the function is traced
    if name == "ret" or insn.symbol == "__x86_return_thunk":
        return Step(Cost(1, 1), (RETURN,))
    if name in ("call", "jmp"):
        return Step(Cost(), _target(binary, insn, name == "call"))
    if name in ("ud2", "int3"):
        raise Failure(f"trap at {insn}")
    if name == "jne" and _before(binary, insn) == "lock cmpxchg":
        return Step(Cost(), after)  # taken, it waits for the lock
    if name.startswith(("j", "loop")):
        return Step(Cost(), after + _target(binary, insn, False))
    return Step(_x86_cost(insn), after)


def _arm64(binary: Binary, insn: Instruction) -> Step:
    name, after = insn.mnemonic, (insn.address + insn.size,)
    if insn.patches:
        # The choice between LSE and exclusive atomics: count both.
        if name != "b":
            raise Failure(f"unknown alternative at {insn}")
        return Step(Cost(), after + _target(binary, insn, False))
    if name in ("ret", "retaa"):
        return Step(Cost(), (RETURN,))
    if name in ("b", "bl", "br", "blr"):
        return Step(Cost(), _target(binary, insn, name != "b"))
    if name == "brk":
        raise Failure(f"trap at {insn}")
    if name == "cbnz" and _before(binary, insn) in ("stxr", "stlxr"):
        return Step(Cost(), after)  # taken, it waits for the lock
    if name.startswith(("b.", "cb", "tb")):
        return Step(Cost(), after + _target(binary, insn, False))
    return Step(Cost(1, name.startswith(("ld", "cas")),
                     name.startswith(("st", "cas"))), after)


MACHINES: dict[str, Callable[[Binary, Instruction], Step]] = {
    "x86_64": _x86,
    "arm64": _arm64,
}
