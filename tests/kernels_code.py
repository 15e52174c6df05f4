# SPDX-License-Identifier: GPL-2.0-only
"""For "make test-kernels": the machine code that other builds give."""

import re
import unittest

from tools.harness import host, kernels, modules

from .support import attempt, note


class Counts(unittest.TestCase):
    def test_every_kernel_is_within_its_budget(self):
        result = attempt(["make", "-s", "wcet"], cwd=host.ROOT, text=True)
        note(line for line in result.stdout.splitlines() if "skipped" in line)
        self.assertEqual(result.returncode, 0, result.stderr)

    def test_another_compiler_s_build_is_counted(self):
        host.need("clang")
        self.assertRegex(host.run(["make", "wcet", "CC=clang"]),
                         r"(?s)\n6.12/clang +cannot .*\nhf_pool_free +\d+")
        tree = host.BUILD / "kernels/6.12-clang"
        self.assertIn(b"clang version", (tree / "halffit.ko").read_bytes())


class Arm64(unittest.TestCase):
    def listing(self, name):
        kernel = kernels.stock("6.12-arm64")
        modules.build(kernel)
        return host.run([kernel.tool_prefix + "objdump", "-d",
                         modules.tree_of(kernel) / name])

    def test_what_touches_a_region_has_no_atomics(self):
        atomic = r"\t(ld\w*xr|cas|swp|ldadd|ldar|stlr)"
        self.assertNotRegex(self.listing("heap/heap.o"), atomic)
        self.assertRegex(self.listing("heap/slots.o"), atomic)

    def test_a_walk_reads_a_head_tag_before_what_it_guards(self):
        functions = dict(re.findall(r"(?s)<(\w+)[\w.]*>:\n(.*?)(?:\n\n|$)",
                                    self.listing("heap/heap.o")))
        describe = functions.get("hf_describe") or functions["hf_heap_step"]
        for code in (describe, functions["hf_heap_lookup"]):
            self.assertIn("dmb\tishld", code)
