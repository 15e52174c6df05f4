# SPDX-License-Identifier: GPL-2.0-only
"""The shape of the source, and what its machine code leaves out."""

import os
import re
import unittest
from graphlib import TopologicalSorter

from tools import lint
from tools.harness import host, modules

from .support import attempt, kernel_with_modules, main_kernel, scratch_folder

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


def sources():
    return [file for file in sorted(host.ROOT.rglob("*.[ch]"))
            if host.BUILD not in file.parents and not file.is_symlink()]


class Layout(unittest.TestCase):
    def test_imports_run_down_with_no_circle(self):
        graph = imports("halffit.c", "debugfs/*.[ch]", "pool/**/*.[ch]",
                        "heap/*.[ch]")
        self.assertIn("pool/calls/route", graph["pool/calls/alloc"])
        TopologicalSorter(graph).prepare()
        TopologicalSorter(imports("tools/hfsim/*.[ch]")).prepare()
        for unit, others in graph.items():
            for other in others:
                self.assertLessEqual(LAYERS.index(unit.split("/")[0]),
                                     LAYERS.index(other.split("/")[0]), unit)

    def test_no_two_files_call_each_other(self):
        kernel = kernel_with_modules(main_kernel())[0]
        with host.lock(f"build-{kernel.name}"):
            symbols = {file: host.run([kernel.tool_prefix + "nm", file]) for
                       file in modules.tree_of(kernel).glob("pool/**/*.o")}
        homes = {name: file for file, text in symbols.items()
                 for name in re.findall(r" T (hf_\w+)", text)}
        self.assertEqual(homes["hf_alloc_slot"].name, "class.o")
        TopologicalSorter({
            file: {homes[name] for name in re.findall(r" U (\w+)", text)
                   if name in homes}
            for file, text in symbols.items()}).prepare()

    def test_every_function_can_be_found_by_its_name(self):
        kernel, built = kernel_with_modules(main_kernel())
        text = "".join(file.read_text() for file in sources())
        names = re.findall(r" [tT] (hf_\w+)", host.run(
            [kernel.tool_prefix + "nm", built[0]]))
        self.assertIn("hf_free_block", names)
        # The kernel's DEFINE_SHOW_ATTRIBUTE() makes those that open a file.
        self.assertEqual([name for name in names if f"{name}(" not in text
                          and not name.endswith("_open")], [])

    def test_only_the_compat_headers_test_the_kernel_s_version(self):
        testing = [str(file.relative_to(host.ROOT)) for file in sources()
                   if re.search("LINUX_VERSION|KERNEL_VERSION|HF_LINUX_FROM",
                                file.read_text())]
        self.assertEqual(testing, ["heap/compat.h", "samples/compat.h"])

    def test_an_older_kernel_gets_one_clear_error(self):
        folder = scratch_folder(self)
        (folder / "linux").mkdir()
        (folder / "linux/version.h").write_text(
            "#define KERNEL_VERSION(a, b, c) ((a) << 16 | (b) << 8 | (c))\n"
            "#define LINUX_VERSION_CODE KERNEL_VERSION(5, 9, 16)\n")
        errors = re.findall("error: (.*)", attempt(
            ["gcc", "-fsyntax-only", "-DCONFIG_MMU", f"-I{folder}",
             host.ROOT / "heap/compat.h"], text=True).stderr)
        self.assertEqual(len(errors), 1, errors)
        self.assertIn("needs Linux 5.10 or later", errors[0])

    def test_lint_finds_broken_links(self):
        page = scratch_folder(self) / "page.md"
        page.write_text("## A block's `states`\n```\n# code\n```\n"
                        "[a](#a-blocks-states) [b](page.md#code) [c](no.md)")
        self.assertEqual(lint.broken_links(page), ["page.md#code", "no.md"])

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
