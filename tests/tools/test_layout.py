# SPDX-License-Identifier: GPL-2.0-only
"""The shape of the source, and what its machine code leaves out."""

import os
import re
from collections import defaultdict
from dataclasses import replace
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from tests.support import attempt
from tools import lint
from tools.harness import host, modules
from tools.wcet import binary

# A file may include and call the files of its own layer, and of later layers.
LAYERS = ("halffit.c", "debugfs", "proc", "pool", "heap", "compat")
# Each is a directory of pool/, with a header of the same name.
FEATURES = ("growth", "dma", "mmap", "debug")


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
    graph = includes("halffit.c", "debugfs/*.[ch]", "proc/*.[ch]",
                     "pool/**/*.[ch]", "heap/*.[ch]", "compat/*.h")
    assert "pool/state.h" in graph["pool/alloc.c"]
    TopologicalSorter(graph).prepare()
    TopologicalSorter(includes("tools/hfsim/*.[ch]")).prepare()
    assert [(file, header) for file, headers in graph.items()
            for header in headers if layer(header) < layer(file)] == []


def build_without(kernel, *features):
    """halffit.ko and the directory of its objects."""
    build = replace(kernel.build, options=tuple(
        f"CONFIG_HALFFIT_{feature.upper()}=n" for feature in features))
    return modules.build(build)[0], modules.tree_of(build)


def calls(kernel, *without):
    """From each source file to the symbols that it takes from each other."""
    tree = build_without(kernel, *without)[1]
    objects = {Path(name).resolve().relative_to(tree.resolve())
               if Path(name).is_absolute() else Path(name)
               for name in (tree / "halffit.mod").read_text().split()}
    symbols = {
        str(file.with_suffix(".c")).replace("_main", ""): host.run(
            [kernel.build.tool_prefix + "nm", "-g", tree / file])
        for file in objects}
    home = {name: file for file, listing in symbols.items()
            for name in re.findall(r" [BDRT] (\w+)", listing)}
    graph = {file: defaultdict(set) for file in symbols}
    for file, listing in symbols.items():
        for name in home.keys() & re.findall(r" U (\w+)", listing):
            graph[file][home[name]].add(name)
    return graph


def feature_of(file):
    return next((name for name in FEATURES
                 if file.startswith(f"pool/{name}/")), None)


def test_calls_run_down(kernel):
    graph = calls(kernel)
    assert "hf_pool_get_stats" in graph["proc/proc.c"]["pool/stats.c"]
    assert [(file, callee) for file, callees in graph.items()
            for callee in callees if layer(callee) < layer(file)] == []


def test_a_feature_is_known_only_through_its_header(kernel):
    def header(feature):
        return f"pool/{feature}/{feature}.h"

    assert [(file, other) for file, others in includes(
                "halffit.c", "debugfs/*", "proc/*", "pool/**/*.[ch]").items()
            for other in others
            if feature_of(other) not in (None, feature_of(file))
            and other != header(feature_of(other))] == []
    assert [(file, name) for file, callees in calls(kernel).items()
            for callee, names in callees.items() for name in names
            if feature_of(callee) not in (None, feature_of(file))
            and f"{name}(" not in (
                host.ROOT / header(feature_of(callee))).read_text()] == []
    assert [file for file in host.ROOT.glob("pool/**/*.c")
            if re.search(r"(?m)^#\s*if.*(HF_WITH|CONFIG_HALFFIT_)",
                         file.read_text())] == []


def test_the_core_s_files_call_each_other_in_no_circle(kernel):
    graph = calls(kernel, *FEATURES)
    # An allocation is wrapped in some pools, and the wrapper then allocates.
    del graph["pool/alloc.c"]["pool/wrappers.c"]
    TopologicalSorter(graph).prepare()


def test_the_core_alone_needs_no_thread_shrinker_or_dma_api(kernel):
    def imports(*without):
        return set(re.findall(
            r" U (\w*(?:kthread|shrinker|dma_|iommu)\w*)",
            host.run([kernel.build.tool_prefix + "nm",
                      build_without(kernel, *without)[0]])))

    assert {"dma_alloc_attrs", "kthread_stop"} <= imports()
    assert imports(*FEATURES) == set()


@pytest.mark.kernels
@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_can_be_left_out_by_itself(kernel, feature):
    """A warning fails the build."""
    def exports(*without):
        return binary.load(build_without(kernel, *without)[0],
                           kernel.build.tool_prefix).exported

    assert "hf_pool_mmap" in exports()
    assert exports(feature) == exports()
    assert {file for file in calls(kernel, feature)
            if feature_of(file) == feature} <= {f"pool/{feature}/off.c"}


def test_every_function_can_be_found_by_its_name(kernel):
    text = "".join(file.read_text() for file in sources())
    written = set(re.findall(r"(\w+)\(", text))
    names = re.findall(r" [tT] (hf_\w+)", host.run(
        [kernel.build.tool_prefix + "nm", kernel.modules[0]]))
    assert "hf_free_slow" in names
    # The kernel's DEFINE_SHOW_ATTRIBUTE() makes those that open a file.
    assert [name for name in names
            if name not in written and not name.endswith("_open")] == []


def test_only_the_compat_header_tests_the_kernel_s_version():
    testing = [str(file.relative_to(host.ROOT)) for file in sources()
               if re.search("LINUX_VERSION|KERNEL_VERSION|HF_LINUX_FROM",
                            file.read_text())]
    assert testing == ["compat/compat.h"]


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
