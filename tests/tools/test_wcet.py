# SPDX-License-Identifier: GPL-2.0-only
"""The path counter: on the real module, and on code with a known answer."""

import json
import sys
from dataclasses import replace

import pytest

from tests.support import attempt
from tools.harness import debian, host, kernels, modules
from tools.wcet import binary, paths, routes, table
from tools.wcet.__main__ import BUDGETS

# Newer assemblers no longer know this prefix by its name.
BND = ".byte 0xf2;"

# The heap's own alloc, with something planted before it.
PLANTED = """
#include "heap/heap.h"
void elsewhere(void);
void *f(struct hf_heap *heap, size_t size, void (*hook)(void))
{
    void *ptr = NULL;
    %s;
    hf_heap_alloc(heap, size, (struct hf_request){ }, &ptr);
    return ptr;
}
"""


@pytest.fixture
def load(tmp_path):
    """Compiles or assembles a source text, and disassembles the result."""
    def load(source, suffix=".s", arch="x86_64"):
        kernels.need_compiler(arch)
        prefix = kernels.CROSS.get(arch, [""])[0]
        if prefix:
            host.need(f"libc6-dev-{debian.ARCHES[arch]}-cross")
        (tmp_path / f"f{suffix}").write_text(source)
        host.run([prefix + "gcc", "-O2", "-c", "-I.", "-Itools/shim",
                  "-o", tmp_path / "f.o", tmp_path / f"f{suffix}"])
        return binary.load(tmp_path / "f.o", prefix)

    return load


@pytest.fixture
def longest(load):
    """Gives the cost of the longest path through f() in a source text."""
    def longest(*source, trail=()):
        graph = paths.Graph(load(*source), "f")
        return graph.longest({})[frozenset(trail)].cost

    return longest


def test_takes_the_longer_arm_on_x86(longest):
    assert longest("""f:
        test %rdi, %rdi
        je 1f
        ret
    1:  mov (%rdi), %rax
        addq $1, 8(%rdi)
        lea 8(%rdi), %rax
        ret""", ".s", "x86_64") == (6, 3, 1)


def test_takes_the_longer_arm_on_arm64(longest):
    assert longest("""f:
        cbz x0, 1f
        ldr x1, [x0]
        str x1, [x0, 8]
    1:  ret""", ".s", "arm64") == (4, 1, 1)


def test_cmpxchg_is_no_excuse(longest):
    with pytest.raises(host.Failure, match="has a loop"):
        longest("f: lock cmpxchg %esi, (%rdi); jne f; ret")
    assert longest("""f:
        lock cmpxchg %esi, (%rdi); jne 1f; ret
    1:  .rept 100; nop; .endr; ret""").instructions == 103


def test_waiting_for_the_lock_is_left_out(longest):
    assert longest("""f:
        lock cmpxchg %esi, (%rdi); jne 1f
    2:  ret
    1:  call queued_spin_lock_slowpath; jmp 2b""").instructions == 3


def test_conditional_return(longest):
    assert longest("""f:
        je __x86_return_thunk
        .rept 100; nop; .endr; ret""").instructions == 102


def test_call_with_a_suffix():
    call = binary.Instruction(0, 5, "callq", "5 <f+0x5>", "elsewhere")
    code = {0: call, 5: binary.Instruction(5, 1, "retq", "")}
    with pytest.raises(host.Failure, match="unknown call"):
        paths.Graph(binary.Binary("x86_64", code, {"f": 0}), "f")


def test_call_with_a_prefix(longest):
    with pytest.raises(host.Failure, match="unknown call"):
        longest(f"f: {BND} call elsewhere; ret")
    assert longest(
        f"f: {BND} call g; {BND} ret; g: nop; nop; ret").instructions == 5


def test_loop_on_a_path_that_enters_another_route(longest):
    with pytest.raises(host.Failure, match="has a loop"):
        longest("""f: je 1f; ret
        1:  dec %eax; jne 1b; jmp hf_fail
        hf_fail: ret""")


def test_a_path_or_a_call_without_a_name_fails(load):
    code = load("""hf_pool_free: je hf_free_to_fixed_heap; ret
        hf_free_to_fixed_heap: jmp hf_free_to_heap
        hf_free_to_heap: ret
        hf_pool_free_deferred: jmp hf_free_to_heap
        __ksymtab_hf_pool_new: ret""")
    with pytest.raises(host.Failure, match="'one segment'] is neither"):
        table.counted_graph(code, "hf_pool_free")
    with pytest.raises(host.Failure, match="hf_pool_new is neither"):
        table.Counter(code)
    with pytest.raises(host.Failure, match="no path of hf_pool_free_deferred"):
        table.longest_in(paths.Graph(code, "hf_pool_free_deferred"),
                         "hf_pool_free_deferred", routes.Pool("plain", 1))


def test_a_named_loop_gets_its_turns_and_no_other_does(load):
    loop = "1: nop; jc 2f; nop; 2: dec %eax; jne 1b;"
    graph = paths.Graph(load(f"hf_pool_free: nop; {loop} ret"),
                        "hf_pool_free")
    for turns in (1, 7):
        worst, = graph.longest({"index": turns}).values()
        assert worst.cost.instructions == 2 + 5 * turns
    assert graph.longest({"index": 0}) == {}
    for source in (loop * 2, f"3: nop; {loop} jc 3b;"):
        with pytest.raises(host.Failure, match="has a loop"):
            paths.Graph(load(f"hf_pool_free: {source} ret"),
                        "hf_pool_free")


def test_a_walk_over_lists_may_be_one_loop_inside_another(load):
    graph = paths.Graph(load("""hf_set_find_aligned:
        1: nop
        2: dec %eax; je 3f; jc 2b; jmp 1b
        3: ret"""), "hf_set_find_aligned")
    worst, = graph.longest({"looks": 7}).values()
    assert worst.cost.instructions == 7 * 5 - 1


def test_follows_calls_and_keeps_routes_apart(longest):
    source = """f:
        je hf_clear; call g; call g; ret
    g:  nop; ret
    hf_clear: .rept 20; nop; .endr; ret"""
    assert longest(source).instructions == 8
    assert longest(source, trail=("clears",)).instructions == 22
    with pytest.raises(host.Failure, match="loop"):
        longest("f: je 1f; call f; 1: ret")


@pytest.mark.parametrize("arch", ["x86_64", "arm64"])
@pytest.mark.parametrize("plant, message", [
    ("while (READ_ONCE(heap->map) & size) size *= 2", "has a loop"),
    ("if (size == 7) elsewhere()", "unknown call"),
    ("hook()", "unknown call"),
], ids=["loop", "call", "indirect_call"])
def test_catches_what_is_planted(longest, arch, plant, message):
    assert longest(PLANTED % "", ".c", arch).instructions > 50
    with pytest.raises(host.Failure, match=message):
        longest(PLANTED % plant, ".c", arch)


def wcet(*words):
    return attempt([sys.executable, "-m", "tools.wcet",
                    "--kernel=6.12-rt", *words], cwd=host.ROOT, text=True)


def test_the_module_is_within_it():
    result = wcet()
    assert result.returncode == 0, result.stderr
    if "no verdict" in result.stdout:
        pytest.skip("this compiler has no budget")


@pytest.mark.parametrize("cells, message", [
    (dict.fromkeys(map(str, routes.POOLS), 50),
     "hf_pool_free (fast path; plain) on 6.12-rt: "),
    ({}, "on 6.12-rt has no budget"),
], ids=["too_low", "missing"])
def test_a_budget_that_is_too_low_or_missing_fails(tmp_path, cells, message):
    for file in BUDGETS.glob("6.12-rt_*.json"):
        budget = json.loads(file.read_text())
        budget[routes.FAST]["hf_pool_free"] = cells
        (tmp_path / file.name).write_text(json.dumps(budget))
    result = wcet("--budget", tmp_path)
    if "no verdict" in result.stdout:
        pytest.skip("this compiler has no budget")
    assert result.returncode == 1
    assert message in result.stderr


def test_another_compiler_gets_counts_and_no_verdict(tmp_path):
    result = wcet("--budget", tmp_path)
    assert result.returncode == 0, result.stderr
    assert "6.12-rt: whole call" in result.stdout
    assert "no verdict" in result.stdout


def test_the_core_alone_has_no_higher_count():
    kernel = kernels.stock("6.12-rt")
    core = replace(kernel, options=tuple(
        f"CONFIG_HALFFIT_{name}=n" for name in ("GROWTH", "DMA", "MMAP",
                                                "DEBUG")))
    full, alone = (table.Counter(binary.load(modules.build(build)[0])).count()
                   for build in (kernel, core))
    cells = [(name, call, pool) for name, calls in alone.items()
             for call, pools in calls.items() for pool in pools]
    assert (routes.WHOLE, "hf_pool_alloc", "plain") in cells
    assert [(name, call, pool) for name, call, pool in cells
            if alone[name][call][pool].cost.instructions
            > full[name][call][pool].cost.instructions] == []


def test_both_debian_compilers_have_a_budget():
    for version in (12, 14):
        assert (BUDGETS / f"6.12-rt_debian-gcc-{version}.json").exists()
