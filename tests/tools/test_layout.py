# SPDX-License-Identifier: GPL-2.0-only
"""The shape of the source, and what its machine code leaves out."""

import os
import re
from graphlib import TopologicalSorter

from tests.support import attempt
from tools import lint
from tools.harness import host

# A file may include the headers of its own layer, and of the later layers.
LAYERS = ("halffit.c", "debugfs", "pool", "heap", "compat")


def includes(*patterns):
    """From each file to the headers that it includes, except halffit.h."""
    graph = {}
    for file in (file for pattern in patterns
                 for file in host.ROOT.glob(pattern)):
        names = re.findall(r'(?m)^#include "(.*\.h)"', file.read_text())
        graph[str(file.relative_to(host.ROOT))] = {
            os.path.relpath(file.parent / name, host.ROOT)
            for name in names} - {"halffit.h"}
    return graph


def layer(file):
    return LAYERS.index(file.split("/")[0])


def sources():
    return [file for file in sorted(host.ROOT.rglob("*.[ch]"))
            if host.BUILD not in file.parents and not file.is_symlink()]


def test_imports_run_down_with_no_circle():
    graph = includes("halffit.c", "debugfs/*.[ch]", "pool/**/*.[ch]",
                     "heap/*.[ch]", "compat/*.h")
    assert "pool/internal.h" in graph["pool/fast.c"]
    TopologicalSorter(graph).prepare()
    TopologicalSorter(includes("tools/hfsim/*.[ch]")).prepare()
    assert [(file, header) for file, headers in graph.items()
            for header in headers if layer(header) < layer(file)] == []


def test_every_function_can_be_found_by_its_name(kernel):
    text = "".join(file.read_text() for file in sources())
    written = set(re.findall(r"(\w+)\(", text))
    names = re.findall(r" [tT] (hf_\w+)", host.run(
        [kernel.build.tool_prefix + "nm", kernel.modules[0]]))
    assert "hf_free_slow" in names
    # The kernel's DEFINE_SHOW_ATTRIBUTE() makes those that open a file.
    assert [name for name in names
            if name not in written and not name.endswith("_open")] == []


def test_only_the_compat_headers_test_the_kernel_s_version():
    testing = [str(file.relative_to(host.ROOT)) for file in sources()
               if re.search("LINUX_VERSION|KERNEL_VERSION|HF_LINUX_FROM",
                            file.read_text())]
    assert testing == ["compat/compat.h", "samples/compat.h"]


def test_an_older_kernel_gets_one_clear_error(tmp_path):
    (tmp_path / "linux").mkdir()
    (tmp_path / "linux/version.h").write_text(
        "#define KERNEL_VERSION(a, b, c) ((a) << 16 | (b) << 8 | (c))\n"
        "#define LINUX_VERSION_CODE KERNEL_VERSION(5, 9, 16)\n")
    errors = re.findall("error: (.*)", attempt(
        ["gcc", "-fsyntax-only", "-DCONFIG_MMU", f"-I{tmp_path}",
         host.ROOT / "compat/compat.h"], text=True).stderr)
    assert len(errors) == 1, errors
    assert "needs Linux 5.10 or later" in errors[0]


def test_lint_finds_broken_links(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("## A block's `states`\n```\n# code\n```\n"
                    "[a](#a-blocks-states) [b](page.md#code) [c](no.md)")
    assert lint.broken_links(page) == ["page.md#code", "no.md"]


def test_add_to_kernel_leaves_no_stale_file(tmp_path):
    tree = tmp_path
    stale = [tree / "lib/halffit" / name for name in (
        "halffit_route.c", "halffit_route.o", ".halffit_route.o.cmd",
        "debugfs/debugfs.h")]
    for file in (*stale, tree / "lib/Kconfig", tree / "lib/Makefile",
                 tree / "lib/genalloc.c", tree / "include/linux/x.h"):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    host.run(["make", "add-to-kernel", f"KDIR={tree}"])
    assert [file for file in stale if file.exists()] == []
    assert sorted(file.name for file in tree.glob("lib/halffit/*.[ch]")) == [
        "halffit.c", "halffit.h", "halffit_kunit.c"]
    for header in ("halffit.h", "include/halffit_dma_pool.h"):
        link = tree / "include/linux" / os.path.basename(header)
        assert link.is_symlink()
        assert link.samefile(tree / "lib/halffit" / header)
