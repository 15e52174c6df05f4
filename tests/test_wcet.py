# SPDX-License-Identifier: GPL-2.0-only
"""The path counter: on the real module, and on code with a known answer."""

import json
import sys
import unittest

from tools.harness import host, kernels
from tools.wcet import binary, paths

from .support import attempt, note, scratch_folder

# The heap's own alloc, with something planted before it.
PLANTED = """
#include "halffit_heap.h"
void elsewhere(void);
void *f(struct hf_heap *heap, size_t size, void (*hook)(void))
{
    void *ptr = NULL;
    %s;
    hf_heap_alloc(heap, size, &ptr);
    return ptr;
}
"""


class Counter(unittest.TestCase):
    def longest(self, source, suffix, arch):
        kernels.need_compiler(arch)
        host.need("libc6-dev-arm64-cross")
        prefix = kernels.CROSS[arch][0] if arch == "arm64" else ""
        folder = scratch_folder(self)
        (folder / f"f{suffix}").write_text(source)
        host.run([prefix + "gcc", "-O2", "-c", "-I.", "-Itools/shim",
                  "-o", folder / "f.o", folder / f"f{suffix}"])
        return paths.longest(binary.load(folder / "f.o", prefix), "f").cost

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
    def test_the_module_is_within_it(self):
        note(line for line in host.run(["make", "wcet"]).splitlines()
             if line.startswith(("kernel", "6.")))

    def test_too_low_a_budget_fails(self):
        budget = scratch_folder(self) / "budget.json"
        budget.write_text(json.dumps({"6.12": {"hf_pool_free": 50}}))
        result = attempt([sys.executable, "-m", "tools.wcet", "--budget",
                          budget], cwd=host.ROOT, text=True)
        self.assertEqual(result.returncode, 1)
        self.assertIn("over budget: hf_pool_free on 6.12", result.stderr)
