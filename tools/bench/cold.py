# SPDX-License-Identifier: GPL-2.0-only
"""Time calls with cold caches under UML, against another commit if asked."""

import os
import re
import shutil
import statistics

from ..harness import host, kunit
from ..harness.kernels import Kernel
from .measure import REAL_TIME, RUN, Record, run_script, select

POOLS = {"0x1": "plain", "32x1": "32 classes", "2x1": "2 classes",
         "0x8": "plain, grown", "32x8": "32 classes, grown"}
PEERS = ("kmalloc", "objpool", "nothing")
_PARTS = ("Kbuild", "halffit.c", "halffit.h", "debugfs", "heap", "pool")


def _build(kernel: Kernel, commit: str) -> bytes:
    """A halffit.ko of this checkout or of a commit, with "copy0_" before
    each name that two modules cannot share."""
    tree = host.BUILD / "cold" / ("other" if commit else "ours")
    shutil.rmtree(tree, ignore_errors=True)
    tree.mkdir(parents=True)
    host.run(["sh", "-c", f'{"git archive $1" if commit else "tar ch"} '
              f'{" ".join(_PARTS)} samples | tar x -C "$0"', tree, commit])
    for file in (tree / "Kbuild", *tree.rglob("*.[ch]")):
        text = file.read_text()
        if file.name == "Kbuild":
            text = re.sub(r"\bhalffit(\.o|-)", r"copy0_halffit\1", text)
            text = text.replace("$(CONFIG_HALFFIT_KUNIT_TEST)", "n")
        text = re.sub(r"\b(devm_|__)?hf_pool_(?!params|stats)",
                      r"copy0_\g<0>", text)
        text = text.replace("trace_hf_pool", "trace_copy0_hf_pool")
        if not file.is_symlink():
            file.write_text(text.replace('("halffit"', '("copy0_"'))
    host.run(["make", f"-j{host.JOBS}", "-C", kernel.kdir, f"M={tree}",
              *kernel.make_variables, "modules"],
             doing=f"Building a copy of {commit or 'this checkout'}")
    return (tree / "copy0_halffit.ko").read_bytes()


def _time(kernel: Kernel, builds: list[bytes], first: int) -> list[Record]:
    """One boot, with the builds loaded and called from `first` on."""
    order = [(first + n) % len(builds) for n in range(len(builds))]
    files = [host.BUILD / f"cold/copy{n}.ko" for n in range(len(builds))]
    for place, file in enumerate(files):
        file.write_bytes(
            builds[order[place]].replace(b"copy0_", b"copy%d_" % place))
    script = "".join(f"insmod /{file.name}\n" for file in files)
    records = run_script(kernel, REAL_TIME, f"{script}echo cold >{RUN}", files)
    for row in select(records, "cold"):
        copy, slash, pool = row["cold"].partition("/")
        if slash:
            row["cold"] = f"{order[int(copy)]}/{pool}"
    return records


def _figures(records: list[Record], names: list[str], call: str,
             key: str) -> list[int]:
    rows = [row for name in names
            for row in select(records, "cold", cold=name, call=call)]
    if any(row["failed"] != "0" for row in rows):
        raise host.Failure(f"requests failed, so this is void: {names}")
    return [int(row[key]) for row in rows]


def compare() -> None:
    """Each build is there twice, and each copy has each place once, since
    where a module and its pools lie changes their time."""
    kernel, against = kunit.build("uml-bench"), os.environ.get("AGAINST", "")
    builds = [_build(kernel, "")] * 2
    if against:
        builds += [_build(kernel, against)] * 2
    records: list[Record] = []
    for first in range(len(builds)):
        host.say(f"Timing cold calls, {first + 1} of {len(builds)} ...")
        records += _time(kernel, builds, first)

    def mean(names: list[str], call: str, key: str = "median") -> float:
        return statistics.mean(_figures(records, names, call, key))

    print("\nTicks a call with cold caches in UML, with the clock's own. Noise"
          " is between\ntwo copies of this build."
          + f" The ratios are to {against}, after taking off an\nempty call."
          * bool(against))
    print(f"{'':24} median     p99  noise" + "   cold   warm" * bool(against))
    for call in ("alloc", "free"):
        for pool, title in POOLS.items():
            new, old = ([f"{copy}/{pool}" for copy in pair]
                        for pair in ("01", "23"))
            noise = abs(mean(new[:1], call) / mean(new[1:], call) - 1)
            ratios = [(mean(new, call, key) - mean(["nothing"], call, key))
                      / (mean(old, call, key) - mean(["nothing"], call, key))
                      for key in ("median", "warm_per_1000") if against]
            print(f"{title:18}{call:5} {mean(new, call):7.0f} "
                  f"{mean(new, call, 'p99'):7.0f} {noise:6.1%}",
                  *(f"{ratio:6.2f}" for ratio in ratios))
        for peer in PEERS:
            print(f"{peer:18}{call:5} {mean([peer], call):7.0f} "
                  f"{mean([peer], call, 'p99'):7.0f}")
