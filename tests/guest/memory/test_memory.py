# SPDX-License-Identifier: GPL-2.0-only
"""Where a region's memory comes from, and what a pool leaves to others."""

import pytest

from tests.support import MAIN, X86, X86_RT, note, on, stock_modules


@on(X86)
def test_creation_reclaims_and_takes_only_its_size(kernel):
    kernel.run("creation_reclaims.sh", kernel.program("hoard"), cpus=1)


@on(X86_RT)
def test_too_little_memory_harms_nobody(kernel, tmp_path):
    zram = stock_modules(tmp_path, kernel.build, ["lzo_rle", "lz4", "zram"])
    kernel.run("too_little_memory.sh", kernel.program("killed"), zram,
               command_line="movablecore=256M")


@on(MAIN)
def test_growth_on_memory_that_is_in_single_pages(kernel):
    note(kernel.run("single_pages.sh", cpus=1, memory_mib=384))


@on(X86_RT)
def test_memory_is_on_the_numa_node_of_its_user(kernel):
    kernel.skip_unless_x86()
    kernel.run("numa_nodes.sh", needs=["NUMA"], hardware=" ".join(
        f"-smp 2,sockets=2 -object memory-backend-ram,id=m{n},size=256M "
        f"-numa node,memdev=m{n},cpus={n}" for n in (0, 1)))


@on(MAIN)
def test_creation_under_a_memory_policy(kernel):
    kernel.skip_unless_x86()
    kernel.run("memory_policy.sh", kernel.program("bound"), needs=["NUMA"],
               hardware="-smp 2,sockets=2 " + " ".join(
                   f"-object memory-backend-ram,id=m{n},size={mib}M "
                   f"-numa node,memdev=m{n},cpus={n}"
                   for n, mib in enumerate((448, 64))))


@on(MAIN, slow=X86)
def test_background_growth_stays_above_the_min_watermark(kernel):
    note(kernel.run("watermarks.sh", kernel.program("hoard"), cpus=1,
                    icount=True, memory_mib=2048,
                    command_line="init_on_alloc=0"))


@on("6.12-arm64-16k", suite=pytest.mark.slow)
def test_pages_of_16_kib(kernel):
    kernel.run("pages_of_16k.sh", kernel.program("peek"),
               needs=["ARM64_16K_PAGES"])
