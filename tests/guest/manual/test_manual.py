# SPDX-License-Identifier: GPL-2.0-only
"""The code that the README and docs/using.md show, taken from the pages."""

import re

from tools.harness import guest, host, modules

SCRIPT = """
[ ! -e /halffit.ko ] || insmod /halffit.ko
insmod /manual.ko
insmod /my_queue.ko
/peek 2
/peek 3 || echo refused
cd /sys/kernel/debug/halffit
for pool in *; do
    echo $pool $(grep -E '^(live_blocks|allocs|failures|bad_frees)' \\
        $pool/stats | cut -d' ' -f2)
done
"""

# Each pool's live blocks, allocations, failures and refused frees.
POOLS = ["default 0 3 0 0", "my-cmds 128 128 0 0", "my-control 320 320 1 0",
         "my-dma 1 1 0 0", "my-queue 0 1 0 0", "my-rx 86 86 0 0",
         "my-rx.1 0 1 0 0"]


def examples(language, file="docs/using.md"):
    page = (host.ROOT / file).read_text()
    return "".join(re.findall(rf"(?s)```{language}\n(.*?)```", page))


def test_every_example_builds_and_runs(kernel, tmp_path):
    """The build has W=1, so a function that nothing calls fails it too."""
    (tmp_path / "examples.h").write_text(examples("c"))
    (tmp_path / "readme.h").write_text(examples("c", "README.md"))
    (tmp_path / "examples.mk").write_text(examples("make"))
    # The page's Kbuild line is for the installed headers. The symbols come
    # from the harness's own build.
    (tmp_path / "Module.symvers").touch()
    host.run([host.ROOT / "tools/install.sh", "headers", tmp_path,
              tmp_path / "Module.symvers"])
    built = modules.build(
        kernel.build, ["tests/guest/manual"],
        [f"EXAMPLES={tmp_path}", f"HALFFIT={tmp_path}/halffit"])
    printed = guest.boot(kernel.build, SCRIPT,
                         [*built, kernel.program("peek")])
    assert printed == ["0 0", "refused", *POOLS]
