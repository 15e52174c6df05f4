# SPDX-License-Identifier: GPL-2.0-only
"""What a pool that grows with GFP_ATOMIC costs the rest of the system."""

from dataclasses import replace

from ..harness import host, kernels
from .measure import COUNTING, MIB, run_loads, select
from .report import at_most

FALL_LIMIT = 1.25
READING_LIMIT = 1.15
BURSTERS = {"no-shrink": "a pool without HF_POOL_SHRINK",
            "shrink": "a pool with HF_POOL_SHRINK",
            "kmalloc": "kmalloc(GFP_ATOMIC)"}


def atomic() -> None:
    records = run_loads(kernels.stock("6.12-rt"), COUNTING, ["atomic"])
    pool, slab = rows = select(records, "atomic")
    if any(row["failed"] != "0" for row in rows):
        raise host.Failure(f"requests failed, so this is void: {rows}")
    fall, limit = int(pool["fall"]), int(pool["max_bytes"])
    print("\nA SCHED_FIFO 50 task on PREEMPT_RT takes 56 MiB with GFP_ATOMIC, "
          "in 100 blocks\nof 1,500 bytes each millisecond. Available memory "
          f"falls by {fall / MIB:.1f} MiB with a\npool whose max_bytes is "
          f"{limit // MIB} MiB, and by {int(slab['fall']) / MIB:.1f} MiB with "
          "kmalloc().")
    at_most("the fall of available memory over max_bytes", fall / limit,
            FALL_LIMIT, ".2f")


def reading() -> None:
    records = run_loads(kernels.stock("6.12-rt"),
                        replace(COUNTING, memory_mib=1024), ["reading"],
                        with_disk=True)
    rows = {row["reading"]: row for row in select(records, "reading")}
    ms = {name: int(row["us"]) / 1000 for name, row in rows.items()}
    print(f"\nReading {int(rows['shrink']['bytes']) // MIB:,} MiB through a "
          "full page cache on PREEMPT_RT, beside twenty\nbursts of 12 MB a "
          "second. \"Shrunk\" counts the bursts that found the pool smaller.")
    print(f"{'':30}{'ms':>7}{'bursts':>8}{'shrunk':>8}{'NULLs':>8}")
    for name, title in BURSTERS.items():
        print(f"{title:30}{ms[name]:7.0f}", *(
            f"{rows[name][key]:>7}" for key in ("bursts", "shrunk", "failed")))
    at_most("the time with HF_POOL_SHRINK over the time without",
            ms["shrink"] / ms["no-shrink"], READING_LIMIT, ".2f")
