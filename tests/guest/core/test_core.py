# SPDX-License-Identifier: GPL-2.0-only
"""halffit without any of its options."""

from dataclasses import replace

import pytest

from tests.support import GUEST, note
from tools.harness import guest, modules

OPTIONS = tuple(f"CONFIG_HALFFIT_{name}=n"
                for name in ("GROWTH", "DMA", "MMAP", "DEBUG"))


def test_core_alone_serves_hard_interrupts_from_a_fixed_pool(kernel):
    if kernel.build.has("HALFFIT"):
        pytest.skip("this kernel has halffit built in")
    core = replace(kernel.build, options=OPTIONS)
    built = modules.build(core, ["tests/guest/core"])
    note(guest.boot(core, (GUEST / "core/core_alone.sh").read_text(),
                    [GUEST / "lib.sh", *built, kernel.program("peek")]))
