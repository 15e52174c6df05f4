# SPDX-License-Identifier: GPL-2.0-only
"""Time calls with cold caches under UML, against another commit if asked."""

import statistics
from dataclasses import dataclass

from ..harness import host, kunit
from ..harness.kernels import Kernel
from . import copies
from .measure import REAL_TIME, RUN, Record, run_script, select
from .report import at_most

POOLS = {"0x1": "plain", "32x1": "32 classes", "2x1": "2 classes",
         "0x8": "plain, grown", "32x8": "32 classes, grown",
         "header": "header, grown"}
PEERS = ("kmalloc", "objpool", "dma_pool", "nothing")
CALLS = ("alloc", "free")
# Over the released commit, with AGAINST=2b6770d.
SLOWER_LIMIT = 1.10
# The medians are good to about 10%, so that much counts as level.
PEER_LIMITS = (("32x1", "objpool", 1.0), ("2x1", "objpool", 1.0),
               ("0x8", "kmalloc", 1.1))


def _time(kernel: Kernel, builds: list[bytes], first: int) -> list[Record]:
    """One boot, with the builds loaded and called from `first` on."""
    order = [(first + n) % len(builds) for n in range(len(builds))]
    files = copies.number(kernel, [builds[n] for n in order])
    # The load "grown" is short, and prints the rate of the clock.
    records = run_script(
        kernel, REAL_TIME,
        f"{copies.load(files)}echo cold >{RUN}; echo grown >{RUN}", files)
    for row in select(records, "cold"):
        copy, slash, pool = row["cold"].partition("/")
        if slash:
            row["cold"] = f"{order[int(copy)]}/{pool}"
    return records


def _ours(pool: str) -> list[str]:
    return [f"0/{pool}", f"1/{pool}"]


def _other(pool: str) -> list[str]:
    return [f"2/{pool}", f"3/{pool}"]


@dataclass
class Results:
    records: list[Record]

    def mean(self, names: list[str], call: str, key: str = "median") -> float:
        """Over the boots and the copies, in microseconds."""
        rows = [row for name in names
                for row in select(self.records, "cold", cold=name, call=call)]
        if not rows or any(row["failed"] != "0" for row in rows):
            raise host.Failure(f"requests failed, so this is void: {names}")
        per_us = statistics.median(int(row["ticks_per_us"]) for row in
                                   select(self.records, "ticks_per_us"))
        return statistics.mean(int(row[key]) for row in rows) / per_us

    def ratio(self, names: list[str], others: list[str], call: str,
              key: str = "median") -> float:
        """After taking off an empty call."""
        empty = self.mean(["nothing"], call, key)
        return ((self.mean(names, call, key) - empty)
                / (self.mean(others, call, key) - empty))


def _print_table(results: Results, against: str) -> None:
    print("\nMicroseconds a call with cold caches in UML, with the clock's "
          "own. Noise is\nbetween two copies of this build."
          + f" The ratios are to {against}." * bool(against)
          + " Every ratio\nis taken after subtracting an empty call.")
    print(f"{'':24} median     p99  noise" + "   cold   warm" * bool(against))
    for call in CALLS:
        for pool, title in POOLS.items():
            new = _ours(pool)
            noise = abs(results.mean(new[:1], call)
                        / results.mean(new[1:], call) - 1)
            print(f"{title:18}{call:5} {results.mean(new, call):7.2f} "
                  f"{results.mean(new, call, 'p99'):7.2f} {noise:6.1%}",
                  *(f"{results.ratio(new, _other(pool), call, key):6.2f}"
                    for key in ("median", "warm_per_1000") if against))
        for peer in PEERS:
            print(f"{peer:18}{call:5} {results.mean([peer], call):7.2f} "
                  f"{results.mean([peer], call, 'p99'):7.2f}")


def _check(results: Results, against: str) -> None:
    for call in CALLS:
        print(f"A cold {call} on the header takes "
              f"{results.ratio(_ours('header'), ['dma_pool'], call):.2f} "
              "times as long as in dma_pool.")
        for pool, peer, limit in PEER_LIMITS:
            at_most(f"cold {call} ({POOLS[pool]}) over {peer}",
                    results.ratio(_ours(pool), [peer], call), limit, ".2f")
        for pool, title in POOLS.items() if against else ():
            at_most(f"cold {call} ({title}) over {against}",
                    results.ratio(_ours(pool), _other(pool), call),
                    SLOWER_LIMIT, ".2f")


def compare() -> None:
    """Each build is there twice, and each copy has each place once, since
    where a module and its pools lie changes their time."""
    kernel, against = kunit.build("uml-bench"), copies.against()
    builds = [copies.build(kernel)] * 2
    if against:
        builds += [copies.build(kernel, against)] * 2
    results = Results([])
    for first in range(len(builds)):
        host.say(f"Timing cold calls, {first + 1} of {len(builds)} ...")
        results.records += _time(kernel, builds, first)
    _print_table(results, against)
    _check(results, against)
