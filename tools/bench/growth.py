# SPDX-License-Identifier: GPL-2.0-only
"""Growth: the memory that it takes and returns, and how long it takes."""

from dataclasses import replace

from ..harness import kernels
from . import copies
from .measure import (COUNTING, MIB, RUN, Record, run_loads, run_script,
                      select, trace_file)
from .report import at_most, target

# Region bytes for each live byte, from 1 MiB on.
RATIO_LIMITS = {"class": 1.35, "heap": 1.5}
LEAST_LIVE_PERCENT = 85
LEAST_REQUEST_PERCENT = 90
LEFT_LIMIT_KIB = 256
HEADER_POOL_LIMIT_KIB = 40
REGION_COST_LIMIT = 3
LARGE_POOL_ARRIVAL_LIMIT = 2

# Two tasks that compute, one that starts processes, and one that writes.
_ORDINARY_TASKS = """
    busy() { (while [ ! -e /tmp/stop ]; do "$@"; done) & }
    busy :
    busy :
    busy sh -c 'ls / | wc >/dev/null'
    busy dd if=/dev/zero of=/tmp/file bs=64k count=64 status=none
"""


def _peak_of_trace() -> int:
    sizes: dict[str, int] = {}
    live = peak = 0
    for verb, slot, *size in map(str.split,
                                 trace_file().read_text().splitlines()):
        if verb == "a":
            sizes[slot] = int(size[0])
            live += sizes[slot]
        elif verb == "f":
            live -= sizes.pop(slot, 0)
        peak = max(peak, live)
    return peak


def _filled(records: list[Record]) -> None:
    print("\nPools that are filled, from one page to 64 MiB")
    for name, limit in RATIO_LIMITS.items():
        row, = select(records, "memory", memory=name)
        at_most(f"region bytes per live byte in a {name}",
                int(row["most_per_100"]) / 100, limit, ".2f")
        target(int(row["live_percent"]) >= LEAST_LIVE_PERCENT,
               f"live at max_bytes, in {row['regions']} regions: "
               f"{row['live_percent']}%; at least {LEAST_LIVE_PERCENT}%")
    grown = int(select(records, "footprint")[0]["footprint"])
    peak = _peak_of_trace()
    print(f"On the boot trace, a plain pool grows from 64 KiB to {grown:,} "
          f"bytes: {grown / peak:.2f} times the peak of {peak:,}.")


def _rising(records: list[Record]) -> None:
    print("\nChurn that rises to 16 MiB, in bursts that fit a reserve of "
          "64 KiB")
    for row in select(records, "rising"):
        name, ratio = row["rising"], int(row["most_per_100"]) / 100
        at_most(f"failures of {int(row['requests']):,} requests ({name})",
                int(row["failed"]), 0)
        if name in RATIO_LIMITS:
            at_most(f"region bytes per live byte in a {name}", ratio,
                    RATIO_LIMITS[name], ".2f")


def _shrunk(records: list[Record]) -> None:
    print("\nA plain pool with HF_POOL_SHRINK that starts with 64 KiB")
    for row in select(records, "largest_after"):
        target(int(row["percent"]) >= LEAST_REQUEST_PERCENT,
               "the largest request after "
               f"{row['largest_after'].replace('-', ' ')}: {row['percent']}% "
               f"of max_bytes; at least {LEAST_REQUEST_PERCENT}%")
    row, = select(records, "burst_bytes")
    at_most(f"KiB that drop_caches leaves of {int(row['grown_to']) // 1024:,},"
            f" after a burst of {int(row['burst_bytes']):,} bytes",
            int(row["left"]) // 1024, LEFT_LIMIT_KIB)


def memory() -> None:
    records = run_loads(kernels.stock("6.12"), COUNTING,
                        ["memory", "footprint", "reserve", "shrink"])
    _filled(records)
    _rising(records)
    _shrunk(records)
    ours, stock = (int(row["bytes"]) / 1024
                   for row in select(records, "pool_of"))
    print("\nA pool with one small block")
    at_most(f"KiB on the dma_pool header, beside dma_pool's {stock:.1f}", ours,
            HEADER_POOL_LIMIT_KIB, ".1f")


def regions() -> None:
    records = run_loads(kernels.stock("6.12"),
                        replace(COUNTING, memory_mib=512), ["regions"])
    print("\nInstructions of an atomic request that adds a region of one "
          "page: mean, and\nmaximum")
    for pool in ("plain", "header"):
        few, many = (select(records, "max", load=f"region-{number}",
                            allocator=pool)[0] for number in (100, 10000))
        print(f"{pool:7} the 100th {few['mean']:>8} {few['max']:>6}    "
              f"the 10,000th {many['mean']:>8} {many['max']:>6}")
        at_most(f"the 10,000th region over the 100th ({pool})",
                float(many["mean"]) / float(few["mean"]), REGION_COST_LIMIT,
                ".2f")


def arrival() -> None:
    kernel, against = kernels.stock("6.12-rt"), copies.against()
    files = copies.number(kernel, [copies.build(kernel, against)]
                          if against else [])
    records = run_script(kernel, replace(COUNTING, memory_mib=3072), f"""
        {copies.load(files)}
        echo arrival-begin >{RUN}
        {_ORDINARY_TASKS}
        echo arrival >{RUN}
        touch /tmp/stop
        wait
        echo arrival-end >{RUN}""", files)
    print("\nMicroseconds until a new region arrives, on PREEMPT_RT with one "
          "CPU and four\nbusy tasks, at one instruction a nanosecond")
    names = {"ours": "this checkout", "other": against,
             "kmalloc": "one kmalloc(GFP_ATOMIC)"}
    print(f"{'':24} {'pool KiB':>8} {'step KiB':>8} {'median':>8} {'max':>8}")
    for row in select(records, "arrival"):
        print(f"{names[row['arrival']]:24}",
              *(f"{int(row[key]) // 1024 or '-':>8}"
                for key in ("pool", "step")),
              *(f"{int(row[key]) / 1000:8.0f}"
                for key in ("median_ns", "max_ns")))
    small, large = (
        int(select(records, "arrival", pool=str(mib * MIB))[0]["max_ns"])
        for mib in (8, 512))
    at_most("the longest arrival in a pool of 512 MiB over that in one of "
            "8 MiB", large / small, LARGE_POOL_ARRIVAL_LIMIT, ".2f")
