# SPDX-License-Identifier: GPL-2.0-only
"""The machine code that other kernels, compilers and architectures give."""

import re

import pytest

from tests.support import attempt, note
from tools.harness import host, kernels, modules

pytestmark = pytest.mark.kernels


def arm64_listing(name):
    kernel = kernels.stock("6.12-arm64")
    modules.build(kernel)
    return host.run([kernel.tool_prefix + "objdump", "-d",
                     modules.tree_of(kernel) / name])


def test_every_kernel_is_within_its_budget():
    result = attempt(["make", "-s", "wcet"], cwd=host.ROOT, text=True)
    note(line for line in result.stdout.splitlines() if "skipped" in line)
    assert result.returncode == 0, result.stderr


def test_another_compiler_s_build_is_counted():
    host.need("clang")
    assert re.search(r"(?s)\n6.12/clang: fast path .*\n  plain +\d+",
                     host.run(["make", "wcet", "CC=clang"]))
    tree = host.BUILD / "kernels/6.12-clang"
    assert b"clang version" in (tree / "halffit.ko").read_bytes()


def test_what_touches_a_region_has_no_atomics():
    atomic = r"\t(ld\w*xr|cas|swp|ldadd|ldar|stlr)"
    assert re.findall(atomic, arm64_listing("heap/heap.o")) == []
    assert re.search(atomic, arm64_listing("heap/slots.o"))


def test_a_walk_reads_a_head_tag_before_what_it_guards():
    functions = dict(re.findall(r"(?s)<(\w+)[\w.]*>:\n(.*?)(?:\n\n|$)",
                                arm64_listing("heap/heap.o")))
    describe = functions.get("hf_describe") or functions["hf_heap_step"]
    for code in (describe, functions["hf_heap_lookup"]):
        assert "dmb\tishld" in code
