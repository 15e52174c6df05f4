# SPDX-License-Identifier: GPL-2.0-only
"""Run "hfsim size" with a terminal as its output."""

import os
import subprocess

from tests.support import program
from tools.harness import host


def on_a_terminal(folder, trace, *options):
    (folder / "trace").write_bytes(trace)
    ours, theirs = os.openpty()
    try:
        subprocess.run(
            [program("hfsim-checked"), "size", *options, folder / "trace"],
            stdout=theirs, env=host.ENV, check=True)
        os.write(theirs, b"@end")
        text = b""
        while not text.endswith(b"@end"):
            text += os.read(ours, 4096)
    finally:
        os.close(ours)
        os.close(theirs)
    return text.removesuffix(b"@end").decode().replace("\r", "")
