# SPDX-License-Identifier: GPL-2.0-only
"""The longest paths through the control-flow graph of one call.

Every path is followed, and belongs to the "trail" of the functions of
routes.FORKS that it has entered. So none can be dropped unseen. A loop is an
error, unless routes.LOOPS says what it goes round for.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from ..harness.host import Failure
from .binary import Binary, Instruction
from .machines import MACHINES, Cost, Edge, Step
from .routes import FORKS, LEFT_OUT, LOOPS, OUTSIDE, Trail

_LEFT_OUT = {name for names in LEFT_OUT.values() for name in names}
_DEEPEST = 16
_DONE = -1


class Longest(NamedTuple):
    cost: Cost
    last: Instruction | None = None
    before: "Longest | None" = None

    @property
    def path(self) -> list[Instruction]:
        found, step = [], self
        while step.last and step.before:
            found.append(step.last)
            step = step.before
        return found[::-1]


class _Place(NamedTuple):
    address: int
    returns: tuple[int, ...]  # the calls that are under way
    trail: Trail


@dataclass(frozen=True)
class _Stretch:
    """Places in an order in which no edge leads back, but to a loop's head."""
    places: list[int]
    loop: str = ""  # what it goes round for; its head is the first place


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
        trail |= {name}
    if edge is Edge.CALL:
        returns += (insn.after,)
    if len(returns) > _DEEPEST:
        raise Failure(f"{name} has a loop: it recurses at {insn}")
    return _Place(target, returns, trail)


def _components(edges: list[list[int]]) -> list[list[int]]:
    """The strongly connected ones, each before those that it leads to. This
    is Kosaraju's way, and every node can be reached from node 0."""
    finished, seen, stack = [], {0}, [(0, iter(edges[0]))]
    while stack:
        after = next((node for node in stack[-1][1] if node not in seen), None)
        if after is None:
            finished.append(stack.pop()[0])
        else:
            seen.add(after)
            stack.append((after, iter(edges[after])))

    backward: list[list[int]] = [[] for _ in edges]
    for node, onward in enumerate(edges):
        for after in onward:
            backward[after].append(node)
    components = []
    for root in reversed(finished):
        if root in seen:
            seen.remove(root)
            components.append([root])
            for node in components[-1]:
                new = seen.intersection(backward[node])
                seen -= new
                components[-1] += new
    return components


class Graph:
    """All the ways through one function. Fails on an unknown call or loop."""

    def __init__(self, binary: Binary, function: str) -> None:
        if function not in binary.functions:
            raise Failure(f"the module has no function {function}")
        self.binary = binary
        # These three are by a place's number.
        self.places = [_Place(binary.functions[function], (), frozenset())]
        self.costs: list[Cost] = []
        self.onward: list[list[int]] = []
        self._explore()
        self.heads: dict[str, set[int]] = {}
        self.known: dict[tuple[int, ...], dict[Trail, Longest]] = {}
        self.stretches = [self._stretch(component)
                          for component in _components(self.onward)]

    @property
    def trails(self) -> set[Trail]:
        return {place.trail for place in self.places if place.address == _DONE}

    @property
    def functions(self) -> set[str]:
        addresses = {place.address for place in self.places} - {_DONE}
        return set(map(self.binary.function_at, addresses))

    def _explore(self) -> None:
        binary, numbers = self.binary, {self.places[0]: 0}
        steps = {_DONE: Step(Cost(0), ())}
        for place in self.places:
            if place.address not in steps:
                if place.address not in binary.code:
                    raise Failure("a path leaves the code at "
                                  f"{place.address:x}")
                steps[place.address] = MACHINES[binary.arch](
                    binary, binary.code[place.address])
            onward = [after for edge in steps[place.address].edges
                      if (after := _follow(binary, place, edge))]
            for after in onward:
                if after not in numbers:
                    numbers[after] = len(self.places)
                    self.places.append(after)
            self.costs.append(steps[place.address].cost)
            self.onward.append([numbers[after] for after in onward])

    def _stretch(self, component: list[int]) -> _Stretch:
        head = min(component)  # the first that a path can reach
        if component == [head] and head not in self.onward[head]:
            return _Stretch(component)

        address = self.places[head].address
        function = self.binary.function_at(address)
        allowed, purpose = LOOPS.get(function, (0, ""))
        self.heads.setdefault(function, set()).add(address)
        within = set(component) - {head}
        try:
            if len(self.heads[function]) <= allowed:
                order = TopologicalSorter({
                    node: within.intersection(self.onward[node])
                    for node in component}).static_order()
                return _Stretch([*order][::-1], purpose)
        except CycleError:
            pass  # one loop inside another
        raise Failure(f"{function} has a loop at {self.binary.code[address]}")

    def _visits(self, turns: Mapping[str, int]) -> Iterator[int]:
        """Each place, as often as a path can come by it."""
        for stretch in self.stretches:
            if not stretch.loop:
                yield from stretch.places
            elif turns[stretch.loop]:
                # A path may also enter in the middle.
                yield from stretch.places[1:]
                yield from stretch.places * turns[stretch.loop]

    def longest(self, turns: Mapping[str, int]) -> dict[Trail, Longest]:
        """Take every branch's worst, and each loop as often as it may go."""
        loops = sorted({stretch.loop for stretch in self.stretches} - {""})
        key = tuple(turns[loop] for loop in loops)
        if key not in self.known:
            self.known[key] = self._longest(turns)
        return self.known[key]

    def _longest(self, turns: Mapping[str, int]) -> dict[Trail, Longest]:
        best, ends = {0: Longest(Cost(0))}, {}
        for node in filter(best.__contains__, self._visits(turns)):
            place, before = self.places[node], best[node]
            if place.address == _DONE:
                ends[place.trail] = before
                continue
            here = Longest(before.cost.plus(self.costs[node]),
                           self.binary.code[place.address], before)
            for after in self.onward[node]:
                if after not in best or here.cost > best[after].cost:
                    best[after] = here
        return ends
