# SPDX-License-Identifier: GPL-2.0-only
"""The memory that Linux's own drivers take from the kernel's dma_pool, under
the loads that the tests give them on halffit's header."""

import importlib
import sys
import tempfile
from pathlib import Path

from ..harness import host, kernels

# The python3 on the path may be a private build, which does not look here.
_DEBIAN_PACKAGES = "/usr/lib/python3/dist-packages"


def stock_memory() -> None:
    # The tests' helpers import pytest, which no other part needs.
    host.need("python3-pytest")
    sys.path.append(_DEBIAN_PACKAGES)
    try:
        drivers = importlib.import_module("tests.guest.drivers")
    except ModuleNotFoundError as error:
        raise host.Unavailable(f"this needs {error.name}") from error
    notes = importlib.import_module("tests.support").notes
    for name in drivers.GUESTS:
        host.say(f"Running {name} on the kernel's dma_pool ...")
        with tempfile.TemporaryDirectory(prefix="halffit-") as folder:
            drivers.run(Path(folder), kernels.real_time(), name, stock=True)
    print("\nLinux's own drivers on the kernel's dma_pool, after a heavy load")
    print(*notes, sep="\n")
