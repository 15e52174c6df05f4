# SPDX-License-Identifier: GPL-2.0-only
"""The path counter: on the real module, and on code with a known answer."""

import json
import sys
import unittest

from tools.harness import debian, host, kernels
from tools.wcet import binary, paths, routes, table
from tools.wcet.__main__ import BUDGET

from .support import attempt, scratch_folder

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


class Counter(unittest.TestCase):
    def load(self, source, suffix=".s", arch="x86_64"):
        kernels.need_compiler(arch)
        prefix = kernels.CROSS.get(arch, [""])[0]
        if prefix:
            host.need(f"libc6-dev-{debian.ARCHES[arch]}-cross")
        folder = scratch_folder(self)
        (folder / f"f{suffix}").write_text(source)
        host.run([prefix + "gcc", "-O2", "-c", "-I.", "-Itools/shim",
                  "-o", folder / "f.o", folder / f"f{suffix}"])
        return binary.load(folder / "f.o", prefix)

    def longest(self, *source, trail=()):
        graph = paths.Graph(self.load(*source), "f")
        return graph.longest({})[frozenset(trail)].cost

    def test_takes_the_longer_arm_on_x86(self):
        self.assertEqual(self.longest("""f:
            test %rdi, %rdi
            je 1f
            ret
        1:  mov (%rdi), %rax
            addq $1, 8(%rdi)
            lea 8(%rdi), %rax
            ret""", ".s", "x86_64"), (6, 3, 1))

    def test_takes_the_longer_arm_on_arm64(self):
        self.assertEqual(self.longest("""f:
            cbz x0, 1f
            ldr x1, [x0]
            str x1, [x0, 8]
        1:  ret""", ".s", "arm64"), (4, 1, 1))

    def test_cmpxchg_is_no_excuse(self):
        with self.assertRaisesRegex(host.Failure, "has a loop"):
            self.longest("f: lock cmpxchg %esi, (%rdi); jne f; ret")
        self.assertEqual(self.longest("""f:
            lock cmpxchg %esi, (%rdi); jne 1f; ret
        1:  .rept 100; nop; .endr; ret""").instructions, 103)

    def test_waiting_for_the_lock_is_left_out(self):
        self.assertEqual(self.longest("""f:
            lock cmpxchg %esi, (%rdi); jne 1f
        2:  ret
        1:  call queued_spin_lock_slowpath; jmp 2b""").instructions, 3)

    def test_conditional_return(self):
        self.assertEqual(self.longest("""f:
            je __x86_return_thunk
            .rept 100; nop; .endr; ret""").instructions, 102)

    def test_call_with_a_suffix(self):
        call = binary.Instruction(0, 5, "callq", "5 <f+0x5>", "elsewhere")
        code = {0: call, 5: binary.Instruction(5, 1, "retq", "")}
        with self.assertRaisesRegex(host.Failure, "unknown call"):
            paths.Graph(binary.Binary("x86_64", code, {"f": 0}), "f")

    def test_call_with_a_prefix(self):
        with self.assertRaisesRegex(host.Failure, "unknown call"):
            self.longest(f"f: {BND} call elsewhere; ret")
        self.assertEqual(self.longest(
            f"f: {BND} call g; {BND} ret; g: nop; nop; ret").instructions, 5)

    def test_loop_on_a_path_that_enters_another_route(self):
        with self.assertRaisesRegex(host.Failure, "has a loop"):
            self.longest("""f: je 1f; ret
            1:  dec %eax; jne 1b; jmp hf_alloc_slot
            hf_alloc_slot: ret""")

    def test_a_path_or_a_call_without_a_name_fails(self):
        code = self.load("""hf_pool_free: je hf_free_slot; ret
            hf_free_slot: ret
            __ksymtab_hf_pool_new: ret""")
        with self.assertRaisesRegex(host.Failure, r"through \[\] is neither"):
            table.counted_graph(code, "hf_pool_free")
        with self.assertRaisesRegex(host.Failure, "hf_pool_new is neither"):
            table.Counter(code)
        with self.assertRaisesRegex(host.Failure, "no path of hf_pool_free"):
            table.longest_by_extras(paths.Graph(code, "hf_pool_free"),
                                    "hf_pool_free", routes.Pool("plain", 1))

    def test_a_named_loop_gets_its_turns_and_no_other_does(self):
        loop = "1: nop; jc 2f; nop; 2: dec %eax; jne 1b;"
        graph = paths.Graph(self.load(f"hf_pool_free: nop; {loop} ret"),
                            "hf_pool_free")
        for turns in (1, 7):
            worst, = graph.longest({"table": turns}).values()
            self.assertEqual(worst.cost.instructions, 2 + 5 * turns)
        self.assertEqual(graph.longest({"table": 0}), {})
        for source in (loop * 2, f"3: nop; {loop} jc 3b;"):
            with self.assertRaisesRegex(host.Failure, "has a loop"):
                paths.Graph(self.load(f"hf_pool_free: {source} ret"),
                            "hf_pool_free")

    def test_follows_calls_and_keeps_routes_apart(self):
        source = """f:
            je hf_alloc_slot; call g; call g; ret
        g:  nop; ret
        hf_alloc_slot: .rept 20; nop; .endr; ret"""
        self.assertEqual(self.longest(source).instructions, 8)
        self.assertEqual(
            self.longest(source, trail=("hf_alloc_slot",)).instructions, 22)
        with self.assertRaisesRegex(host.Failure, "loop"):
            self.longest("f: je 1f; call f; 1: ret")

    def test_catches_what_is_planted(self):
        for arch in ("x86_64", "arm64"):
            clean = self.longest(PLANTED % "", ".c", arch)
            self.assertGreater(clean.instructions, 50)
            for plant, message in (
                    ("while (READ_ONCE(heap->map) & size) size *= 2", "loop"),
                    ("if (size == 7) elsewhere()", "unknown call"),
                    ("hook()", "unknown call")):
                with self.subTest(arch=arch, plant=plant), \
                        self.assertRaisesRegex(host.Failure, message):
                    self.longest(PLANTED % plant, ".c", arch)


class Budget(unittest.TestCase):
    def wcet(self, *words):
        return attempt([sys.executable, "-m", "tools.wcet",
                        "--kernel=6.12-rt", *words], cwd=host.ROOT, text=True)

    def test_the_module_is_within_it(self):
        result = self.wcet()
        self.assertEqual(result.returncode, 0, result.stderr)

    def test_a_budget_that_is_too_low_or_missing_fails(self):
        budgets = json.loads(BUDGET.read_text())
        file = scratch_folder(self) / "budget.json"
        for limit, message in (
                ([50] * len(routes.POOLS), "over budget: hf_pool_free in"),
                ([], "hf_pool_free on 6.12-rt has no budget")):
            for budget in budgets.values():
                budget["hf_pool_free"] = limit
            file.write_text(json.dumps(budgets))
            result = self.wcet("--budget", file)
            self.assertEqual(result.returncode, 1)
            self.assertIn(message, result.stderr)
