# SPDX-License-Identifier: GPL-2.0-only
"""The longest path of a route through the control-flow graph."""

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from ..harness.host import Failure
from .binary import Binary, Instruction
from .machines import MACHINES, Cost, Edge
from .routes import FORKS, LEFT_OUT, OUTSIDE, Route

_LEFT_OUT = {name for names in LEFT_OUT.values() for name in names}
_DEEPEST = 16


@dataclass(frozen=True)
class Longest:
    cost: Cost
    path: tuple[Instruction, ...]


class _Place(NamedTuple):
    address: int
    returns: tuple[int, ...]  # the calls that are under way
    ahead: tuple[str, ...]  # the functions that it has yet to enter


_DONE = _Place(-1, (), ())


def _follow(binary: Binary, place: _Place, edge: Edge) -> _Place | None:
    """Where an edge leads, unless that is off the route."""
    insn, returns, ahead = binary.code[place.address], *place[1:]
    if edge is Edge.NEXT:
        return place._replace(address=insn.after)
    if edge is Edge.RETURN:
        if returns:
            return _Place(returns[-1], returns[:-1], ahead)
        return None if ahead else _DONE

    name, target = binary.destination(insn)
    if name in _LEFT_OUT:
        return None
    if name == "__x86_return_thunk" or name in OUTSIDE:
        return _follow(binary, place,
                       Edge.NEXT if edge is Edge.CALL else Edge.RETURN)
    if target is None:
        raise Failure(f"unknown call at {insn}")
    if name in FORKS:
        if ahead[:1] != (name,):
            return None
        ahead = ahead[1:]
    if edge is Edge.CALL:
        if len(returns) == _DEEPEST:
            raise Failure(f"{name} has a loop: it recurses at {insn}")
        returns += (insn.after,)
    return _Place(target, returns, ahead)


def _graph(binary: Binary,
           entry: _Place) -> dict[_Place, tuple[Cost, list[_Place]]]:
    graph: dict[_Place, tuple[Cost, list[_Place]]] = {}
    pending = [entry]
    while pending:
        place = pending.pop()
        if place == _DONE or place in graph:
            continue
        if place.address not in binary.code:
            raise Failure(f"a path leaves the code at {place.address:x}")
        step = MACHINES[binary.arch](binary, binary.code[place.address])
        onward = [after for edge in step.edges
                  if (after := _follow(binary, place, edge))]
        graph[place] = step.cost, onward
        pending += onward
    return graph


def longest(binary: Binary, route: Route) -> Longest:
    """Fail on a loop or an unknown call; else take every branch's worst."""
    if route.function not in binary.functions:
        raise Failure(f"the module has no function {route.function}")
    entry = _Place(binary.functions[route.function], (), route.through)
    graph = _graph(binary, entry)
    try:
        order = list(TopologicalSorter(
            {place: onward for place, (_, onward) in graph.items()}
        ).static_order())
    except CycleError as cycle:
        raise Failure(f"{route.name} has a loop at "
                      f"{binary.code[min(cycle.args[1]).address]}") from None

    best = {_DONE: Longest(Cost(0), ())}
    for place in order:
        cost, onward = graph.get(place, (Cost(), []))
        if options := [best[after] for after in onward if after in best]:
            rest = max(options, key=lambda option: option.cost)
            best[place] = Longest(cost.plus(rest.cost),
                                  (binary.code[place.address], *rest.path))
    if entry not in best:
        raise Failure(f"every path of {route.name} is left out")
    return best[entry]
