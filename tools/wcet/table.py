# SPDX-License-Identifier: GPL-2.0-only
"""The longest path of each call in each kind of pool."""

from ..harness.host import Failure
from . import routes
from .binary import Binary
from .paths import Graph, Longest
from .routes import FAST, WHOLE, Pool

# By path (FAST or WHOLE), call and pool.
Counts = dict[str, dict[str, dict[str, Longest]]]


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

    def count(self) -> Counts:
        counts: Counts = {path: {call: {} for call in routes.CALLS}
                          for path in (FAST, WHOLE)}
        for call, graph in self.graphs.items():
            for pool in routes.POOLS:
                for path, worst in longest_in(graph, call, pool).items():
                    counts[path][call][str(pool)] = worst
        return counts


def counted_graph(binary: Binary, call: str) -> Graph:
    graph = Graph(binary, call)
    for trail in graph.trails:
        if not routes.is_impossible(call, trail) and not any(
                pool.can_take(call, trail) for pool in routes.POOLS):
            raise Failure(f"a path of {call} through {sorted(trail)} is "
                          "neither counted nor named as left out")
    return graph


def longest_in(graph: Graph, call: str, pool: Pool) -> dict[str, Longest]:
    """The longest fast path, if the pool has one, and the longest of all."""
    if not pool.has(call):
        return {}
    paths = {trail: path for trail, path in graph.longest(pool.turns()).items()
             if pool.can_take(call, trail)
             and not routes.is_impossible(call, trail)}
    candidates = {WHOLE: list(paths.values())}
    if call not in routes.LOOKUPS and all(map(routes.is_fast, paths)):
        candidates[WHOLE] = []  # all of its slow path has been left out
    if pool.has_fast_path(call):
        candidates[FAST] = [path for trail, path in paths.items()
                            if routes.is_fast(trail)]
    if not all(candidates.values()):
        raise Failure(f"no path of {call} leads through the pool: {pool}")
    return {name: max(found, key=lambda path: path.cost)
            for name, found in candidates.items()}
