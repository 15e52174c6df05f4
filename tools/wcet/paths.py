# SPDX-License-Identifier: GPL-2.0-only
"""The longest path through a function's control-flow graph."""

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from ..harness.host import Failure
from .binary import Binary, Instruction
from .machines import MACHINES, RETURN, Cost, Step


@dataclass(frozen=True)
class Longest:
    cost: Cost
    path: tuple[Instruction, ...]


def _graph(binary: Binary, entry: int) -> dict[int, Step]:
    graph: dict[int, Step] = {}
    pending = [entry]
    while pending:
        address = pending.pop()
        if address != RETURN and address not in graph:
            graph[address] = MACHINES[binary.arch](binary,
                                                   binary.code[address])
            pending += graph[address].successors
    return graph


def longest(binary: Binary, function: str) -> Longest:
    """Fail on a loop or an unknown call; else take every branch's worst."""
    if function not in binary.functions:
        raise Failure(f"the module has no function {function}")
    entry = binary.functions[function]
    graph = _graph(binary, entry)
    try:
        order = list(TopologicalSorter(
            {at: step.successors for at, step in graph.items()}
        ).static_order())
    except CycleError as cycle:
        raise Failure(f"{function} has a loop at "
                      f"{binary.code[min(cycle.args[1])]}") from None

    best = {RETURN: Longest(Cost(0), ())}
    for address in order:
        step = graph.get(address)
        onward = [best[at] for at in step.successors
                  if at in best] if step else []
        if step and onward:
            rest = max(onward, key=lambda option: option.cost)
            best[address] = Longest(step.cost.plus(rest.cost),
                                    (binary.code[address], *rest.path))
    if entry not in best:
        raise Failure(f"every path through {function} is left out")
    return best[entry]
