# SPDX-License-Identifier: GPL-2.0-only
"""The longest paths through the control-flow graph of one call.

Every path is followed, and belongs to the "trail" of the functions of
routes.FORKS that it has entered. So none can be dropped unseen.
"""

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from ..harness.host import Failure
from . import routes
from .binary import Binary, Instruction
from .machines import MACHINES, Cost, Edge
from .routes import FORKS, LEFT_OUT, OUTSIDE, Trail

_LEFT_OUT = {name for names in LEFT_OUT.values() for name in names}
_DEEPEST = 16
_DONE = -1


@dataclass(frozen=True)
class Longest:
    cost: Cost
    path: tuple[Instruction, ...]


class _Place(NamedTuple):
    address: int
    returns: tuple[int, ...]  # the calls that are under way
    trail: Trail


def _follow(binary: Binary, place: _Place, edge: Edge) -> _Place | None:
    """Where an edge leads, unless that is named as left out."""
    insn, returns, trail = binary.code[place.address], *place[1:]
    if edge is Edge.NEXT:
        return place._replace(address=insn.after)
    if edge is Edge.RETURN:
        return _Place(returns[-1] if returns else _DONE, returns[:-1], trail)

    name, target = binary.destination(insn)
    if name in _LEFT_OUT:
        return None
    if name == "__x86_return_thunk" or name in OUTSIDE:
        return _follow(binary, place,
                       Edge.NEXT if edge is Edge.CALL else Edge.RETURN)
    if target is None:
        raise Failure(f"unknown call at {insn}")
    if name in FORKS:
        trail += (name,)
    if edge is Edge.CALL:
        returns += (insn.after,)
    if max(len(returns), len(trail)) > _DEEPEST:
        raise Failure(f"{name} has a loop: it recurses at {insn}")
    return _Place(target, returns, trail)


def _graph(binary: Binary,
           entry: _Place) -> dict[_Place, tuple[Cost, list[_Place]]]:
    graph: dict[_Place, tuple[Cost, list[_Place]]] = {}
    pending = [entry]
    while pending:
        place = pending.pop()
        if place.address == _DONE or place in graph:
            continue
        if place.address not in binary.code:
            raise Failure(f"a path leaves the code at {place.address:x}")
        step = MACHINES[binary.arch](binary, binary.code[place.address])
        onward = [after for edge in step.edges
                  if (after := _follow(binary, place, edge))]
        graph[place] = step.cost, onward
        pending += onward
    return graph


def longest(binary: Binary, function: str) -> dict[Trail, Longest]:
    """Fail on a loop or an unknown call; else take every branch's worst."""
    if function not in binary.functions:
        raise Failure(f"the module has no function {function}")
    entry = _Place(binary.functions[function], (), ())
    graph = _graph(binary, entry)
    try:
        order = list(TopologicalSorter(
            {place: onward for place, (_, onward) in graph.items()}
        ).static_order())
    except CycleError as cycle:
        raise Failure(f"{function} has a loop at "
                      f"{binary.code[min(cycle.args[1]).address]}") from None

    best = {entry: Longest(Cost(0), ())}
    for place in filter(graph.__contains__, reversed(order)):
        cost, onward = graph[place]
        here = Longest(best[place].cost.plus(cost),
                       (*best[place].path, binary.code[place.address]))
        for after in onward:
            if after not in best or here.cost > best[after].cost:
                best[after] = here
    return {place.trail: worst for place, worst in best.items()
            if place.address == _DONE}


def count(binary: Binary, function: str) -> dict[str, Longest]:
    """The longest path of each of a call's routes, by the route's name."""
    found: dict[str, list[Longest]] = {
        name: [] for name in routes.of(function).values()}
    for trail, worst in longest(binary, function).items():
        if trail not in routes.of(function):
            raise Failure(f"a path of {function} through [{', '.join(trail)}] "
                          "is neither counted nor named as left out")
        found[routes.of(function)[trail]].append(worst)
    for name, paths in found.items():
        if not paths:
            raise Failure(f"no path takes the route {name}")
    return {name: max(paths, key=lambda worst: worst.cost)
            for name, paths in found.items()}


def count_all(binary: Binary) -> dict[str, Longest]:
    named = {call for calls in routes.CALLS_LEFT_OUT.values()
             for call in calls}
    if unknown := binary.exported - named - set(routes.CALLS):
        raise Failure(", ".join(sorted(unknown))
                      + " is neither counted nor named as left out")
    return {name: worst for function in routes.CALLS
            for name, worst in count(binary, function).items()}
