# SPDX-License-Identifier: GPL-2.0-only
"""The functions that docs/using.md shows, taken from the page itself."""

import re
import unittest

from tools.harness import guest, host, modules

from .support import (kernel_with_modules, main_kernel, scratch_folder,
                      user_program)

SCRIPT = """
insmod /halffit.ko 2>/dev/null || true
insmod /manual.ko
/peek 2
/peek 3 || echo refused
grep -E '^(allocs|live_blocks|bad_frees)' \\
    /sys/kernel/debug/halffit/default/stats
"""


class Examples(unittest.TestCase):
    def test_mmap_and_freeing_at_the_end_of_a_scope(self):
        page = (host.ROOT / "docs/using.md").read_text()
        folder, name = scratch_folder(self), main_kernel()
        (folder / "examples.h").write_text("".join(
            block for block in re.findall(r"(?s)```c\n(.*?)```", page)
            if "static int" in block))
        kernel = kernel_with_modules(name)[0]
        built = modules.build(kernel, ["tests/manual"], [f"EXAMPLES={folder}"])
        self.assertEqual(
            guest.boot(kernel, SCRIPT,
                       [*built, user_program(self, name, "peek")]),
            ["0 0", "refused", "live_blocks 0", "allocs 3", "bad_frees 0"])
