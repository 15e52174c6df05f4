# SPDX-License-Identifier: GPL-2.0-only
"""docs/sizing.md's walk: capture the sample, size it, and replay it."""

import base64
import gzip
import tempfile
import unittest
from pathlib import Path

from tools.harness import guest, host

from .support import hfsim, hfsim_json, in_guest, note, scratch_folder


class Walk(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        host.need("linux-perf", "trace-cmd")
        with tempfile.TemporaryDirectory() as tools:
            for program in ("/usr/bin/perf", "/usr/bin/trace-cmd"):
                guest.add_program(Path(tools), program)
            lines = in_guest("6.12", "capture.sh",
                             guest.Machine(cpus=1, memory_mib=1024),
                             [Path(tools)])
        parts = (part.split("\n", 1)
                 for part in "\n".join(lines).split("@file ")[1:])
        cls.files = {name: gzip.decompress(base64.b64decode(text))
                     for name, text in parts}

    def test_the_kernel_agrees_with_hfsim(self):
        capture, allocs = self.files["ftrace"], int(self.files["allocs"])
        sized = hfsim_json("size", input=capture)
        self.assertGreater(allocs, 100)
        self.assertEqual((sized["events"], sized["skipped"]), (2 * allocs, 0))

        advice = hfsim("size", input=capture).stdout.split()[-1].decode()
        folder = scratch_folder(self)
        (folder / "capture.ops").write_bytes(
            hfsim("convert", input=capture).stdout)
        (folder / "sizes").write_text(
            f"{advice}\npool_size={sized['smallest_pool']}\n"
            f"pool_size={int(sized['smallest_pool'] / 1.004) - 16}\n")
        advised, smallest, too_small = in_guest("6.12", "replay.sh",
                                                files=[folder])
        note([f"{advice}: {advised}"])
        self.assertEqual(advised, f"allocs {allocs} failures 0")
        self.assertEqual(smallest, advised)
        self.assertRegex(too_small, "failures 1$")

    def test_perf_and_trace_cmd(self):
        for tool in ("perf", "trace-cmd"):
            capture = self.files[tool]
            with self.subTest(tool):
                ours = hfsim_json("size", "--pool", "default", input=capture)
                self.assertGreater(ours["events"], 200)
                self.assertEqual(ours["events"], capture.count(b"hf_pool_"))
                self.assertLessEqual(ours["max_size"], 1516)
                both = hfsim_json("size", input=capture)
                self.assertGreater(both["events"], ours["events"] + 20)
                self.assertEqual(both["skipped_malformed"], 0)
