# SPDX-License-Identifier: GPL-2.0-only
"""Measure halffit beside its peers. docs/timing.md has the methods."""

import argparse
import re
import statistics
import subprocess
from collections.abc import Callable

from ..harness import host, kernels, kunit
from . import cold, drivers, growth, pairs, pressure, stream
from .calls import instructions
from .measure import (COUNTING, LOADS, REAL_TIME, RUN, run_loads, run_script,
                      select, trace_file)
from .report import missed, table, target

INSPECT_LIMIT = 2000
LEAST_SCALING = 1.8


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
            [ "${{file##*/}}" != reset_peaks ] || continue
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
    "memory": growth.memory,
    "regions": growth.regions,
    "arrival": growth.arrival,
    "stream": lambda: stream.measure("6.12"),
    "stream-rt": lambda: stream.measure("6.12-rt"),
    "atomic": pressure.atomic,
    "reading": pressure.reading,
    "drivers": drivers.stock_memory,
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
