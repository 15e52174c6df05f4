# SPDX-License-Identifier: GPL-2.0-only
"""Instructions a call: beside the peers, and against the counts of wcet."""

from .. import plots
from ..harness import host, kernels, modules
from ..wcet import binary, routes, table as counted
from ..wcet.routes import FAST, HEADER_ALLOC, WHOLE, Pool
from .measure import COUNTING, LOADS, Record, longest, run_loads, select
from .report import at_most, table, target

# By path, call and pool.
Counts = dict[str, dict[str, dict[str, int]]]

# The names that corners.c has for wcet's paths, kinds of pool and calls.
PATHS = {FAST: "fast", WHOLE: "whole"}
KINDS = {"32 classes": "classes", "32 classes and spare room": "spare",
         "plain": "plain", "per-CPU": "percpu"}
CORNERS = {
    "hf_pool_alloc": ("halffit", "alloc"),
    "hf_pool_try_alloc": ("try", "alloc"),
    "hf_pool_alloc_aligned": ("aligned", "alloc"),
    "hf_pool_dma_alloc": ("dma", "alloc"),
    "hf_pool_free": ("halffit", "free"),
    "hf_pool_free_deferred": ("try", "free"),
}
# The arguments that the benchmark's own wrapper has to load for a call.
WRAPPER = {"hf_pool_dma_alloc": 1, HEADER_ALLOC: 2}

# The limits are for Debian 12's Linux 6.12 on x86-64: to allocate, to free.
FAST_LIMITS = {
    Pool("header", 32): (75, 108),
    Pool("32 classes", 1): (103, 106),
    Pool("32 classes", 32): (103, 138),
    Pool("plain", 1): (136, 162),
    Pool("plain", 32): (186, 232),
    Pool("plain", 65536): (186, 407),
}
MEASURED_LIMITS = {"header": (75, 108), "one-class": (85, 92)}
GROWING_LIMIT = 800
REFUSAL_LIMIT = 700
TIMER_NS = 47317

INTERRUPTS = {"region": "that wakes halffit_grow",
              "refused": "that passes on a log line",
              "deferred": "that finishes 8 deferred frees"}
LATENESS = {"ordinary": "ordinary calls", "refused": "refused frees",
            "growth": "growing and shrinking",
            "backlog": "a backlog of deferred frees"}


def _count(kernel: kernels.Kernel) -> Counts:
    counter = counted.Counter(binary.load(modules.build(kernel)[0]))
    return {path: {call: {pool: worst.cost.instructions
                          for pool, worst in pools.items()}
                   for call, pools in calls.items()}
            for path, calls in counter.count().items()}


def _check_counts(records: list[Record], counts: Counts) -> None:
    """No provoked call may be longer than its count."""
    queueing = longest(records, "irq_work", "queueing", "free")
    over = []
    for path, load in PATHS.items():
        print(f"\n{path + ': provoked / counted':42}", *(
            f"{routes.HEADINGS[function]:>10}" for function in CORNERS))
        for pool in (pool for pool in routes.POOLS if pool.kind in KINDS):
            cells = []
            for function, (calls, call) in CORNERS.items():
                count = counts[path][function].get(str(pool))
                if count is None:
                    cells.append("-")
                    continue
                route = f"{KINDS[pool.kind]}/{pool.regions}/{calls}"
                measured = (longest(records, load, route, call)
                            - WRAPPER.get(function, 0))
                cells.append(f"{measured}/{count}")
                if measured > count + queueing * (path == WHOLE):
                    over.append(f"{function} ({path}; {pool})")
            print(f"{pool!s:42}", *(f"{cell:>10}" for cell in cells))
    print(f"A provoked whole call includes the {queueing} instructions of "
          "irq_work_queue(), and a count does not.")
    for function, call in ((HEADER_ALLOC, "alloc"), ("hf_pool_free", "free")):
        if (longest(records, "grown", "header", call)
                - WRAPPER.get(function, 0)
                > counts[FAST][function][str(Pool("header", 32))]):
            over.append(f"{function} ({FAST}; header)")
    target(not over, "no provoked call is longer than its count"
           + "".join(f"\n  but {name} is" for name in over))


def _check_limits(records: list[Record], counts: Counts) -> None:
    print()
    for pool, limits in FAST_LIMITS.items():
        alloc = HEADER_ALLOC if pool.kind == "header" else "hf_pool_alloc"
        for function, limit in zip((alloc, "hf_pool_free"), limits):
            at_most(f"{routes.HEADINGS[function]} ({pool}), counted",
                    counts[FAST][function][str(pool)], limit)
    for name, limits in MEASURED_LIMITS.items():
        for call, limit in zip(("alloc", "free"), limits):
            peer = longest(records, "grown", "dma_pool", call)
            at_most(f"{call} ({name}, 1 MiB), measured beside dma_pool's "
                    f"{peer}", longest(records, "grown", name, call), limit)


def _while_growing(records: list[Record], with_limit: bool) -> None:
    print("\nThe longest call while a pool grows to its limit in bursts")
    for row in select(records, "max", load="growing", call="alloc"):
        name = row["allocator"]
        free = longest(records, "growing", name, "free")
        print(f"{name:18} alloc {row['max']:>4}   free {free:4}   "
              f"{row['failed']} of {row['calls']} requests failed")
        if row["failed"] == "0":
            raise host.Failure(f"no request failed, so this is void: {row}")
    for pool in ("plain", "classes", "hfsim") if with_limit else ():
        at_most(f"any call while the pool \"{pool}\" grows",
                max(int(row["max"])
                    for row in select(records, "max", load="growing")
                    if row["allocator"].startswith(pool)), GROWING_LIMIT)


def _uncounted(records: list[Record]) -> None:
    def most(load: str, debug: bool) -> int:
        return max(int(row["max"]) for row in select(records, "max", load=load)
                   if row["allocator"].startswith("debug") == debug)

    print(f"\nA free that is deferred takes {most('deferred', False)} "
          "instructions at most.")
    at_most("a refused free", most("refused", False), REFUSAL_LIMIT)
    at_most("a refused free in a debug pool", most("refused", True),
            REFUSAL_LIMIT)


def _interrupts(records: list[Record]) -> None:
    print("\nInstructions of the irq_work: median, and maximum")
    names = {"queueing": "irq_work_queue(), within the call",
             **{name: f"the interrupt {text}"
                for name, text in INTERRUPTS.items()}}
    for name, text in names.items():
        row, = select(records, "max", load="irq_work", allocator=name)
        print(f"{text:46} {row['median']:>6} {row['max']:>6}")
    print(f"\nThe worst lateness of a hard timer of {TIMER_NS} ns")
    worst = {row["lateness"]: int(row["worst_ns"])
             for row in select(records, "lateness")}
    for name, text in LATENESS.items():
        print(f"{'during ' + text:46} {worst[name]:6} ns")
    backlog, = select(records, "backlog")
    target(backlog["left"] == "0" and worst["backlog"] < TIMER_NS,
           f"the timer misses no period while {backlog['backlog']} deferred "
           "frees are finished")


def instructions(name: str) -> None:
    kernel = kernels.stock(name)
    counts = _count(kernel)
    records = run_loads(kernel, COUNTING,
                        (*LOADS, "corner", "growing", "interrupts"))
    table(f"Instructions a call on {kernel.release}",
          [row for row in records if row.get("load", "").startswith(LOADS)],
          ("median", "p999", "max"))
    dropped = sum(int(row["dropped"]) for row in select(records, "max"))
    print(f"{dropped} calls were interrupted, and are left out.")

    _check_counts(records, counts)
    if name == "6.12":
        _check_limits(records, counts)
    _while_growing(records, name == "6.12")
    _uncounted(records)
    _interrupts(records)
    if name == "6.12":
        print("Drew", plots.latency(records, host.BUILD))
