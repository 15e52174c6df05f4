# SPDX-License-Identifier: GPL-2.0-only
"""The shape of the source, and what its machine code leaves out."""

import os
import re
import unittest
from graphlib import TopologicalSorter

from tools.harness import host, kernels, modules

from .support import scratch_folder

LAYERS = ("halffit", "debugfs", "pool", "heap")


def imports(*patterns):
    """From each file to the files that it includes, without their endings."""
    graph = {}
    for file in (file for pattern in patterns
                 for file in host.ROOT.glob(pattern)):
        unit = str(file.relative_to(host.ROOT).with_suffix(""))
        for name in re.findall(r'(?m)^#include "(.*)\.h"', file.read_text()):
            other = os.path.relpath(file.parent / name, host.ROOT)
            if other not in (unit, "halffit"):
                graph.setdefault(unit, set()).add(other)
    return graph


class Layout(unittest.TestCase):
    def test_imports_run_down_with_no_circle(self):
        graph = imports("halffit.c", "debugfs/*.[ch]", "pool/*.[ch]",
                        "heap/*.[ch]")
        self.assertIn("pool/arena", graph["pool/calls"])
        TopologicalSorter(graph).prepare()
        TopologicalSorter(imports("tools/hfsim/*.[ch]")).prepare()
        for unit, others in graph.items():
            for other in others:
                self.assertLessEqual(LAYERS.index(unit.split("/")[0]),
                                     LAYERS.index(other.split("/")[0]), unit)

    def test_what_touches_a_region_has_no_atomics_on_arm64(self):
        kernel = kernels.stock("6.12-arm64")
        tree = modules.build(kernel)[0].parent

        def atomics(name):
            listing = host.run([kernel.tool_prefix + "objdump", "-d",
                                tree / name])
            return re.findall(r"\t(ld\w*xr|cas|swp|ldadd|ldar|stlr)", listing)

        self.assertEqual(atomics("heap/heap.o") + atomics("pool/debug.o"), [])
        self.assertTrue(atomics("heap/slots.o"))

    def test_add_to_kernel_leaves_no_stale_file(self):
        tree = scratch_folder(self)
        stale = [tree / "lib/halffit" / name for name in (
            "halffit_route.c", "halffit_route.o", ".halffit_route.o.cmd",
            "debugfs/debugfs.h")]
        for file in (*stale, tree / "lib/Kconfig", tree / "lib/Makefile",
                     tree / "lib/genalloc.c", tree / "include/linux/x.h"):
            file.parent.mkdir(parents=True, exist_ok=True)
            file.touch()
        host.run(["make", "add-to-kernel", f"KDIR={tree}"])
        self.assertEqual([file for file in stale if file.exists()], [])
        self.assertEqual(
            sorted(file.name for file in tree.glob("lib/halffit/*.[ch]")),
            ["halffit.c", "halffit.h", "halffit_kunit.c"])
