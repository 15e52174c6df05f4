# SPDX-License-Identifier: GPL-2.0-only
"""The longest path of each call in each kind of pool."""

from dataclasses import dataclass, field

from ..harness.host import Failure
from . import routes
from .binary import Binary
from .paths import Graph, Longest
from .routes import ASKS, HELD, Pool

ROWS = (*routes.ALLOCS, *routes.FREES, HELD, ASKS, *routes.QUESTIONS)


@dataclass
class Column:
    """One pool. The rows HELD and ASKS have the most that they add to any
    call, with or without the other."""
    counts: dict[str, int] = field(
        default_factory=lambda: dict.fromkeys(ROWS, 0))
    paths: dict[str, Longest] = field(default_factory=dict)


class Counter:
    def __init__(self, binary: Binary) -> None:
        named = {call for calls in routes.CALLS_LEFT_OUT.values()
                 for call in calls}
        if unknown := binary.exported - named - set(routes.CALLS):
            raise Failure(", ".join(sorted(unknown))
                          + " is neither counted nor named as left out")
        self.binary = binary
        self.graphs = {call: counted_graph(binary, call)
                       for call in routes.CALLS}

    def text_bytes(self) -> int:
        """Of the functions that the counted paths run in."""
        used = set().union(*(graph.functions
                             for graph in self.graphs.values()))
        return sum(insn.size for insn in self.binary.code.values()
                   if self.binary.function_at(insn.address) in used)

    def column(self, pool: Pool) -> Column:
        column = Column()
        for call, graph in self.graphs.items():
            worst = longest_by_extras(graph, call, pool)
            column.paths[call] = worst[frozenset()]
            column.counts[call] = worst[frozenset()].cost.instructions
            for extras, path in worst.items():
                for extra in extras:
                    without = worst.get(extras - {extra}, worst[frozenset()])
                    column.counts[extra] = max(
                        column.counts[extra],
                        path.cost.instructions - without.cost.instructions)
        return column


def counted_graph(binary: Binary, call: str) -> Graph:
    graph = Graph(binary, call)
    for trail in graph.trails:
        if not routes.is_impossible(call, trail) and not any(
                pool.can_take(call, trail) for pool in routes.POOLS):
            raise Failure(f"a path of {call} through {sorted(trail)} is "
                          "neither counted nor named as left out")
    return graph


def longest_by_extras(graph: Graph, call: str,
                      pool: Pool) -> dict[frozenset[str], Longest]:
    worst: dict[frozenset[str], Longest] = {}
    trails = {trail for trail in graph.trails if pool.can_take(call, trail)
              and not routes.is_impossible(call, trail)}
    turns = pool.turns()
    paths = graph.longest(turns)
    if trails - paths.keys():
        # The compiler may lead a path through a loop that it leaves at once.
        paths = graph.longest(turns | {"trees": turns["trees"] or 1}) | paths
    for trail in trails:
        if trail not in paths:
            raise Failure(f"{call} in {pool} has no count for {sorted(trail)}")
        extras, path = routes.extras(call, trail), paths[trail]
        if extras not in worst or path.cost > worst[extras].cost:
            worst[extras] = path
    if frozenset() not in worst:
        raise Failure(f"no path of {call} leads through the pool {pool}")
    return worst
