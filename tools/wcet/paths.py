# SPDX-License-Identifier: GPL-2.0-only
"""The longest paths through the control-flow graph of one function.

Every path is followed, and belongs to the "trail" of the routes.MARKS of the
functions that it has entered. So none can be dropped unseen. A function that
it calls has a graph of its own, and counts once for each of that graph's
trails. A loop is an error, unless routes.LOOPS says what it goes round for.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from ..harness.host import Failure
from .binary import Binary, Instruction
from .machines import MACHINES, Cost, Edge, Step
from .routes import LEFT_OUT, LOOPS, MARKS, NESTING, OUTSIDE, Trail

_LEFT_OUT = {name for names in LEFT_OUT.values() for name in names}
_DONE = -1


class Longest(NamedTuple):
    cost: Cost
    last: Instruction | None = None
    before: "Longest | None" = None
    called: "Longest | None" = None  # the function that `last` entered

    @property
    def path(self) -> list[Instruction]:
        found: list[Instruction] = []
        step = self
        while step.last and step.before:
            found += reversed(step.called.path) if step.called else ()
            found.append(step.last)
            step = step.before
        return found[::-1]


class _Place(NamedTuple):
    address: int
    trail: Trail


class _Call(NamedTuple):
    """The way through a function that an edge calls, or jumps to."""
    graph: "Graph"
    trail: Trail


@dataclass(frozen=True)
class _Stretch:
    """Places in an order in which no edge leads back, but to a loop's head."""
    places: list[int]
    loop: str = ""  # what it goes round for; its head is the first place


@dataclass
class Scope:
    """What a function's graph shares with those of the functions it calls."""
    outside: frozenset[str] = OUTSIDE
    # A path ends unseen once this names its trail as one that no pool takes.
    is_impossible: Callable[[Trail], bool] = lambda trail: False
    graphs: dict[int, "Graph | None"] = field(default_factory=dict)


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

    def __init__(self, binary: Binary, function: str,
                 scope: Scope | None = None, at: int | None = None) -> None:
        if not binary.has(function):
            raise Failure(f"the module has no function {function}")
        self.binary, self.scope = binary, scope or Scope()
        at = binary.entry(function) if at is None else at
        # These three are by a place's number.
        self.places = [_Place(at, MARKS.get(function, frozenset()))]
        self.costs: list[Cost] = []
        self.edges: list[list[tuple[int, _Call | None]]] = []
        self.scope.graphs[at] = None
        self._explore()
        self.scope.graphs[at] = self
        self.trails = {place.trail for place in self.places
                       if place.address == _DONE}
        self.onward = [[after for after, _ in edges] for edges in self.edges]
        self.heads: dict[str, set[int]] = {}
        self.stretches = [self._stretch(component)
                          for component in _components(self.onward)]
        self.loops: set[str] = {stretch.loop for stretch in self.stretches
                                if stretch.loop}
        for edges in self.edges:
            self.loops.update(*(call.graph.loops for _, call in edges if call))
        self.known: dict[tuple[int, ...], dict[Trail, Longest]] = {}

    @property
    def functions(self) -> set[str]:
        return set(map(self.binary.function_at, self.scope.graphs))

    def _callee(self, insn: Instruction, name: str, at: int) -> "Graph":
        if at not in self.scope.graphs:
            return Graph(self.binary, name, self.scope, at)
        if graph := self.scope.graphs[at]:
            return graph
        raise Failure(f"{name} has a loop: it recurses at {insn}")

    def _follow(self, place: _Place,
                edge: Edge) -> Iterator[tuple[_Place, _Call | None]]:
        """Where an edge leads, unless that is named as left out."""
        insn = self.binary.code[place.address]
        after = insn.after if edge in (Edge.NEXT, Edge.CALL) else _DONE
        if edge in (Edge.NEXT, Edge.RETURN):
            yield _Place(after, place.trail), None
            return

        name, target = self.binary.destination(insn)
        if name in _LEFT_OUT:
            return
        if name == "__x86_return_thunk" or name in self.scope.outside:
            yield _Place(after, place.trail | MARKS.get(name, set())), None
        elif target is None or not name and edge is Edge.CALL:
            raise Failure(f"unknown call at {insn}")
        elif not name or (edge, target) == (Edge.JUMP, self.places[0].address):
            yield _Place(target, place.trail), None
        else:
            graph = self._callee(insn, name, target)
            for trail in graph.trails:
                if not self.scope.is_impossible(place.trail | trail):
                    yield (_Place(after, place.trail | trail),
                           _Call(graph, trail))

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
            onward = [way for edge in steps[place.address].edges
                      for way in self._follow(place, edge)]
            for after, _ in onward:
                if after not in numbers:
                    numbers[after] = len(self.places)
                    self.places.append(after)
            self.costs.append(steps[place.address].cost)
            self.edges.append([(numbers[after], call)
                               for after, call in onward])

    def _stretch(self, component: list[int]) -> _Stretch:
        head = min(component)  # the first that a path can reach
        if component == [head] and head not in self.onward[head]:
            return _Stretch(component)

        address = self.places[head].address
        function = self.binary.function_at(address)
        allowed, purpose = LOOPS.get(function, (0, ""))
        self.heads.setdefault(function, set()).add(address)
        if len(self.heads[function]) <= allowed:
            for head in sorted(component) if purpose in NESTING else [head]:
                if order := self._one_turn(component, head):
                    return _Stretch(order, purpose)
        raise Failure(f"{function} has a loop at {self.binary.code[address]}")

    def _one_turn(self, component: list[int], head: int) -> list[int]:
        """A loop's places in order, or none if a cycle avoids `head`."""
        within = set(component) - {head}
        try:
            return [*TopologicalSorter({
                node: within.intersection(self.onward[node])
                for node in component}).static_order()][::-1]
        except CycleError:
            return []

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
        key = tuple(turns[loop] for loop in sorted(self.loops))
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
            cost = before.cost.plus(self.costs[node])
            for after, call in self.edges[node]:
                called = call and call.graph.longest(turns).get(call.trail)
                if call and not called:
                    continue
                here = Longest(cost.plus(called.cost) if called else cost,
                               self.binary.code[place.address], before, called)
                if after not in best or here.cost > best[after].cost:
                    best[after] = here
        return ends
