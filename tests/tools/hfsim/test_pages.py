# SPDX-License-Identifier: GPL-2.0-only
"""The manual's example and its figures for the boot trace are what hfsim
prints."""

import json
import re

from tests.support import program
from tools.bench.measure import trace_file
from tools.harness import host

from .terminal import on_a_terminal

SIZING = (host.ROOT / "docs/sizing.md").read_text()
POLICIES = (host.ROOT / "docs/policies.md").read_text()


def on_the_boot_trace(*arguments):
    return json.loads(host.run(
        [program("hfsim"), *arguments, "--json", trace_file()]))


def test_the_example_of_sizing(tmp_path):
    trace = "".join(f"a {n} {size}\n"
                    for n, size in enumerate([64] * 100 + [1500] * 20))
    shown = re.search(r"(?s)```text\n(.*?)```", SIZING)[1]
    assert shown == on_a_terminal(tmp_path, trace.encode())


def test_the_memory_of_each_kind_of_pool():
    sized = on_the_boot_trace("size")
    peak = sized["peak_live_bytes"]
    ratios = " | ".join(f"{sized[key] / (peak * load):.2f}" for key, load in (
        ("smallest_pool", 1), ("grown_from_64k", 1), ("declared_pool", 1),
        ("declared_pool_2x", 2), ("declared_pool_10x", 10)))
    assert f"| Booting Linux | {peak:,} | {ratios} |" in SIZING


def test_the_memory_of_each_policy():
    rows = on_the_boot_trace("compare", *(f"--policy={name}" for name in (
        "halffit", "paper-half-fit", "tlsf", "buddy", "best-fit")))["policies"]
    ratios = " | ".join(f"{row['over_peak']:.3f}" for row in rows)
    assert f"booting Linux 6.12 | {ratios} |" in POLICIES
