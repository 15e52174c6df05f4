# SPDX-License-Identifier: GPL-2.0-only
"""How hfsim reads users' files."""

import unittest

from tools.harness import host

from .support import hfsim, hfsim_json, program, scratch_folder

FTRACE = "{task}-42  [001] d.h1.  12.345678: {event}: {fields}\n"
TRACE_CMD = "{task}-42  [001]  12.345678: {event}:     (f+0x1) {fields}\n"
PERF = "{task}  42 [001]  12.345678: kmem:{event}: {fields}\n"


def kmalloc(ptr, size, site="f+0x1/0x9", form=FTRACE, task="sh"):
    return form.format(task=task, event="kmalloc", fields=(
        f"call_site={site} ptr={ptr} bytes_req={size} bytes_alloc=4096 "
        "gfp_flags=GFP_KERNEL node=-1 accounted=false"))


def kfree(ptr, form=FTRACE, task="sh"):
    return form.format(task=task, event="kfree",
                       fields=f"call_site=g+0x2/0x9 ptr={ptr}")


def ours(event, fields, pool="rx ring"):
    return FTRACE.format(task="sh", event=f"hf_pool_{event}", fields=(
        f"call_site=f+0x1/0x9 [mod] {fields} pool={pool}"))


A, B, C = "ffff888000001000", "ffff888000002000", "ffff888000003000"


def capture(**style):
    """Four events, with a peak of 1,500 bytes."""
    return (kmalloc(A, 1000, **style) + kmalloc(B, 500, **style)
            + kfree(A, **style) + kmalloc(C, 700, **style))


class Captures(unittest.TestCase):
    def read(self, text, *options, says="", **expected):
        data = text.encode()
        result = hfsim_json("size", *options, input=data)
        self.assertEqual({key: result[key] for key in expected}, expected)
        self.assertIn(says,
                      hfsim("size", *options, input=data).stderr.decode())

    def refused(self, data, message, *arguments):
        result = hfsim(*(arguments or ["size"]), input=data)
        self.assertEqual((result.returncode, result.stdout), (1, b""))
        self.assertRegex(result.stderr.decode(), message)

    def test_forms_that_mean_the_same(self):
        ops = "a 0 1000\na 7 500\nf 0\na 0 700\n"
        for text in (
                capture(), capture(form=TRACE_CMD), capture(form=PERF), ops,
                capture(task="Web Content"), capture(task="a kfree: b"),
                capture(task="call_site=x"), capture(form=PERF, task="f"),
                capture().replace("ptr=", "ptr=0x"),
                capture().replace("\n", "\r\n"), ops.replace("\n", "\r"),
                "\ufeff" + capture(), "\ufeff" + ops, ops.replace(" ", "\t"),
                "# tracer: nop\n\n" + capture()):
            with self.subTest(text):
                self.read(text, events=4, skipped=0, peak_live_bytes=1500,
                          min_size=500, max_size=1000)

    def test_utf_16(self):
        for encoding in ("utf-16-le", "utf-16-be"):
            data = ("\ufeff" + capture(task="\u010a")).encode(encoding)
            result = hfsim_json("size", input=data)
            self.assertEqual((result["events"], result["skipped"]), (4, 0))

    def test_frees_of_nothing(self):
        nulls = ("0000000000000000", "(nil)", "0x0", "0000000000000010")
        self.read(capture() + "".join(map(kfree, nulls)) + kfree("beef"),
                  events=4, skipped_null_free=4, skipped_unknown_free=1,
                  says="skipped 4 lines, from line 5: a free of NULL")

    def test_address_allocated_twice(self):
        self.read(kmalloc(A, 1000) + kmalloc(A, 600), peak_live_bytes=1000,
                  allocated_twice=1, says="allocated twice")

    def test_failed_and_empty_requests(self):
        self.read(capture() + kmalloc("0" * 16, 9000) + kmalloc("10", 0),
                  max_size=1000, skipped_failed=1, skipped_size_zero=1)

    def test_lost_events(self):
        for line in ("CPU:1 [LOST 12 EVENTS]", "CPU:0 [12 EVENTS DROPPED]",
                     "sh 1 [000] 1.0: PERF_RECORD_LOST lost 12",
                     "# entries-in-buffer/entries-written: 4/16   #P:2"):
            with self.subTest(line):
                self.read(line + "\n" + capture(), lost_events=12, events=4,
                          says="lost 12 or more events")

    def test_hashed_pointers(self):
        self.read(capture().replace("ffff8880", "00000000"), says="hashed",
                  peak_live_bytes=1500)

    def test_hidden_pointers(self):
        hidden = kmalloc("(____ptrval____)", 64) + kfree("(____ptrval____)")
        self.refused(hidden.encode(), "ptrval.*hash-ptr")
        self.read(hidden + capture(), skipped_ptrval=2, events=4)

    def test_every_cut_of_the_last_line(self):
        last = kmalloc("ffff888000004000", 1234)
        for length in range(1, len(last), 3):
            result = hfsim_json("size",
                                input=(capture() + last[:length]).encode())
            self.assertIn((result["skipped_cut_off"], result["max_size"]),
                          [(1, 1000), (0, 1234)])

    def test_unreadable_lines_are_counted(self):
        self.read("a 1 10\na 2 -5\na 3 1e3\nf\na 4 99999999999999999999\n"
                  "a 5 6\0\nhello\n" + "x" * 70000 + "\n", events=1,
                  skipped_malformed=6, skipped_other=1, says="from line 2")

    def test_site_filter_follows_a_block_to_its_free(self):
        text = (kmalloc(A, 100, "rx+0x1/0x9 [nic]") + kmalloc(B, 9000)
                + kfree(A) + kfree(B) + kmalloc(A, 70, "tx+0x1/0x9 [nic]"))
        self.read(text, "--site", "[nic]", peak_live_bytes=100, events=3,
                  skipped_filtered=2)
        self.refused(text.encode(), "no allocation matches", "size",
                     "--site", "nowhere")

    def test_pool_filter_and_realloc(self):
        text = (ours("alloc", f"ptr={A} bytes_req=100 bytes_alloc=0 align=16")
                + ours("alloc", f"ptr={C} bytes_req=9 bytes_alloc=0 align=64",
                       "rx ptr=1")
                + ours("realloc",
                       f"old_ptr={A} ptr={B} bytes_req=900 bytes_alloc=0")
                + ours("free", f"ptr={B} bytes_alloc=0"))
        self.read(text, "--pool", "rx ring", events=3, peak_live_bytes=900,
                  live_bytes=1000, smallest_pool=944)
        self.read(text, events=4, guaranteed_pool=None, says="several pools")

    def test_files_that_are_no_text_capture(self):
        self.refused(b"", "no allocation found")
        self.refused(b"\xfd7zXZ\0\0", "xzcat")
        self.refused(b"PERFILE2\0\0", "perf script")
        self.refused(b"a 1 99999999999\n", "line 1 .* largest pool")
        self.refused(b"", r"no\\x1bfile: No such file", "size", "no\x1bfile")
        self.refused(b"", "Is a directory", "size", "/")

    def test_bad_options(self):
        self.refused(b"", "no command", "sise")
        self.refused(b"", "whole number", "size", "--margin", "-1")
        self.refused(b"", "paper has no --pool", "paper", "--pool", "p")
        self.refused(b"", "one trace", "size", "a", "b")

    def test_fuzzing(self):
        host.need("clang", "libclang-rt-dev")
        corpus = scratch_folder(self)
        for name, text in enumerate((
                capture(), capture(form=TRACE_CMD), "CPU:1 [LOST 1 EVENTS]\n",
                "a 1 2 32\nr 1 99\nf 1\n", "# entries-written: 1/2\n",
                ours("alloc", "ptr=1 bytes_req=1 bytes_alloc=0 align=1", "p")
                + ours("realloc", "old_ptr=1 ptr=2 bytes_req=5 bytes_alloc=0",
                       "p"))):
            (corpus / str(name)).write_text(text)
        self.assertIn("Done 300000 runs", host.run(
            [program("fuzz-capture"), "-seed=1", "-runs=300000",
             f"-artifact_prefix={host.BUILD}/", corpus]))
