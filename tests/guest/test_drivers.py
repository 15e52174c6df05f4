# SPDX-License-Identifier: GPL-2.0-only
"""Linux's own drivers on halffit's dma_pool header, under load."""

import pytest

from tests.guest import drivers
from tests.support import ARM64, MAIN, on
from tools.harness import kernels

pytestmark = pytest.mark.alone

# The drivers' source is that of Debian's 6.12, whatever the main kernel is.
DEBIAN_RT = kernels.real_time()


@on(MAIN)
def test_nvme_driver_behind_an_iommu(kernel, tmp_path):
    drivers.run(tmp_path, kernel.name, "nvme")


@on(ARM64)
def test_nvme_driver(kernel, tmp_path):
    drivers.run(tmp_path, kernel.name, "nvme", without_iommu=True)


@on(DEBIAN_RT)
def test_xhci(kernel, tmp_path):
    drivers.run(tmp_path, kernel.name, "xhci")


@on(DEBIAN_RT)
def test_usb_core_and_four_controllers_on_fragmented_memory(kernel, tmp_path):
    drivers.run(tmp_path, kernel.name, "usb", fragmented=True)


@on(DEBIAN_RT)
def test_megaraid_sas(kernel, tmp_path):
    drivers.run(tmp_path, kernel.name, "megaraid")


@pytest.mark.parametrize("name", drivers.GUESTS)
@on(DEBIAN_RT, suite=pytest.mark.slow)
def test_memory_of_the_kernel_s_dma_pool(kernel, tmp_path, name):
    drivers.run(tmp_path, kernel.name, name, stock=True)
