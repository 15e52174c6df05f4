# SPDX-License-Identifier: GPL-2.0-only
"""Linux's own drivers on halffit's dma_pool header, under load."""

import pytest

from tests.guest import drivers
from tests.support import ARM64, MAIN, note, on, stock_modules
from tools.harness import host, kernels

pytestmark = pytest.mark.alone

# The drivers' source is that of Debian's 6.12, whatever the main kernel is.
DEBIAN_RT = kernels.real_time()


@on(MAIN)
def test_nvme_driver_behind_an_iommu(kernel, tmp_path):
    drivers.run(tmp_path, kernel.name, "nvme")


@on(slow=ARM64)
def test_nvme_driver(kernel, tmp_path):
    drivers.run(tmp_path, kernel.name, "nvme", without_iommu=True)


@on(DEBIAN_RT)
def test_xhci(kernel, tmp_path):
    drivers.run(tmp_path, kernel.name, "xhci")


@on(slow=[DEBIAN_RT])
def test_usb_core_and_four_controllers_on_short_memory(kernel, tmp_path):
    drivers.run(tmp_path, kernel.name, "usb", fragmented=True, leave_kib=8000)


@on(slow=[DEBIAN_RT])
def test_nvme_driver_on_short_memory(kernel, tmp_path):
    drivers.run(tmp_path, kernel.name, "nvme", fragmented=True,
                leave_kib=32000)


@on(ARM64)
def test_usb_storage_writes_back_while_cma_is_busy(kernel, tmp_path):
    host.need("e2fsprogs")
    disk = tmp_path / "disk"
    host.run(["/sbin/mkfs.ext4", "-q", "-E", "lazy_itable_init=0", disk,
              "128M"])
    files = stock_modules(
        tmp_path, kernel.build,
        ["crc32c_generic", "ext4", *drivers.USB_DISKS, "ehci_pci"],
        [drivers.build(kernel.build, "ehci-hcd")],
        {"usb_storage": "delay_use=0"})
    note(kernel.run(
        "writeback_beside_cma.sh", files, kernel.program("fifo"),
        needs=["DMA_CMA"], memory_mib=384,
        hardware=f"-device usb-ehci -drive file={disk},format=raw,if=none,"
        "id=disk -device usb-storage,drive=disk"))


@on(DEBIAN_RT)
def test_ipmi_loses_no_message_of_a_burst(kernel, tmp_path):
    kernel.skip_unless_x86()
    files = stock_modules(
        tmp_path, kernel.build, ["ipmi_devintf", "ipmi_si"],
        [drivers.build_ported_ipmi(kernel.build)],
        {"ipmi_msghandler": "max_msgs_per_user=2000"})
    note(kernel.run(
        "ipmi_burst.sh", files, kernel.program("ipmiburst"), cpus=1,
        hardware="-device ipmi-bmc-sim,id=bmc0 "
        "-device isa-ipmi-kcs,bmc=bmc0,irq=5"))


@on(DEBIAN_RT)
def test_megaraid_sas(kernel, tmp_path):
    drivers.run(tmp_path, kernel.name, "megaraid")
