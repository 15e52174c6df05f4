# SPDX-License-Identifier: GPL-2.0-only
"""The pool that "hfsim size" prints, and what the module makes of it."""

import os
import re
import subprocess
import unittest

from tools.bench.churn import SPREAD, as_text, churn
from tools.bench.measure import trace_file
from tools.harness import host

from . import declared
from .support import hfsim, hfsim_json, program, scratch_folder

TRACE = "".join(f"a {n} 1000 64\n" for n in range(8)).encode()
LOADS = ("declared_pool", "declared_pool_2x", "declared_pool_10x")


def fields(*options, trace=TRACE):
    text = hfsim_json("size", *options, input=trace)["declaration"]
    return dict(re.findall(r"(?m)^\t\.(\w+) = (.*?),", text))


class InAGuest(unittest.TestCase):
    def compare(self, trace, *options):
        sized = hfsim_json("size", *options, input=trace)
        lines = declared.run(
            self, sized["declaration"],
            hfsim("convert", input=trace).stdout, """
            taskset -p 1 $$ >/dev/null
            for copies in 1 2 10; do
                echo $copies >replay
                figure region_bytes
            done
            echo 1 >more_flags
            echo 0 >replay""")
        self.assertEqual([*map(int, lines)], [sized[key] for key in LOADS])
        self.assertLess(sized[LOADS[0]], sized[LOADS[1]])

    def test_region_bytes_on_the_trace_of_a_booting_kernel(self):
        self.compare(trace_file().read_bytes())

    def test_region_bytes_of_a_per_cpu_pool(self):
        self.compare(as_text(churn(1, 2000, 200, SPREAD[3])), "--cpus=2")


class Text(unittest.TestCase):
    def test_it_has_no_size_that_a_count_or_a_flag_would_outdate(self):
        for options, flags in (([], ""), (["--debug"], " | HF_POOL_DEBUG")):
            self.assertEqual(fields(*options), {
                "name": '"my-pool"', "flags": "HF_POOL_GUARANTEED" + flags,
                "classes": "classes", "nr_classes": "ARRAY_SIZE(classes)",
                "spare_bytes": "2640", "max_bytes": str(64 << 20),
                "reserve_percent": "20"})
        self.assertEqual(fields(trace=b"a 1 700\n")["spare_bytes"], "0")

    def test_the_reserve_is_the_margin(self):
        self.assertEqual(fields("--margin=100")["reserve_percent"], "50")
        self.assertEqual(fields("--margin=0")["reserve_percent"], "1")
        many = "".join(f"a {n} 8\n" for n in range(100)).encode()
        self.assertNotIn("max_bytes", fields("--margin=0", trace=many))

    def test_cpus_gives_a_per_cpu_pool(self):
        found = fields("--cpus=4")
        self.assertEqual(found["flags"], "HF_POOL_PERCPU")
        self.assertGreater(int(found["size"]), 4 * 8 * 1024)

    def test_what_no_class_serves_gets_a_plain_pool(self):
        self.assertEqual(set(fields(trace=b"a 1 9 8192\n")),
                         {"name", "size", "max_bytes", "reserve_percent"})

    def test_aligned_requests_are_no_cause_for_words(self):
        self.assertEqual(hfsim("size", input=TRACE).stderr, b"")

    def on_a_terminal(self, *options):
        file = scratch_folder(self) / "trace"
        file.write_bytes(TRACE)
        ours, theirs = os.openpty()
        self.addCleanup(os.close, ours)
        self.addCleanup(os.close, theirs)
        subprocess.run([program("hfsim-checked"), "size", *options, file],
                       stdout=theirs, env=host.ENV, check=True)
        os.write(theirs, b"@end")
        text = b""
        while not text.endswith(b"@end"):
            text += os.read(ours, 4096)
        return text.removesuffix(b"@end").decode().replace("\r", "")

    def test_a_terminal_gets_the_answer_and_one_thing_to_paste(self):
        words, source = self.on_a_terminal().split("\n\n", 1)
        self.assertRegex(words, r"^In 8 events, at most 8000 bytes were in use"
                         r" at once.\n.* 13 KiB, which is 1.6 times")
        self.assertEqual(len(words.splitlines()), 5)
        self.assertEqual(source,
                         hfsim_json("size", input=TRACE)["declaration"])

    def test_all_shows_on_a_terminal_what_a_pipe_gets(self):
        piped = hfsim("size", input=TRACE).stdout.decode()
        self.assertEqual(self.on_a_terminal("--all"), piped)
        self.assertRegex(piped, r"(?s)^events +8\n.*\npool_size=\d+K\n$")
