# SPDX-License-Identifier: GPL-2.0-only
"""docs/sizing.md's walk, with the commands taken from the page itself."""

import re
import shlex
import shutil
import tempfile
import unittest
from pathlib import Path

from tools.bench.pairs import files_sent
from tools.harness import guest, host, modules

from .support import (hfsim, hfsim_json, in_guest, kernel_with_modules,
                      main_kernel, note, scratch_folder)

PAGE = (host.ROOT / "docs/sizing.md").read_text()
TOOLS = ("ftrace", "trace-cmd", "perf")
REPLAY = """
insmod /halffit.ko 2>/dev/null || true
insmod /declared.ko
for file in /*.ops; do
    while read -r op; do
        echo "$op" >/sys/module/declared/parameters/do
    done <$file
done
sed -n 's/^capacity //p' /sys/kernel/debug/halffit/my-pool/stats
tail -n +2 /sys/kernel/debug/halffit/my-pool/classes
"""


def options_of_the_page():
    line = re.search(r"(?m)^build/hfsim size (--site .*) /tmp/capture", PAGE)
    return shlex.split(line[1].replace("my_driver", "legacy"))


class Walk(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        host.need("linux-perf", "trace-cmd")
        events, *recipes = re.findall(r"```sh\n(.*?)```", PAGE, re.S)[:4]
        ported = re.search(r"`(events=.halffit.*?)`", PAGE)[1] + "\n"
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            for program in ("perf", "trace-cmd"):
                guest.add_program(folder, shutil.which(program))
            for tool, recipe in zip(TOOLS, recipes):
                # busybox's shell prefers its own modprobe to the path's.
                recipe = recipe.replace("modprobe", "/bin/modprobe")
                (folder / f"recipe.{tool}").write_text(events + recipe)
                (folder / f"ported.{tool}").write_text(ported + recipe)
            lines = in_guest(main_kernel(), "capture.sh",
                             guest.Machine(cpus=1, memory_mib=1024), [folder],
                             needs=("EVENT_TRACING", "PERF_EVENTS"))
        cls.files = files_sent(lines)

    def test_each_tool_sees_all_of_the_driver(self):
        for tool in TOOLS:
            with self.subTest(tool):
                sized = hfsim_json("size", *options_of_the_page(),
                                   input=self.files[tool])
                # The mempool's own two allocations are in it too.
                self.assertIn(sized["peak_live_bytes"], range(113200, 113500))
                self.assertEqual(sized["skipped_malformed"], 0)
                self.assertEqual(sized["lost_events"], 0)

    def test_a_wrapper_that_is_left_out_is_named(self):
        result = hfsim("size", "--site", "[legacy]",
                       input=self.files["ftrace"])
        self.assertRegex(result.stdout, rb"peak_live_bytes +82000\n")
        self.assertRegex(result.stderr, b"wrappers .* --site mempool_")

    def test_the_printed_classes_compile_and_serve_the_capture(self):
        options, folder = options_of_the_page(), scratch_folder(self)
        text = hfsim("size", "--margin", "0", *options,
                     input=self.files["ftrace"]).stdout.decode()
        (folder / "classes.h").write_text(re.search(r"(?s)/\*.*};\n", text)[0])
        (folder / "capture.ops").write_bytes(
            hfsim("convert", *options, input=self.files["ftrace"]).stdout)
        kernel, _ = kernel_with_modules(main_kernel())
        built = modules.build(kernel, ["tests/declared"],
                              [f"HFSIM_OUTPUT={folder}"])
        capacity, *rows = guest.boot(kernel, REPLAY,
                                     [*built, folder / "capture.ops"])
        slots = sum(int(row.split()[0]) * int(row.split()[1]) for row in rows)
        self.assertEqual(int(capacity) + 32 - slots,
                         int(re.search(r"spare_room +(\d+)", text)[1]))
        self.assertGreater(len(rows), 8)
        for _, count, _, peak, full in map(str.split, rows):
            self.assertEqual((peak, full), (count, "0"))

    def test_each_tool_sees_all_of_a_pool(self):
        for tool in TOOLS:
            with self.subTest(tool):
                sized = hfsim_json("size", "--pool", "default",
                                   input=self.files[f"ported-{tool}"])
                self.assertGreater(sized["events"], 200)
                self.assertEqual(sized["events"],
                                 2 * int(self.files[f"allocs-{tool}"]))

    def test_the_kernel_agrees_on_the_smallest_pool(self):
        capture, folder = self.files["ported-ftrace"], scratch_folder(self)
        ours, sizes = ("--pool", "sample"), []
        for more, parameter in (((), ""), (("--debug",), "debug=1")):
            size = hfsim_json("size", *ours, *more,
                              input=capture)["smallest_pool"]
            advice = hfsim("size", *ours, *more, input=capture).stdout.decode()
            sizes += [advice.splitlines()[-1], f"{parameter} pool_size={size}",
                      f"{parameter} pool_size={int(size / 1.004) - 16}"]
        (folder / "sizes").write_text("\n".join(sizes) + "\n")
        (folder / "capture.ops").write_bytes(
            hfsim("convert", *ours, input=capture).stdout)
        results = in_guest(main_kernel(), "replay.sh", files=[folder])
        note(f"{size}: {result}" for size, result in zip(sizes, results))
        self.assertEqual([result.split()[-1] for result in results],
                         ["0", "0", "1"] * 2)
