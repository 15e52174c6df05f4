# SPDX-License-Identifier: GPL-2.0-only
"""Blocks that user space maps or pins."""

from tests.support import ARM64, MAIN, X86_RT, note, on


@on(X86_RT, ARM64)
def test_mmap_and_alignment_behind_an_iommu(kernel):
    kernel.run_with_edu("mapped_blocks.sh", kernel.program("peek"), iommu=True)


@on(MAIN)
def test_mmap_without_an_iommu(kernel):
    kernel.run_with_edu("mapped_blocks.sh", kernel.program("peek"),
                        iommu=False)


@on(X86_RT, ARM64)
def test_pinned_block_gets_no_new_owner(kernel):
    note(kernel.run_with_edu("pinned_blocks.sh", kernel.program("pin"),
                             kernel.program("peek"), iommu=True))


@on(X86_RT)
def test_regions_from_atomic_growth_are_mapped_and_pinned(kernel):
    kernel.run("regions_of_atomic_growth.sh", kernel.program("pin"),
               kernel.program("peek"))
