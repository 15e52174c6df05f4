# SPDX-License-Identifier: GPL-2.0-only
"""The manual's stream of messages, into pools that grow to 400 MiB."""

from ..harness import host, kernels
from .measure import COUNTING, MIB, Record, run_loads, select
from .report import at_most

SCENES = {"alone": "with free memory",
          "beside": "beside a pool of 512 MiB that grows",
          "cached": "with a full page cache"}
MESSAGE_BYTES = 1500
REGION_BYTES_LIMIT = 1.02


def _print_table(records: list[Record], release: str) -> None:
    print(f"\n20,000 messages of {MESSAGE_BYTES:,} bytes a second on {release}"
          ", until 400 MiB are live.\nhalffit is called from a hard timer. "
          "kmalloc(GFP_ATOMIC) is illegal there on\nPREEMPT_RT, where its "
          "timer runs in a softirq thread instead. The longest call\nis in "
          "instructions, and the wait is the pool's peak_wait_us.")
    print(f"{'':45}{'lost':>7}{'longest call':>14}{'wait':>8}")
    for row in select(records, "stream"):
        wait = "-" if row["allocator"] == "kmalloc" else row["wait_us"]
        print(f"{SCENES[row['stream']]:37}{row['allocator']:8}{row['lost']:>7}"
              f"{row['longest']:>14}{wait:>8}")


def _check_losses(records: list[Record]) -> None:
    neighbours = select(records, "neighbour_grew")
    grew = min(int(row["neighbour_grew"]) for row in neighbours)
    wait = max(int(row["wait_us"]) for row in neighbours)
    if not grew:
        raise host.Failure("the large pool did not grow, so this is void")
    print(f"The large pool grew by {grew // MIB} MiB or more in each stream, "
          f"and waited up to {wait} us.")
    for scene in ("alone", "beside"):
        *pools, slab = select(records, "stream", stream=scene)
        for row in pools:
            at_most(f"messages that a {row['allocator']} loses {SCENES[scene]}"
                    f" (kmalloc: {slab['lost']})", int(row["lost"]), 0)


def _check_memory(records: list[Record]) -> None:
    rows = select(records, "stream", stream="alone")
    print("\nThe fall of available memory, over the requested bytes:",
          ", ".join(f"{row['allocator']} "
                    f"{int(row['fall']) / _requested(row):.3f}"
                    for row in rows))
    for row in (row for row in rows if row["allocator"] != "kmalloc"):
        regions = int(row["region_bytes"])
        at_most("region_bytes over the bytes of the blocks in a "
                f"{row['allocator']} ({regions / _requested(row):.3f} over "
                "the requested bytes)", regions / int(row["used"]),
                REGION_BYTES_LIMIT, ".3f")


def _requested(row: Record) -> int:
    return int(row["held"]) * MESSAGE_BYTES


def measure(name: str) -> None:
    kernel = kernels.stock(name)
    records = run_loads(kernel, COUNTING,
                        ["stream", "stream-beside", "stream-cached"],
                        with_disk=True)
    _print_table(records, kernel.release)
    _check_losses(records)
    _check_memory(records)
