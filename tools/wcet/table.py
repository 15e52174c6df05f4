# SPDX-License-Identifier: GPL-2.0-only
"""The longest path of each call in each kind of pool."""

from functools import partial

from ..harness.host import Failure
from . import routes
from .binary import Binary
from .paths import Graph, Longest, Scope
from .routes import CONTENDED, FAST, PARTS, REFUSED, WHOLE, Pool

# By table, call and pool.
Counts = dict[str, dict[str, dict[str, Longest]]]


class Counter:
    def __init__(self, binary: Binary) -> None:
        named = {call for calls in routes.CALLS_LEFT_OUT.values()
                 for call in calls}
        if unknown := binary.exported - named - set(routes.CALLS):
            raise Failure(", ".join(sorted(unknown))
                          + " is neither counted nor named as left out")
        self.binary = binary
        # A build can leave growth out, or DMA and so the dma_pool header.
        self.graphs = {call: counted_graph(binary, call)
                       for call in routes.CALLS
                       if call != "hf_pool_dma_alloc"
                       or binary.has("hf_device_attach")}
        self.pools = [pool for pool in routes.POOLS
                      if (pool.regions == 1 or binary.has("hf_detach"))
                      and (pool.kind != "header"
                           or binary.has("hf_dma_pool_alloc_slow"))]

    def text_bytes(self) -> int:
        """Of the functions that the counted paths run in."""
        used = set().union(*(graph.functions
                             for graph in self.graphs.values()))
        return sum(insn.size for insn in self.binary.code.values()
                   if self.binary.function_at(insn.address) in used)

    def count(self) -> Counts:
        counts: Counts = {table: {} for table in (FAST, WHOLE, CONTENDED,
                                                  REFUSED, PARTS)}
        for call, graph in self.graphs.items():
            for pool in self.pools:
                for table, worst in longest_in(graph, call, pool).items():
                    counts[table].setdefault(call, {})[str(pool)] = worst
        for part, functions in routes.PART_FUNCTIONS.items():
            counts[PARTS][part] = self._count_part(functions)
        self._add_turn_of_the_loop(counts[PARTS][routes.FURTHER_HEAP])
        return counts

    def _add_turn_of_the_loop(self, heaps: dict[str, Longest]) -> None:
        loop = Graph(self.binary, "hf_borrow", Scope(
            routes.AFTER_THE_LOCK | {"hf_borrow_from"}))
        turn = max(path.cost for path in loop.longest({"once": 1}).values())
        for pool, path in heaps.items():
            heaps[pool] = path._replace(cost=path.cost.plus(turn))

    def _count_part(self, functions: tuple[str, ...]) -> dict[str, Longest]:
        """For each pool, the longest path through any of these functions."""
        outside = routes.OUTSIDE | routes.AFTER_THE_LOCK
        if "hf_borrow_from" in functions:
            outside = routes.OUTSIDE | {"hf_borrow"}
        graphs = [Graph(self.binary, function, Scope(outside))
                  for function in functions
                  if self.binary.has(function) or self.binary.has("hf_detach")]
        longest = {}
        for pool in self.pools:
            if paths := [path for graph in graphs for trail, path
                         in graph.longest(pool.turns()).items()
                         if pool.has_code(trail)]:
                longest[str(pool)] = max(paths, key=lambda path: path.cost)
        return longest


def counted_graph(binary: Binary, call: str) -> Graph:
    graph = Graph(binary, call, Scope(
        is_impossible=partial(routes.is_impossible, call)))
    for trail in graph.trails:
        if not routes.is_impossible(call, trail) and not any(
                pool.can_take(call, trail) for pool in routes.POOLS):
            raise Failure(f"a path of {call} through {sorted(trail)} is "
                          "neither counted nor named as left out")
    return graph


def longest_in(graph: Graph, call: str, pool: Pool) -> dict[str, Longest]:
    """The longest path of a call, for each table that has the call."""
    if not pool.has(call):
        return {}
    candidates: dict[str, list[Longest]] = {WHOLE: [], CONTENDED: []}
    if pool.has_fast_path(call):
        candidates[FAST] = []
    if call in routes.FREES:
        candidates[REFUSED] = []
    for trail, path in graph.longest(pool.turns()).items():
        if pool.can_take(call, trail):
            for table in routes.tables_of(call, pool, trail):
                candidates.get(table, []).append(path)
    if not all(candidates.values()):
        raise Failure(f"no path of {call} leads through the pool: {pool}")
    return {name: max(found, key=lambda path: path.cost)
            for name, found in candidates.items()}
