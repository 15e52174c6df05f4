# SPDX-License-Identifier: GPL-2.0-only
"""The machine code that other kernels, compilers and architectures give."""

import re

import pytest

from tests.support import attempt, note
from tools.harness import host, kernels, modules
from tools.wcet import binary, routes, table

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


# The ceilings that the manual's readers plan with: a pool, a call, and the
# most instructions of that whole call and of a free.
CEILINGS = [
    ("32 classes", "hf_pool_alloc", 210, 200),
    ("plain", "hf_pool_alloc", 170, 180),
    ("plain", "hf_pool_dma_alloc", 330, 180),
    ("32 classes and spare room", "hf_pool_alloc", 370, 330),
    ("plain, 65,536 regions", "hf_pool_alloc", 560, 350),
    ("32 classes and spare room, 65,536 regions", "hf_pool_alloc", 720, 480),
    ("32 classes and spare room, 65,536 regions", "hf_pool_dma_alloc", 1550,
     480),
    ("header, 65,536 regions", routes.HEADER_ALLOC, 260, 330),
]


def test_whole_calls_are_below_their_ceilings():
    code = binary.load(modules.build(kernels.stock("6.12"))[0])
    if code.compiler != "Debian GCC 12":
        pytest.skip("the ceilings are for Debian 12's GCC")
    whole = table.Counter(code).count()[routes.WHOLE]
    assert [(pool, call) for pool, alloc, *most in CEILINGS
            for call, limit in zip((alloc, "hf_pool_free"), most)
            if whole[call][pool].cost.instructions > limit] == []


@pytest.mark.slow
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
