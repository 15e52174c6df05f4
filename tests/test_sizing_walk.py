# SPDX-License-Identifier: GPL-2.0-only
"""docs/sizing.md's walk, with the commands taken from the page itself."""

import re
import shlex
import shutil
import unittest
from dataclasses import replace

from tools.bench.pairs import files_sent
from tools.harness import guest, host

from . import declared, drivers
from .support import (hfsim, hfsim_json, in_guest, kernel_with_modules,
                      main_kernel, note, scratch_folder, stock_modules,
                      user_program)

PAGE = (host.ROOT / "docs/sizing.md").read_text()
BLOCKS = re.findall(r"(?s)```sh\n(.*?)```", PAGE)
TOOLS = ("ftrace", "trace-cmd", "perf")


def options_of_the_page():
    line = re.search(r"(?m)^build/hfsim size (--site .*) /tmp/capture", PAGE)
    return shlex.split(line[1].replace("my_driver", "legacy"))


def recipes(folder, kind, events, tools=TOOLS):
    for tool, recipe in zip(tools, BLOCKS[1:]):
        # busybox's shell prefers its own modprobe to the path's.
        (folder / f"{kind}.{tool}").write_text(
            events + recipe.replace("modprobe", "/bin/modprobe"))


def check_slab_capture(test, capture):
    sized = hfsim_json("size", *options_of_the_page(), input=capture)
    # The mempool's own two allocations are in it too.
    test.assertIn(sized["peak_live_bytes"], range(113200, 113500))
    test.assertFalse(sized["too_small"])


class Walk(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        host.need("linux-perf", "trace-cmd")
        name, owner = main_kernel(), unittest.TestCase()
        cls.addClassCleanup(owner.doCleanups)
        kernel, folder = kernel_with_modules(name)[0], scratch_folder(owner)
        if kernel.arch != host.ARCH:
            raise host.Unavailable("the guest runs the host's perf")
        for program in ("perf", "trace-cmd"):
            guest.add_program(folder, shutil.which(program))
        recipes(folder, "slab", BLOCKS[0])
        recipes(folder, "ported",
                re.search(r"`(events=.halffit.*?)`", PAGE)[1] + "\n")
        files, machine = [folder], guest.Machine(cpus=1, memory_mib=1024)
        if name != "own":
            recipes(folder, "dma", BLOCKS[4], ["ftrace"])
            files += [stock_modules(owner, kernel, ["nvme"], (),
                                    {"nvme": "sgl_threshold=0"}),
                      user_program(owner, name, "diskload")]
            machine = replace(drivers.machine(owner, name, "nvme", False),
                              cpus=1, parallel=False)
        cls.files = files_sent(in_guest(
            name, "capture.sh", machine, files,
            needs=("EVENT_TRACING", "PERF_EVENTS")))

    def test_each_tool_sees_all_of_the_driver(self):
        for tool in TOOLS:
            with self.subTest(tool):
                check_slab_capture(self, self.files[f"slab.{tool}"])

    def test_the_probes_see_all_of_a_real_dma_pool(self):
        if "pools" not in self.files:
            raise host.Unavailable("this needs Debian's NVMe driver")
        capture = self.files["dma.ftrace"]
        # A dma_pool never shrinks, so its blocks are its peak.
        blocks = int(re.search(rb"prp list page +0 +(\d+) 4096",
                               self.files["pools"])[1])
        sized = hfsim_json("size", "--margin=0", "--site", "dma_pool",
                           "--atomic", "--pool", "prp list page",
                           input=capture)
        self.assertGreater(blocks, 0)
        self.assertEqual(sized["peak_live_bytes"], 4096 * blocks)
        self.assertEqual(sized["classes"],
                         [{"size": 4096, "count": blocks, "align": 4096}])

    def test_a_wrapper_that_is_left_out_is_named(self):
        result = hfsim("size", "--site", "[legacy]",
                       input=self.files["slab.ftrace"])
        self.assertRegex(result.stdout, rb"peak_live_bytes +82000\n")
        self.assertRegex(result.stderr, b"wrappers .* --site mempool_")

    def test_the_printed_classes_compile_and_serve_the_capture(self):
        options = options_of_the_page()
        text = hfsim("size", "--margin", "0", *options,
                     input=self.files["slab.ftrace"]).stdout.decode()
        capacity, *rows = declared.run(
            self, re.search(r"(?s)/\*.*};\n", text)[0],
            hfsim("convert", *options, input=self.files["slab.ftrace"]).stdout,
            "echo 1 >replay; figure capacity; tail -n +2 $pool/classes")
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
                                   input=self.files[f"ported.{tool}"])
                self.assertGreater(sized["events"], 200)
                self.assertEqual(sized["events"],
                                 2 * int(self.files[f"allocs.{tool}"]))

    def test_the_kernel_agrees_on_the_smallest_pool(self):
        capture, folder = self.files["ported.ftrace"], scratch_folder(self)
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
