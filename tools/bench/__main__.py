# SPDX-License-Identifier: GPL-2.0-only
"""Measure halffit beside its peers. docs/timing.md has the methods."""

import argparse
import re
import statistics
import subprocess
from collections.abc import Callable

from .. import plots
from ..harness import host, kernels, kunit, modules
from ..wcet import binary, routes, table as counted
from . import cold, pairs
from .measure import (COUNTING, REAL_TIME, RUN, Record, run_loads, run_script,
                      select, trace_file)

LOADS = ("random", "trace", "fixed", "burst", "comb", "flat")
# Where tools/bench/corners.c times each function.
CORNERS = {
    "hf_pool_alloc": ("wait", "alloc"),
    "hf_pool_free": ("wait", "free"),
    "hf_pool_alloc_aligned": ("aligned", "alloc"),
    "hf_pool_dma_alloc": ("dma", "alloc"),
    "hf_pool_try_alloc": ("try", "alloc"),
    "hf_pool_free_deferred": ("try", "free"),
}
# The most instructions to allocate, with a DMA address, and to free.
LIMITS = {"class/1": (110, 140, 105), "class/32": (125, 140, 135),
          "plain/1": (126, None, 152), "plain/32": (230, None, 240)}
GROWN_LIMITS = (110, 120, 135)
LIMITED_CALLS = ("hf_pool_alloc", "hf_pool_dma_alloc", "hf_pool_free")
TEXT_LIMIT = 15000
REFUSAL_LIMIT = 600
TIMER_NS = 50000
INSPECT_LIMIT = 2000
LEAST_SCALING = 1.8

missed: list[str] = []


def target(met: bool, text: str) -> None:
    print(f"{'met' if met else 'MISSED'}: {text}")
    if not met:
        missed.append(text)


def table(title: str, records: list[Record], columns: tuple[str, ...],
          form: Callable[[str], str] = str) -> None:
    print(f"\n{title}\n{'':28}", *(f"{call:>{9 * len(columns) - 1}}"
                                   for call in ("alloc", "free")))
    print(f"{'load':13}{'allocator':15}", *(f"{c:>8}" for c in columns * 2))
    rows = select(records, "max")
    for alloc in select(rows, "max", call="alloc"):
        both = select(rows, "max", load=alloc["load"],
                      allocator=alloc["allocator"])
        print(f"{alloc['load']:13}{alloc['allocator']:15}",
              *(f"{form(row[column]):>8}" for row in both
                for column in columns))
        if alloc["failed"] != "0":
            raise host.Failure(f"requests failed, so this is void: {alloc}")


def longest(records: list[Record], load: str, allocator: str,
            call: str) -> int:
    row, = select(records, "max", load=load, allocator=allocator, call=call)
    return int(row["max"])


def check_counts(kernel: kernels.Kernel, records: list[Record]) -> None:
    """No measured call may be longer than its count."""
    counter = counted.Counter(binary.load(modules.build(kernel)[0]))
    print(f"\n{'':36} counted measured   asking or queued, with the irq_work")
    for pool in (pool for pool in routes.POOLS if pool.regions <= 32):
        counts = counter.column(pool).counts
        for function, (calls, call) in CORNERS.items():
            measured = longest(records, "corner", f"{pool}/{calls}", call)
            more = ""
            if function == "hf_pool_free_deferred":
                more = str(longest(records, "queued", str(pool), call))
            elif call == "alloc" and pool.regions > 1:
                more = str(longest(records, "corner", f"{pool}-asks/{calls}",
                                   call))
            print(f"{function:24}{pool!s:12} {counts[function]:7} "
                  f"{measured:8} {more:>8}")
            # The benchmark itself passes the last argument of a DMA request.
            if measured > counts[function] + (calls == "dma"):
                target(False, f"{function} in {pool} is within its count")
        if kernel.name == "6.12":
            check_limits(pool, counts)
    target(counter.text_bytes() <= TEXT_LIMIT, "the counted calls have "
           f"{TEXT_LIMIT} bytes at most: {counter.text_bytes()}")


def check_limits(pool: routes.Pool, counts: dict[str, int]) -> None:
    for function, limit in zip(LIMITED_CALLS, LIMITS.get(str(pool), ())):
        if limit:
            target(counts[function] <= limit,
                   f"{function} in {pool} takes {limit} at most")


def instructions(name: str) -> None:
    kernel = kernels.stock(name)
    records = run_loads(kernel, COUNTING, (*LOADS, "corner", "backlog"))
    table(f"Instructions a call on {kernel.release}",
          [row for row in records if row.get("load") in (*LOADS, None)
           or row["load"].startswith("flat")],
          ("median", "p999", "max"))
    dropped = sum(int(row["dropped"]) for row in select(records, "max"))
    print(f"{dropped} calls were interrupted, and are left out.")

    check_counts(kernel, records)
    refused, first = (max(int(row["max"])
                          for row in select(records, "max", load=load)
                          if load == "refused"
                          or "debug" not in row["allocator"])
                      for load in ("refused", "run-out"))
    print(f"The first request to find no room takes {first} at most.")
    target(refused <= REFUSAL_LIMIT, f"a refused free on {name} takes "
           f"{REFUSAL_LIMIT} at most: {refused}")
    idle, busy = select(records, "backlog")
    target(busy["left"] == "0" and int(busy["gap_ns"]) < 2 * TIMER_NS,
           f"a {TIMER_NS} ns timer on {name} misses no period under a backlog "
           f"of {busy['backlog']}: its longest gap is {busy['gap_ns']} ns, "
           f"and {idle['gap_ns']} without")
    if name == "6.12":
        print("Drew", plots.latency(records, host.BUILD))


def memory() -> None:
    records = run_loads(kernels.stock("6.12"), COUNTING, ["memory"])
    print("\nPools that grow from a page to 64 MiB")
    for name, limit in (("class", 135), ("heap", 150)):
        row, = select(records, "memory", memory=name)
        target(int(row["most_per_100"]) <= limit,
               f"a {name} has {limit} bytes at most for 100 live ones: "
               f"{row['most_per_100']}")
        target(int(row["live_percent"]) >= 85,
               f"at max_bytes, in {row['regions']} regions, 85% are live: "
               f"{row['live_percent']}")
    for (name, call), limit in zip((("class", "alloc"), ("class-dma", "alloc"),
                                    ("class", "free")), GROWN_LIMITS):
        measured = longest(records, "grown", name, call)
        target(measured <= limit, f"{call} in the grown {name} takes {limit} "
               f"instructions at most: {measured}")
    ours, stock = (int(row["bytes"]) / 1024
                   for row in select(records, "pool_of"))
    target(ours <= 40, "on the dma_pool header, a pool with one small block "
           f"takes 40 KiB at most: {ours:.1f}, and dma_pool {stock:.1f}")


def real_time() -> None:
    records = run_loads(kunit.build("uml-bench"), REAL_TIME, LOADS)
    per_us = int(select(records, "ticks_per_us")[-1]["ticks_per_us"])
    table("Nanoseconds a call on this CPU, in UML", records,
          ("median", "mean", "p999"),
          lambda ticks: f"{float(ticks) * 1000 / per_us:.0f}")


def user_space() -> None:
    host.need("gcc", "libc6-dev", "libmimalloc2.0", "valgrind")
    host.run(["make", "build/heap-bench"])
    program, trace = host.BUILD / "heap-bench", trace_file().read_text()
    print("\nNanoseconds a call in user space, on the kernel trace")
    print(subprocess.check_output([program], input=trace, text=True), end="")
    print("\nThe same with cold caches: the median and the 99th percentile")
    print(subprocess.check_output([program, "cold"], input=trace, text=True),
          end="")
    for function, verb in (("heap_alloc", "a "), ("heap_free", "f ")):
        log = subprocess.run(
            ["valgrind", "--tool=callgrind", f"--toggle-collect={function}",
             "--callgrind-out-file=/dev/null", str(program), "count"],
            input=trace, text=True, capture_output=True, check=True).stderr
        total = int(re.findall(r"Collected : (\d+)", log)[0])
        print(f"{function}: {total / trace.count(verb):.1f} instructions "
              "on average")


def scaling() -> None:
    records = run_loads(kernels.stock("6.12"), REAL_TIME, ["scaling"])
    print("\nMillion calls a second in an emulated guest: medians, and the "
          "median\nratio of runs made one right after the other")
    ratios = {}
    for name in ("one-lock", "control", "percpu"):
        one, two = ([int(row["calls_per_second"]) / 1e6 for row in
                     select(records, "scaling", scaling=name, cpus=cpus)]
                    for cpus in "12")
        ratios[name] = statistics.median(b / a for a, b in zip(one, two))
        print(f"{name:10} 1 CPU {statistics.median(one):.2f}   2 CPUs "
              f"{statistics.median(two):.2f}   {ratios[name]:.2f} times")
    if ratios["control"] < LEAST_SCALING:
        print("Even separate pools do not scale: the host is busy.")
    target(ratios["percpu"] >= LEAST_SCALING,
           f"HF_POOL_PERCPU scales {LEAST_SCALING} times or more")


def inspection() -> None:
    records = run_script(kernels.stock("6.12"), COUNTING, f"""
        echo inspect-begin >{RUN}
        for file in /sys/kernel/debug/halffit/bench*/*; do
            echo "  reading $file"
            cat $file >/dev/null
        done
        for pool in bench bench.1; do
            grep -qx 'failures 0' /sys/kernel/debug/halffit/$pool/stats
            grep -qx 'corruptions 0' /sys/kernel/debug/halffit/$pool/stats
        done
        echo inspect-end >{RUN}""")
    print("\nInstructions with the lock held, reading every file of 256 MiB "
          "pools of a million blocks")
    rows = select(records, "inspect")
    for row in rows:
        print(f"{row['inspect']:18} {row['longest']:>5} at most, "
              f"in {row['calls']} calls")
    target(len(rows) == 4 and
           all(int(row["longest"]) <= INSPECT_LIMIT for row in rows),
           f"no stretch is over {INSPECT_LIMIT}")


PARTS: dict[str, Callable[[], None]] = {
    "6.12": lambda: instructions("6.12"),
    "6.12-rt": lambda: instructions("6.12-rt"),
    "newest": lambda: instructions("newest"),
    "newest-rt": lambda: instructions("newest-rt"),
    "inspection": inspection,
    "memory": memory,
    "scaling": scaling,
    "uml": real_time,
    "cold": cold.compare,
    "user": user_space,
    "pairs": lambda: target(pairs.compare(),
                            "hfsim's declaration serves every second run"),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART",
                        help="only these of: " + " ".join(PARTS))
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error("there is no part " + ", ".join(sorted(unknown)))
    for part in parts:
        try:
            PARTS[part]()
        except host.Unavailable as reason:
            print(f"{part}: skipped: {reason}")
    if missed:
        raise host.Failure("missed: " + "; ".join(missed))


if __name__ == "__main__":
    host.main(main)
