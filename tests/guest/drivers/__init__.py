# SPDX-License-Identifier: GPL-2.0-only
"""Linux's own drivers, built unchanged from Debian's source on halffit."""

import re
import shutil
from dataclasses import dataclass

from tests.support import (in_guest, kernel_with_modules, new_folder, note,
                           pci_machine, stock_modules, user_program)
from tools.harness import host, kernels, modules

# For each module, its folder in Linux, and the files that get the header.
SOURCES = {
    "nvme": ("drivers/nvme/host", "pci"),
    "usbcore": ("drivers/usb/core", "buffer"),
    "xhci-hcd": ("drivers/usb/host", "xhci-mem"),
    "ehci-hcd": ("drivers/usb/host", "ehci-hcd"),
    "ohci-hcd": ("drivers/usb/host", "ohci-hcd"),
    "uhci-hcd": ("drivers/usb/host", "uhci-hcd"),
    "megaraid_sas": ("drivers/scsi/megaraid",
                     "megaraid_sas_base megaraid_sas_fusion"),
}
USB_DISKS = ("usb_storage", "sd_mod")


@dataclass(frozen=True)
class Guest:
    ours: tuple  # of SOURCES; every other module is Debian's own
    load: tuple
    controllers: str  # QEMU's options
    disks: tuple  # and those for each disk, which is the drive d{n}
    heavy: str  # tasks for each disk, and KiB for each task
    most_kib: int  # of regions in all, unless nearly that much is live
    throttle: str = ""
    # An IOMMU changes the size of NVMe's commands, so the runs on halffit and
    # on the kernel's dma_pool must agree on it.
    iommu: bool = False


GUESTS = {
    "nvme": Guest(
        ("nvme",), ("nvme",), "", ("-device nvme,drive=d{n},serial={n}",),
        "56 4096", 1024, throttle=",throttling.iops-write=100", iommu=True),
    "xhci": Guest(
        ("xhci-hcd",), (*USB_DISKS, "xhci_pci"),
        "-device qemu-xhci,p2=15,p3=15",
        ("-device usb-storage,drive=d{n}",) * 12, "2 1024", 1024),
    "usb": Guest(
        ("usbcore", "xhci-hcd", "ehci-hcd", "ohci-hcd", "uhci-hcd"),
        (*USB_DISKS, "xhci_pci", "ehci_pci", "ohci_pci", "uhci_hcd"),
        "-device qemu-xhci,id=u1 -device usb-ehci,id=u2 "
        "-device pci-ohci,id=u3 -device ich9-usb-uhci1,id=u4",
        ("-device usb-storage,drive=d{n},bus=u{n}.0",) * 4, "1 240", 400),
    "megaraid": Guest(
        ("megaraid_sas",), ("sd_mod", "megaraid_sas"), "-device megasas-gen2",
        ("-device scsi-hd,drive=d{n}",), "8 1024", 4096),
}


def build_copy(kernel, name, source, flags, change=lambda copy: None):
    """Build one module from a copy of its folder in Linux, under build/."""
    folder = modules.FROM_LINUX + name
    copy = modules.tree_of(kernel) / folder
    modules.build(kernel)
    if not (copy / "Kbuild").exists():
        shutil.copytree(kernels.source("6.12") / source, copy,
                        dirs_exist_ok=True)
        change(copy)
    (copy / "Kbuild").write_text(
        f"include $(src)/Makefile\nobj-y :=\nobj-m := {name}.o\n{flags}")
    built, = modules.build(kernel, [folder])[1:]
    return built


def build_ported_ipmi(kernel):
    """ipmi_msghandler, with its two kinds of message in the default pool."""
    def port(copy):
        file = copy / "ipmi_msghandler.c"
        text, allocs = re.subn(
            r"kmalloc\((sizeof\(struct ipmi_(?:smi|recv)_msg\)), GFP_ATOMIC",
            r"hf_pool_alloc_or_grow(hf_pool_default(), \1, 0, GFP_ATOMIC",
            file.read_text())
        text, frees = re.subn(r"kfree\(msg\)",
                              "hf_pool_free(hf_pool_default(), msg)", text)
        assert (allocs, frees) == (2, 2)
        file.write_text(text)

    return build_copy(kernel, "ipmi_msghandler", "drivers/char/ipmi",
                      "ccflags-y += -include $(HALFFIT)/halffit.h\n", port)


def build(kernel, name):
    """The driver on the dma_pool header. None of its files is changed."""
    source, files = SOURCES[name]
    built = build_copy(kernel, name, source, "".join(
        f"CFLAGS_{file}.o += -Werror -I$(HALFFIT) "
        "-include $(HALFFIT)/include/halffit_dma_pool.h\n"
        for file in files.split()))
    imports = host.run([kernel.tool_prefix + "nm", "-u", built])
    if "hf_pool_" not in imports or re.search(r" dmam?_pool_", imports):
        raise AssertionError(f"{name} does not use halffit:\n{imports}")
    return built


def machine(folder, kernel_name, name, iommu):
    hardware = GUESTS[name].controllers
    for n, disk in enumerate(GUESTS[name].disks, 1):
        image = new_folder(folder) / "disk"
        with image.open("wb") as file:
            file.truncate(256 << 20)
        hardware += (f" -drive file={image},format=raw,if=none,id=d{n}"
                     f"{GUESTS[name].throttle} " + disk.format(n=n))
    return pci_machine(kernel_name, iommu, hardware, memory_mib=1024,
                       parallel=True)


def run(folder, kernel_name, name, *, fragmented=False, stock=False,
        without_iommu=False, leave_kib=0):
    """With `stock`, the drivers are Debian's, on the kernel's dma_pool. With
    `leave_kib`, only that much of the fragmented memory is available."""
    if kernel_name == "own":
        raise host.Unavailable("the drivers' source is that of Debian's 6.12")
    kernel, guest = kernel_with_modules(kernel_name)[0], GUESTS[name]
    ours = [] if stock else [build(kernel, module) for module in guest.ours]
    files = stock_modules(folder, kernel, guest.load, ours,
                          {"nvme": "sgl_threshold=0",
                           "usb_storage": "delay_use=0"})
    (files / "settings").write_text(
        f"disks={len(guest.disks)} heavy='{guest.heavy}' stock={stock:d} "
        f"most_kib={guest.most_kib} fragmented={fragmented:d} "
        f"leave_kib={leave_kib}\n")
    iommu = guest.iommu and not without_iommu
    note(f"{name}: {line}" for line in in_guest(
        kernel_name, "disk_load.sh", machine(folder, kernel_name, name, iommu),
        [files, user_program(folder, kernel_name, "diskload")]))
