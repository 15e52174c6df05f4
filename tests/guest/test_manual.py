# SPDX-License-Identifier: GPL-2.0-only
"""The functions that docs/using.md shows, taken from the page itself."""

import re

from tools.harness import guest, host, modules

SCRIPT = """
[ ! -e /halffit.ko ] || insmod /halffit.ko
insmod /manual.ko
/peek 2
/peek 3 || echo refused
grep -E '^(allocs|live_blocks|bad_frees)' \\
    /sys/kernel/debug/halffit/default/stats
"""


def test_mmap_and_freeing_at_the_end_of_a_scope(kernel, tmp_path):
    page = (host.ROOT / "docs/using.md").read_text()
    (tmp_path / "examples.h").write_text("".join(
        block for block in re.findall(r"(?s)```c\n(.*?)```", page)
        if "static int" in block))
    built = modules.build(kernel.build, ["tests/guest/manual"],
                          [f"EXAMPLES={tmp_path}"])
    printed = guest.boot(kernel.build, SCRIPT,
                         [*built, kernel.program("peek")])
    assert printed == ["0 0", "refused", "live_blocks 0", "allocs 3",
                       "bad_frees 0"]
