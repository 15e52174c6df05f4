# SPDX-License-Identifier: GPL-2.0-only
"""Does the pool that hfsim declares for one run serve the next?"""

import base64
import gzip
import json
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..harness import guest, host, kernels
from .churn import SPREAD, UNIFORM, Sizes, as_text, churn

SPARE_PERCENTS = (0, 5, 10, 25, 33)
_SIZES: tuple[Sizes, ...] = (
    UNIFORM[3], SPREAD[3], lambda dice: 1 + int(dice.expovariate(1 / 300)),
    lambda dice: dice.choice((64, 64, 64, 256, 256, 1500, 1500, 4096)))
_WORK = {
    "files": "mkdir d; for n in $(seq 60); do seq 999 >d/$n; done; "
             "tar c d | gzip | wc; rm -r d",
    "processes": "for n in $(seq 15); do ls / | sort | wc & done; wait",
    "sysfs": "cat /sys/devices/system/cpu/*/*/* /proc/[1-9]/stat* || true",
    "http": "ip link set lo up; seq 9999 >page; httpd -p 127.0.0.1:80; "
            "for n in $(seq 15); do wget -O- http://127.0.0.1/page; done",
    "mounts": "for n in $(seq 20); do mkdir m$n; mount -t tmpfs t m$n; done; "
              "umount m*",
}


class Pair(NamedTuple):
    name: str
    first: bytes
    second: bytes
    options: Sequence[str] = ()


def seeded_pairs() -> Iterator[Pair]:
    """Four spreads of sizes, at about 100 to 2,000 live blocks."""
    for seed in range(48):
        slots, sizes = (200, 500, 1500, 4000)[seed // 4 % 4], _SIZES[seed % 4]
        first, second = (as_text(churn(2 * seed + run, 10 * slots, slots,
                                       sizes)) for run in (0, 1))
        yield Pair(f"seed {seed}", first, second)


def files_sent(lines: Sequence[str]) -> dict[str, bytes]:
    """What a guest sent as "@file NAME", and then through gzip and base64."""
    parts = (part.split("\n", 1)
             for part in "\n".join(lines).split("@file ")[1:])
    return {name: gzip.decompress(base64.b64decode(text))
            for name, text in parts}


def _capture() -> dict[str, bytes]:
    return files_sent(guest.boot(kernels.stock(kernels.real_time()), """
        t=/sys/kernel/tracing
        echo 0 >$t/options/hash-ptr
        echo 16384 >$t/buffer_size_kb
        cd /tmp
        """ + "".join(f"""
        echo >$t/trace
        echo 'kmem:kmalloc kmem:kfree' >$t/set_event
        ({work}) >/dev/null 2>&1
        echo >$t/set_event
        echo @file {name}
        gzip <$t/trace | base64
        """ for name, work in _WORK.items()), []))


def real_pairs() -> Iterator[Pair]:
    """Each load in two boots, and each boot as the first run."""
    host.say("Capturing five loads in two boots ...")
    one, other = _capture(), _capture()
    for name in _WORK:
        for options in ((), ("--atomic",)):
            for first, second in ((one, other), (other, one)):
                yield Pair(" ".join([name, *options]), first[name],
                           second[name], options)


def verify(hfsim: Path, pair: Pair, *options: str) -> dict[str, int]:
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("first", "second")]
        files[0].write_bytes(pair.first)
        files[1].write_bytes(pair.second)
        output = host.run([hfsim, "verify", "--json", *pair.options, *options,
                           *files])
    result: dict[str, int] = json.loads(output[output.index("{"):])
    return result


def compare() -> bool:
    """Returns whether the default served every second run."""
    host.run(["make", "build/hfsim"])
    hfsim, served = host.BUILD / "hfsim", True
    print("\nSecond runs that fail, by spare room in percent of the peak")
    print(f"{'pairs':12}", *(f"{percent:3}" for percent in SPARE_PERCENTS),
          " most needed")
    for kind, pairs in (("seeded", [*seeded_pairs()]),
                        ("real", [*real_pairs()])):
        results = [verify(hfsim, pair) for pair in pairs]
        shares = [100 * row["spare_room_needed"] / row["peak_live_bytes"]
                  for row in results]
        failing = [sum(not verify(hfsim, pair, f"--spare={percent}")["served"]
                       for pair in pairs) for percent in SPARE_PERCENTS]
        print(f"{len(pairs):3} {kind:8}", *(f"{n:3}" for n in failing),
              f" {max(shares):.1f}%")
        for pair, row in zip(pairs, results):
            if not row["served"]:
                print(f"  {pair.name} fails with the default: {row}")
                served = False
    return served
