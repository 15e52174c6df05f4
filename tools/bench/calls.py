# SPDX-License-Identifier: GPL-2.0-only
"""Instructions a call: beside the peers, and against the counts of wcet."""

import operator
from collections.abc import Iterable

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
KINDS = {"classes": "32 classes", "spare": "32 classes and spare room",
         "aligned-spare": "32 classes and spare room", "plain": "plain",
         "percpu": "per-CPU"}
REGIONS = (1, 32, 65536)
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
# A fast path may be this much longer than it is in the released 2b6770d.
FAST_SLACK = 3
RELEASED_COUNTS = {
    Pool("header", 32): (74, 94),
    Pool("32 classes", 1): (95, 94),
    Pool("32 classes", 32): (95, 138),
    Pool("plain", 1): (134, 162),
    Pool("plain", 32): (186, 225),
    Pool("plain", 65536): (186, 291),
}
RELEASED_MEASUREMENTS = {"header": (74, 93), "one-class": (81, 82)}
PORTED_LIMITS = {"zalloc": ("hf_pool_zalloc() of 8 bytes", 220),
                 "or_grow": ("hf_pool_alloc_or_grow() with room", 240)}

# The pools of growing.c. A prototype measured the longest served request,
# failed request and free in some, and the module may take 15% more.
FILLED = {
    "fixed-classes": ("16 classes, fixed", (94, 237, 94)),
    "fixed-plain": ("plain, fixed", (133, 194, 163)),
    "fixed-plain-64": ("plain, fixed, aligned to 64", (190, 245, 163)),
    "fixed-dma": ("a DMA heap, fixed, aligned to 64", (203, 255, 163)),
    "fixed-spare": ("classes and spare room, fixed", (350, 355, 231)),
    "plain": ("plain, growing", (298, 288, 240)),
    "plain-aligned": ("plain, growing, aligned requests", None),
    "classes": ("32 classes, growing", None),
    "classes-aligned": ("32 classes, growing, aligned requests", None),
    "spare": ("classes, spare room and growth", (440, 385, 308)),
    "spare-64": ("classes aligned to 64, spare room and growth",
                 (508, 467, 305)),
    "spare-aligned": ("classes, spare room and growth, aligned requests",
                      None),
}
PERCENT_OF_PROTOTYPE = 115
GROWING_LIMIT = 800  # for the pools without a prototype

FAILING = {"classes": "16 classes, fixed", "plain": "plain, fixed",
           "plain-growing": "plain, at max_bytes",
           "hfsim": "classes and spare room, at max_bytes"}
FAILING_INTERRUPTS_LIMIT = 10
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


def _count_for(counts: Counts, path: str, function: str, kind: str,
               pool: Pool) -> int | None:
    """A request that overflows from a class into the spare room has the
    alignment of that class, which only the aligned call's count allows for."""
    if (kind == "aligned-spare" and path == WHOLE
            and function in ("hf_pool_alloc", "hf_pool_try_alloc")):
        function = "hf_pool_alloc_aligned"
    return counts[path][function].get(str(pool))


def _check_counts(records: list[Record], counts: Counts) -> None:
    """No provoked call may be longer than its count."""
    queueing = longest(records, "irq_work", "queueing", "free")
    pools = [(kind, Pool(counted_as, regions))
             for kind, counted_as in KINDS.items() for regions in REGIONS]
    over = []
    for path, load in PATHS.items():
        print(f"\n{path + ': provoked / counted':52}", *(
            f"{routes.HEADINGS[function]:>10}" for function in CORNERS))
        for kind, pool in pools:
            title = str(pool) + ", aligned" * (kind == "aligned-spare")
            cells = []
            for function, (calls, call) in CORNERS.items():
                count = _count_for(counts, path, function, kind, pool)
                if count is None:
                    cells.append("-")
                    continue
                route = f"{kind}/{pool.regions}/{calls}"
                measured = (longest(records, load, route, call)
                            - WRAPPER.get(function, 0))
                cells.append(f"{measured}/{count}")
                if measured > count + queueing * (path == WHOLE):
                    over.append(f"{function} ({path}; {title})")
            print(f"{title:52}", *(f"{cell:>10}" for cell in cells))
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
    for pool, released in RELEASED_COUNTS.items():
        alloc = HEADER_ALLOC if pool.kind == "header" else "hf_pool_alloc"
        for function, before in zip((alloc, "hf_pool_free"), released):
            at_most(f"{routes.HEADINGS[function]} ({pool}), counted",
                    counts[FAST][function][str(pool)], before + FAST_SLACK)
    for name, released in RELEASED_MEASUREMENTS.items():
        for call, before in zip(("alloc", "free"), released):
            peer = longest(records, "grown", "dma_pool", call)
            at_most(f"{call} ({name}, 1 MiB), measured beside dma_pool's "
                    f"{peer}", longest(records, "grown", name, call),
                    before + FAST_SLACK)
    for row in select(records, "max", load="small", call="alloc"):
        call, kind = row["allocator"].split("/")
        title, limit = PORTED_LIMITS[call]
        at_most(f"{title} ({kind})", int(row["max"]), limit)


def _cells(figures: Iterable[int]) -> str:
    return " / ".join(map(str, figures))


def _while_filling(records: list[Record], with_limits: bool) -> None:
    print("\nThe longest served request / failed request / free, while a pool "
          "is filled to\nits limit in bursts and then emptied at random")
    for name, (title, prototype) in FILLED.items():
        row, = select(records, "filling", filling=name)
        calls, = select(records, "max", load="growing", allocator=name,
                        call="alloc")
        if calls["failed"] == "0":
            raise host.Failure(f"no request failed, so this is void: {calls}")
        figures = (int(row["served"]), int(row["failed"]),
                   longest(records, "growing", name, "free"))
        share = int(calls["failed"]) / int(calls["calls"])
        text = f"{title} ({share:.0%} fail): {_cells(figures)}"
        limits = ([cell * PERCENT_OF_PROTOTYPE // 100 for cell in prototype]
                  if prototype else [GROWING_LIMIT] * len(figures))
        if with_limits:
            target(all(map(operator.le, figures, limits)),
                   f"{text}; limits {_cells(limits)}")
        else:
            print(text)


def _while_failing(records: list[Record]) -> None:
    print("\nInterrupts for irq_work, printk()'s included, while a million "
          "requests fail\nin a row")
    for name, title in FAILING.items():
        row, = select(records, "failing", failing=name)
        at_most(title, int(row["interrupts"]), FAILING_INTERRUPTS_LIMIT)


def _uncounted(records: list[Record]) -> None:
    def most(load: str, debug: bool) -> int:
        return max(int(row["max"]) for row in select(records, "max", load=load)
                   if row["allocator"].startswith("debug") == debug)

    print(f"\nA free that a heap defers takes {most('deferred', False)} "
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
                        (*LOADS, "corner", "growing", "failing", "interrupts"))
    table(f"Instructions a call on {kernel.release}",
          [row for row in records if row.get("load", "").startswith(LOADS)],
          ("median", "p999", "max"))
    dropped = sum(int(row["dropped"]) for row in select(records, "max"))
    print(f"{dropped} calls were interrupted, and are left out.")

    _check_counts(records, counts)
    if name == "6.12":
        _check_limits(records, counts)
    _while_filling(records, name == "6.12")
    _while_failing(records)
    _uncounted(records)
    _interrupts(records)
    if name == "6.12":
        print("Drew", plots.latency(records, host.BUILD))
