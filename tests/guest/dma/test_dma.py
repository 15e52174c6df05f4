# SPDX-License-Identifier: GPL-2.0-only
"""DMA pools, their devices, and the header for dma_pool."""

from tests.support import (ARM64, MAIN, X86, X86_RT, in_guest, note, on,
                           pci_machine)


@on(X86_RT, ARM64)
def test_edu_device(kernel):
    kernel.run_with_edu("edu_sample.sh", iommu=False)


@on(X86_RT, ARM64)
def test_edu_device_behind_an_iommu(kernel):
    kernel.run_with_edu("edu_sample.sh", iommu=True)


@on(MAIN)
def test_edu_devices_that_share_a_line(kernel):
    kernel.skip_unless_x86()
    in_guest(kernel.name, "edu_sample.sh", pci_machine(
        kernel.name, False, "-device edu,addr=4 -device edu,addr=8",
        "pci=nomsi"), needs=["PCI"])


@on(X86_RT, ARM64)
def test_pool_outlives_its_device(kernel):
    kernel.run_with_edu("device_removed.sh", iommu=True)


@on(MAIN)
def test_device_that_is_bound_again(kernel):
    kernel.skip_unless_x86()
    kernel.run_with_edu("device_bound_again.sh", iommu=True)


@on(X86, ARM64)
def test_dma_pool_header_beside_the_kernel_s(kernel):
    note(kernel.run("header_beside_dma_pool.sh", cpus=1))


@on(MAIN)
def test_dma_pool_header_on_short_memory_with_lazy_rcu(kernel):
    kernel.skip_unless_x86()
    note(kernel.run("header_on_short_memory.sh", cpus=1, icount=True,
                    memory_mib=256,
                    command_line="rcu_nocbs=all rcutree.enable_rcu_lazy=1"))


@on(MAIN, slow=X86_RT)
def test_growth_with_gfp_noio_calls_the_dma_api_in_a_scope(kernel):
    kernel.skip_unless_x86()
    note(in_guest(kernel.name, "noio_scope.sh",
                  pci_machine(kernel.name, True, "-device edu"),
                  needs=["PCI", "IOMMU_API", "KPROBES"]))


@on(MAIN, slow=X86_RT)
def test_device_that_waits_holds_up_no_other_device(kernel):
    kernel.skip_unless_x86()
    kernel.run("unbind_during_growth.sh", cpus=1, icount=True)
