# SPDX-License-Identifier: GPL-2.0-only
"""Linux's own drivers, built unchanged from Debian's source on halffit."""

import shutil
from dataclasses import dataclass

from tools.harness import host, kernels, modules

from .support import (in_guest, kernel_with_modules, note, pci_machine,
                      scratch_folder, stock_modules, user_program)

USB_DISKS = ("usb_storage", "sd_mod")


@dataclass(frozen=True)
class Driver:
    folder: str
    kbuild: str
    modules: tuple  # to load, ours and Debian's
    controller: str  # QEMU's options
    disk: str  # and those for each disk, which is the drive d{n}
    disks: int
    heavy: str  # tasks for each disk, and KiB for each task
    throttle: str = ""


DRIVERS = {
    "nvme": Driver(
        "drivers/nvme/host", "obj-m := nvme.o\nnvme-y := pci.o", ("nvme",), "",
        "-device nvme,drive=d{n},serial={n}", 1, "56 4096",
        ",throttling.iops-write=100"),
    "xhci": Driver(
        "drivers/usb/host",
        "obj-m := xhci-hcd.o xhci-pci.o\nxhci-hcd-y := " + " ".join(
            f"xhci{part}.o" for part in "- -mem -ext-caps -ring -hub -dbg "
            "-trace -debugfs".split()).replace("-.", ".")
        + "\nxhci-hcd-$(CONFIG_USB_XHCI_DBGCAP) += xhci-dbgcap.o "
        "xhci-dbgtty.o",
        (*USB_DISKS, "xhci_pci"), "-device qemu-xhci,p2=15,p3=15",
        "-device usb-storage,drive=d{n}", 12, "2 1024"),
    "uhci": Driver(
        "drivers/usb/host", "obj-m := uhci-hcd.o", (*USB_DISKS, "uhci_hcd"),
        "-device ich9-usb-uhci1,id=u -device usb-hub,bus=u.0,port=1",
        "-device usb-storage,drive=d{n},bus=u.0,port=1.{n}", 6, "1 240"),
}


def build(kernel, name):
    """The driver's sources are copied under build/, and none is changed."""
    driver, folder = DRIVERS[name], modules.FROM_LINUX + name
    copy = modules.tree_of(kernel) / folder
    modules.build(kernel)
    if not (copy / "Kbuild").exists():
        shutil.copytree(kernels.source("6.12") / driver.folder, copy,
                        dirs_exist_ok=True)
    (copy / "Kbuild").write_text(
        f"{driver.kbuild}\nccflags-y := -I$(src) -I$(HALFFIT) "
        "-include $(HALFFIT)/samples/halffit_dma_pool.h\n")
    built = modules.build(kernel, [folder])[1:]
    imports = host.run([kernel.tool_prefix + "nm", "-u", *built])
    if "hf_pool_dma_alloc" not in imports or " dma_pool_" in imports:
        raise AssertionError(f"{name} does not use halffit:\n{imports}")
    return built


def machine(test, kernel_name, name, iommu):
    driver, hardware = DRIVERS[name], DRIVERS[name].controller
    for n in range(1, driver.disks + 1):
        image = scratch_folder(test) / "disk"
        with image.open("wb") as file:
            file.truncate(256 << 20)
        hardware += (f" -drive file={image},format=raw,if=none,id=d{n}"
                     f"{driver.throttle} " + driver.disk.format(n=n))
    return pci_machine(kernel_name, iommu, hardware, memory_mib=1024,
                       parallel=True)


def run(test, kernel_name, name, iommu=False):
    if kernel_name == "own":
        raise host.Unavailable("the drivers' source is that of Debian's 6.12")
    kernel, driver = kernel_with_modules(kernel_name)[0], DRIVERS[name]
    folder = stock_modules(test, kernel, driver.modules, build(kernel, name),
                           {"nvme": "sgl_threshold=0",
                            "usb_storage": "delay_use=0"})
    (folder / "disks").write_text(str(driver.disks))
    (folder / "heavy").write_text(driver.heavy)
    note(f"{name}: {line}" for line in in_guest(
        kernel_name, "drivers.sh", machine(test, kernel_name, name, iommu),
        [folder, user_program(test, kernel_name, "diskload")]))
