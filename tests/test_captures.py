# SPDX-License-Identifier: GPL-2.0-only
"""How hfsim reads users' files."""

import unittest

from tools.harness import host

from .support import hfsim, hfsim_json, program, scratch_folder

FTRACE = "{task}-42  [001] d.h1.  12.345678: {event}: {fields}\n"
TRACE_CMD = "{task}-42  [001]  12.345678: {event}:     (f+0x1) {fields}\n"
LATENCY = "{task}-42   1d.h1.  10us : {event}: {fields}\n"
DRIVER = "drv_rx+0x20/0x80 [drv]"
PERF = "{task}  42 [001]  12.345678: kmem:{event}: {fields}\n"


def kmalloc(ptr, size, site="f+0x1/0x9", form=FTRACE, task="sh"):
    return form.format(task=task, event="kmalloc", fields=(
        f"call_site={site} ptr={ptr} bytes_req={size} bytes_alloc=4096 "
        "gfp_flags=GFP_KERNEL node=-1 accounted=false"))


def kfree(ptr, form=FTRACE, task="sh"):
    return form.format(task=task, event="kfree",
                       fields=f"call_site=g+0x2/0x9 ptr={ptr}")


def cache_alloc(ptr, size, name="kmem_cache_alloc"):
    return kmalloc(ptr, size, DRIVER).replace("kmalloc", name)


def cache_free(ptr):
    return kfree(f"{ptr} name=buf").replace("kfree", "kmem_cache_free")


def ours(event, fields, pool="rx ring"):
    return FTRACE.format(task="sh", event=f"hf_pool_{event}", fields=(
        f"call_site=f+0x1/0x9 [mod] {fields} pool={pool}"))


def probe(event, fields, site="(rq+0x1/0x9 [nvme] <- {})"):
    return FTRACE.format(task="sh", event=f"dma_pool_{event}", fields=(
        site.format(f"dma_pool_{event}") + f" dma_pool=0x{fields}"))


A, B, C = "ffff888000001000", "ffff888000002000", "ffff888000003000"


def capture(**style):
    """Four events, with a peak of 1,500 bytes."""
    return (kmalloc(A, 1000, **style) + kmalloc(B, 500, **style)
            + kfree(A, **style) + kmalloc(C, 700, **style))


def dma_capture(size, boundary):
    """A dma_pool, and one block from it."""
    fields = f"{A} size={size} align=8 boundary={boundary} name=p"
    return probe("create", fields) + probe("alloc", f"{A} ptr=0x1000")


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

    def test_a_buffer_that_kept_every_event_lost_none(self):
        self.read("# entries-in-buffer/entries-written: 4/4   #P:2\n"
                  + capture(), lost_events=0, too_small=False)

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

    def test_kmem_cache_events(self):
        for name in ("kmem_cache_alloc", "kmem_cache_alloc_node"):
            text = (kmalloc(A, 1000, DRIVER) + cache_alloc(B, 30000, name)
                    + cache_free(B) + cache_alloc(C, 500, name))
            self.read(text, "--site", "[drv]", peak_live_bytes=31000,
                      events=4, skipped=0)

    def test_two_events_of_one_call_count_once(self):
        other_cpu = kmalloc(C, 7).replace("[001]", "[002]")
        text = (cache_alloc(A, 1024) + other_cpu + kmalloc(A, 1000, DRIVER)
                + kfree(A) + cache_free(A))
        self.read(text, peak_live_bytes=1007, events=3, skipped_twin=2,
                  allocated_twice=0, skipped_unknown_free=0)
        self.read(cache_alloc(A, 1024) + kmalloc(B, 1) + kmalloc(A, 1000),
                  peak_live_bytes=1025, allocated_twice=1)

    def test_filters_say_what_they_left_out(self):
        text = (kmalloc(A, 1000, DRIVER)
                + kmalloc(B, 8000, "mempool_alloc_noprof+0x89/0x190"))
        self.read(text, "--site", "[drv]", peak_live_bytes=1000,
                  left_out_bytes=8000, says="warning: 8000 bytes went through "
                  "wrappers")
        self.read(text, "--site", "[drv]", says="--site mempool_alloc_noprof")
        self.read(text + kmalloc(C, 9000, "kmemdup+0x1"), "--site", "[drv]",
                  says="kmemdup (9000) --site mempool_alloc_noprof (8000)")
        self.read(text, "--site", "[drv]", "--site", "mempool_", "--site", "z",
                  peak_live_bytes=9000, says="'z' matches nothing")
        self.read(text + kmalloc(C, 50, "0xffffffffc0001033"), "--site",
                  "[drv]", says="50 bytes are from code that has gone")

    def test_site_filter_reads_only_the_site(self):
        for form in (FTRACE, TRACE_CMD):
            text = (kmalloc(A, 100, "sit_open+0x1/0x9 [sit]", form)
                    + kmalloc(B, 8000, "rx+0x1/0x9 [nic]", form))
            self.read(text, "--site", "sit", peak_live_bytes=100)
            self.read(text, "--site", "[nic]", "--site", "[sit]",
                      peak_live_bytes=8100)

    def test_capture_without_module_names(self):
        for site, form, why in (("0xffffffffc0001033", FTRACE, "after rmmod"),
                                ("drv_open+0x10", PERF, "perf and trace-cmd")):
            self.refused(kmalloc(A, 1000, site, form).encode(),
                         f"no module names.* {why}", "size", "--site", "[drv]")

    def test_overrun_in_the_latency_format(self):
        self.read("# latency: 0 us, #2/900, CPU#0 | (M:desktop #P:2)\n"
                  + capture(form=LATENCY), lost_events=898, events=4)
        self.read(capture() + "##### CPU 1 buffer started ####\n",
                  says="lost 1 or more")

    def test_fields_format(self):
        self.read(FTRACE.format(task="t", event="kmalloc", fields=(
            f"call_site=0xffffffffc0001033 (-1073737677) ptr=0x{A} (-1313) "
            "bytes_req=0x1f4 (500) bytes_alloc=0x200 (512)")),
            peak_live_bytes=500)

    def test_cpu_column(self):
        for form in (FTRACE, TRACE_CMD, PERF, LATENCY):
            self.read(capture(form=form, task="[7] 9.d.."), "--cpus", "1",
                      pool_kind="percpu", says="has CPU 1,")
        self.read("a 1 5\n", "--cpus", "2", says="no CPU column",
                  smallest_pool=512)

    def test_a_slot_at_the_address_of_its_region(self):
        self.read(kmalloc(A, 4096) + ours(
            "alloc", f"ptr={A} bytes_req=9 bytes_alloc=16 align=16"),
            peak_live_bytes=4105, allocated_twice=0)

    def test_large_kmalloc_of_linux_5_10_is_one_block(self):
        inner = "__kmalloc+0x1c2/0x260"
        self.read(kmalloc(A, 40000, inner) + kmalloc(A, 40000, DRIVER),
                  "--site", "[drv]", events=1, peak_live_bytes=40000,
                  allocated_twice=0, left_out_bytes=0)
        for first, size in ((DRIVER, 40000), (inner, 8192)):
            self.read(kmalloc(A, size, first) + kmalloc(A, size, DRIVER),
                      allocated_twice=1)

    def test_trailing_spaces(self):
        text = "".join(ours("alloc", f"ptr={ptr} bytes_req={size} "
                            "bytes_alloc=0 align=16", name) for ptr, size, name
                       in ((A, 1000, "rx  "), (B, 500, "rx\t"),
                           (C, 7, "rx 2")))
        for name in ("rx", "rx "):
            self.read(text, "--pool", name, peak_live_bytes=1500)

    def test_atomic(self):
        for flags, atomic in (
                ("GFP_ATOMIC|__GFP_ZERO", True), ("GFP_NOWAIT", True),
                ("none", True), ("GFP_TRANSHUGE_LIGHT", True), ("2080", True),
                ("__GFP_IO|__GFP_FS|__GFP_KSWAPD_RECLAIM", True),
                ("0x820", True), ("0xcc0", False), ("3264", False),
                ("GFP_NOIO|__GFP_HIGH", False), ("GFP_KERNEL_ACCOUNT", False),
                ("__GFP_HIGH|__GFP_DIRECT_RECLAIM", False),
                ("__GFP_ZERO|__GFP_RECLAIM", False), ("GFP_NOFS", False)):
            with self.subTest(flags):
                self.read(kmalloc(A, 100).replace("GFP_KERNEL", flags)
                          + kmalloc(B, 9000) + kfree(B)
                          + kmalloc(C, 1).replace("KERNEL", "ATOMIC"),
                          "--atomic", peak_live_bytes=1 + 100 * atomic)
        self.refused(b"a 1 5\n", "needs GFP flags", "size", "--atomic")
        self.refused(capture().encode(), "no allocation matches", "size",
                     "--atomic")

    def test_dma_pool_probes(self):
        pools = (probe("create", f'{A} size=2112 align=64 boundary=4096 '
                       'name="xHCI contexts"')
                 + probe("create",
                         f"{B} size=200 align=256 boundary=0 name=p"))
        blocks = (probe("alloc", f"{A} gfp_flags=0xcc0 ptr=0x1000")
                  + probe("alloc", f"{B} gfp_flags=0x820 ptr=0x2000")
                  + probe("free", f"{B} ptr=0x2000", "({}+0x0/0x90)")
                  + probe("alloc", f"{B} gfp_flags=0x820 ptr=0x3000"))
        self.read(pools + blocks, "--margin=0", "--site=dma_pool", events=4,
                  peak_live_bytes=2312, too_small=False, classes=[
                      {"size": 208, "count": 1, "align": 256},
                      {"size": 2112, "count": 1, "align": 4096}])
        self.read(pools + blocks, "--atomic", peak_live_bytes=200)
        self.read(pools + blocks, "--pool", "xHCI contexts", max_size=2112,
                  events=1)
        self.assertIn("HF_POOL_DMA", hfsim_json(
            "size", input=(pools + blocks).encode())["declaration"])
        self.refused(blocks.encode(), "created before the capture")

    def test_a_boundary_aligns_a_block_no_more_than_it_must(self):
        for size, align in ((64, 64), (65, 128)):
            sized = hfsim_json("size", input=dma_capture(size, 4096).encode())
            self.assertEqual(sized["classes"][0]["align"], align)

    def test_one_capture_of_dma_makes_it_a_dma_pool(self):
        folder = scratch_folder(self)
        (folder / "slab").write_text(capture())
        (folder / "dma").write_text(dma_capture(64, 0))
        for names in (("slab", "dma"), ("dma", "slab")):
            sized = hfsim_json("size", *(folder / name for name in names))
            self.assertIn("HF_POOL_DMA", sized["declaration"])

    def test_a_size_that_is_too_small_says_so_where_it_is_pasted(self):
        for more, options, words in (
                (kmalloc("0" * 16, 9000), [], "TOO SMALL: requests failed"),
                ("CPU:1 [LOST 12 EVENTS]\n", [], "MAY BE TOO SMALL"),
                (probe("alloc", f"{A} ptr=0x1000"), [], "TOO SMALL: .* size"),
                (kmalloc(A, 32, "dma_pool_alloc+0x1/0x9"),
                 ["--site", "dma_pool"], "TOO SMALL: .* descriptors")):
            data = (capture() + more).encode()
            sized = hfsim_json("size", *options, input=data)
            self.assertTrue(sized["too_small"])
            self.assertRegex(sized["declaration"], rf"^/\*\n \* {words}")
            self.assertRegex(
                hfsim("size", *options, input=data).stdout.decode(),
                rf"(?s)/\*\n \* {words}.*# {words}.*\npool_size=")
        self.assertNotIn(b"SMALL",
                         hfsim("size", input=capture().encode()).stdout)

    def test_several_captures_are_separate_runs(self):
        folder = scratch_folder(self)
        for name, text in (("one", "a 1 1000\na 2 1000\n"), ("bad", "hello\n"),
                           ("two", "a 1 1000\na 2 60\na 3 60\nhello\n"
                            "CPU:1 [LOST 12 EVENTS]\n")):
            (folder / name).write_text(text)
        sized = hfsim_json("size", "--margin=0", folder / "one",
                           folder / "two")
        self.assertEqual([sized[key] for key in (
            "events", "skipped", "peak_live_bytes", "smallest_pool",
            "lost_events", "too_small")], [5, 1, 2000, 2048, 12, True])
        self.assertEqual([(row["size"], row["count"])
                          for row in sized["classes"]], [(64, 2), (1008, 2)])
        self.refused(b"", "bad: no allocation found", "size", folder / "one",
                     folder / "bad")

    def test_sites(self):
        odd = 'q"\\\x1b+0x1/0x9 [drv]'
        data = (kmalloc(A, 100, DRIVER) + kfree(A) + kmalloc(A, 70, DRIVER)
                + kmalloc(B, 50, odd)
                + kmalloc(C, 900, "devm_kmalloc+0x1/0x9"))
        listed = hfsim_json("sites", input=data.encode())
        self.assertEqual(
            [(row["module"], row["peak_bytes"]) for row in listed["modules"]],
            [("(none)", 900), ("[drv]", 120)])
        self.assertEqual([list(row.values()) for row in listed["sites"]], [
            [900, 900, 1, True, "devm_kmalloc+0x1/0x9"],
            [100, 170, 2, False, DRIVER],
            [50, 50, 1, False, 'q"\\\\x1b+0x1/0x9 [drv]']])
        self.assertNotIn(b"\x1b", hfsim("sites", input=data.encode()).stdout)

    def test_files_that_are_no_text_capture(self):
        self.refused(b"", "no allocation found")
        self.refused(b"\xfd7zXZ\0\0", "xzcat")
        self.refused(b"PERFILE2\0\0", "perf script")
        self.refused(b"\xc1\x1f\xfc\xc1", "LTTng")
        self.refused(b"[12:00:00.1] (+0.1) host kmem_kmalloc: { cpu_id = 0 }, "
                     b"{ call_site = 0xFF, ptr = 0xFF }\n", "line 1 is LTTng")
        self.refused(b'{"traceEvents": []}', "JSON")
        self.refused(b"a 1 99999999999\n", "line 1 .* largest pool")
        self.refused(b"", r"no\\x1bfile: No such file", "size", "no\x1bfile")
        self.refused(b"", "Is a directory", "size", "/")

    def test_bad_options(self):
        self.refused(b"", "no command", "sise")
        self.refused(b"", "whole number", "size", "--margin", "-1")
        self.refused(b"", "paper has no --pool", "paper", "--pool", "p")
        self.refused(b"", "from 1 to 32", "size", "--classes", "33")
        self.refused(b"", "(?s)no policy.*tlsf", "compare", "--policy", "x")
        self.refused(b"", "one trace", "sites", "a", "b")
        self.refused(b"", "two traces or more", "verify", "a")

    def test_fuzzing(self):
        host.need("clang", "libclang-rt-dev")
        corpus = scratch_folder(self)
        for name, text in enumerate((
                capture(), capture(form=TRACE_CMD), "CPU:1 [LOST 1 EVENTS]\n",
                "a 1 2 32\nr 1 99\nf 1\n", "# entries-written: 1/2\n",
                cache_alloc(A, 9) + kmalloc(A, 5, "a [m]") + cache_free(A),
                probe("create", '1 size=9 align=0 boundary=16 name="p"')
                + probe("alloc", "1 gfp_flags=0x820 ptr=2")
                + probe("free", "1 ptr=2"),
                capture(form=LATENCY), "# latency: 0 us, #2/900\n",
                kmalloc(A, "0x1f4 (500)", "0xffffffffc0001033 (-1)"),
                ours("alloc", "ptr=1 bytes_req=1 bytes_alloc=0 align=1", "p")
                + ours("realloc", "old_ptr=1 ptr=2 bytes_req=5 bytes_alloc=0",
                       "p"))):
            (corpus / str(name)).write_text(text)
        self.assertIn("Done 200000 runs", host.run(
            [program("fuzz-capture"), "-seed=1", "-runs=200000",
             f"-artifact_prefix={host.BUILD}/", corpus]))
