# SPDX-License-Identifier: GPL-2.0-only
"""How hfsim reads users' files."""

import re

import pytest

from tests.support import hfsim, hfsim_json, program
from tools.harness import host

from .samples import (A, B, C, DRIVER, FTRACE, GRAPH, LATENCY, PERF, TRACE_CMD,
                      UNPARSED, cache_alloc, cache_free, capture, dma_capture,
                      kfree, kmalloc, ours, probe)

OPS = "a 0 1000\na 7 500\nf 0\na 0 700\n"
FORMS = {"ftrace": FTRACE, "trace-cmd": TRACE_CMD, "perf": PERF,
         "latency": LATENCY, "unparsed": UNPARSED}


def each(names, cases):
    """Parametrize by a dict, whose keys name the cases."""
    return pytest.mark.parametrize(names, cases.values(), ids=cases)


def read(text, *options, says="", **expected):
    data = text.encode()
    result = hfsim_json("size", *options, input=data)
    assert {key: result[key] for key in expected} == expected
    assert says in hfsim("size", *options, input=data).stderr.decode()


def refused(data, message, *arguments):
    result = hfsim(*(arguments or ["size"]), input=data)
    assert (result.returncode, result.stdout) == (1, b"")
    assert re.search(message, result.stderr.decode())


@each("text", {
    **{name: capture(form=form) for name, form in FORMS.items()},
    "function-graph": capture(form=GRAPH),
    "unparsed-without-plugin": capture(form=UNPARSED.replace("(f+0x1) ", "")),
    "ops": OPS,
    "task-with-space": capture(task="Web Content"),
    "task-like-event": capture(task="a kfree: b"),
    "task-like-field": capture(task="call_site=x"),
    "task-like-op": capture(form=PERF, task="f"),
    "0x": capture().replace("ptr=", "ptr=0x"),
    "crlf": capture().replace("\n", "\r\n"),
    "cr": OPS.replace("\n", "\r"),
    "bom": "\ufeff" + capture(),
    "bom-ops": "\ufeff" + OPS,
    "tabs": OPS.replace(" ", "\t"),
    "header": "# tracer: nop\n\n" + capture()})
def test_forms_that_mean_the_same(text):
    read(text, events=4, skipped=0, peak_live_bytes=1500, min_size=500,
         max_size=1000)


def test_a_line_that_trace_cmd_failed_to_parse():
    line = ("kmalloc: (my_fn+0xb8) [FAILED TO PARSE] "
            "call_site=0xffffffffa0001048 ptr=0xffff880400001000 "
            "bytes_req=2112 bytes_alloc=4096 gfp_flags=2080\n")
    read(line, "--atomic", "--site", "my_fn", peak_live_bytes=2112, skipped=0)
    listed = hfsim_json("sites", input=line.encode())
    assert listed["sites"][0]["site"] == "(my_fn+0xb8) 0xffffffffa0001048"
    assert listed["modules"][0]["module"] == "(none)"


@each("form", {"unparsed": UNPARSED, "function-graph": GRAPH})
def test_a_pool_s_name_is_read_in_a_wrapped_event(form):
    read(ours("alloc", f"ptr={A} bytes_req=9 bytes_alloc=16 align=16", "rx",
              form), "--pool", "rx", peak_live_bytes=9)


@pytest.mark.parametrize("pool", ["rx", "kfree: x", "LOST 3 events"])
@pytest.mark.parametrize("event", ["hf_pool_grow", "hf_pool_shrink"])
def test_region_events_change_nothing(event, pool):
    line = FTRACE.format(task="halffit_grow", event=event,
                         fields=f"bytes=8192 region_bytes=73728 pool={pool}")
    expected = hfsim_json("size", input=capture().encode())
    read(line + capture() + line,
         **{**expected, "skipped": 2, "skipped_other": 2})


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16(encoding):
    data = ("\ufeff" + capture(task="\u010a")).encode(encoding)
    result = hfsim_json("size", input=data)
    assert (result["events"], result["skipped"]) == (4, 0)


def test_frees_of_nothing():
    nulls = ("0000000000000000", "(nil)", "0x0", "0000000000000010")
    read(capture() + "".join(map(kfree, nulls)) + kfree("beef"),
         events=4, skipped_null_free=4, skipped_unknown_free=1,
         says="skipped 4 lines, from line 5: a free of NULL")


def test_address_allocated_twice():
    read(kmalloc(A, 1000) + kmalloc(A, 600), peak_live_bytes=1000,
         allocated_twice=1, says="allocated twice")


def test_failed_and_empty_requests():
    read(capture() + kmalloc("0" * 16, 9000) + kmalloc("10", 0),
         max_size=1000, skipped_failed=1, skipped_size_zero=1)


@each("line", {
    "ftrace": "CPU:1 [LOST 12 EVENTS]",
    "trace-cmd": "CPU:0 [12 EVENTS DROPPED]",
    "perf": "sh 1 [000] 1.0: PERF_RECORD_LOST lost 12",
    "header": "# entries-in-buffer/entries-written: 4/16   #P:2"})
def test_lost_events(line):
    read(line + "\n" + capture(), lost_events=12, events=4,
         says="lost 12 or more events")


def test_a_buffer_that_kept_every_event_lost_none():
    read("# entries-in-buffer/entries-written: 4/4   #P:2\n" + capture(),
         lost_events=0, too_small=False)


def test_hashed_pointers():
    read(capture().replace("ffff8880", "00000000"), says="hashed",
         peak_live_bytes=1500)


def test_hidden_pointers():
    hidden = kmalloc("(____ptrval____)", 64) + kfree("(____ptrval____)")
    refused(hidden.encode(), "ptrval.*hash-ptr")
    read(hidden + capture(), skipped_ptrval=2, events=4)


def test_every_cut_of_the_last_line():
    last = kmalloc("ffff888000004000", 1234)
    for length in range(1, len(last), 3):
        result = hfsim_json("size", input=(capture() + last[:length]).encode())
        assert (result["skipped_cut_off"], result["max_size"]) in [
            (1, 1000), (0, 1234)]


def test_unreadable_lines_are_counted():
    read("a 1 10\na 2 -5\na 3 1e3\nf\na 4 99999999999999999999\n"
         "a 5 6\0\nhello\n" + "x" * 70000 + "\n", events=1,
         skipped_malformed=6, skipped_other=1,
         says="on line 2, SIZE is missing or unreadable")


@each("line, cause", {
    "size": (kmalloc(A, "1,000"), "on line 2, bytes_req is missing"),
    "no-newline": (kmalloc(A, "?").strip(), "on line 2, bytes_req is missing"),
    "pointer": (kmalloc("xyz", 8), "on line 2, ptr is missing"),
    "no-fields": ("sh-1 [000] 1.0: kmalloc:\n", "on line 2, call_site is"),
    "align": ("a 1 8 3\n", "on line 2, ALIGN is"),
    "nul": ("a 1 8\0\n", "on line 2, the line is too long, or has a NUL"),
    "raw": ("42 1 12345678 type: 512\n", "line 2 is not one; expected"),
    "perf-trace": (f"0.000 sh/42 kmem:kmalloc(call_site: 1, ptr: 0x{A})\n",
                   'line 2 is from "perf trace".*perf script')})
def test_a_refusal_names_the_line_and_the_cause(line, cause):
    refused(("# tracer: nop\n" + line).encode(), f"standard input: .*{cause}")


def test_site_filter_follows_a_block_to_its_free():
    text = (kmalloc(A, 100, "rx+0x1/0x9 [nic]") + kmalloc(B, 9000)
            + kfree(A) + kfree(B) + kmalloc(A, 70, "tx+0x1/0x9 [nic]"))
    read(text, "--site", "[nic]", peak_live_bytes=100, events=3,
         skipped_filtered=2)
    refused(text.encode(), "no allocation matches", "size", "--site",
            "nowhere")


def test_pool_filter_and_realloc():
    text = (ours("alloc", f"ptr={A} bytes_req=100 bytes_alloc=0 align=16")
            + ours("alloc", f"ptr={C} bytes_req=9 bytes_alloc=0 align=64",
                   "rx ptr=1")
            + ours("realloc",
                   f"old_ptr={A} ptr={B} bytes_req=900 bytes_alloc=0")
            + ours("free", f"ptr={B} bytes_alloc=0"))
    read(text, "--pool", "rx ring", events=3, peak_live_bytes=900,
         live_bytes=1000, smallest_pool=944)
    read(text, events=4, guaranteed_pool=None, says="several pools")


@pytest.mark.parametrize("name", ["kmem_cache_alloc", "kmem_cache_alloc_node"])
def test_kmem_cache_events(name):
    text = (kmalloc(A, 1000, DRIVER) + cache_alloc(B, 30000, name)
            + cache_free(B) + cache_alloc(C, 500, name))
    read(text, "--site", "[drv]", peak_live_bytes=31000, events=4, skipped=0)


def test_two_events_of_one_call_count_once():
    other_cpu = kmalloc(C, 7).replace("[001]", "[002]")
    text = (cache_alloc(A, 1024) + other_cpu + kmalloc(A, 1000, DRIVER)
            + kfree(A) + cache_free(A))
    read(text, peak_live_bytes=1007, events=3, skipped_twin=2,
         allocated_twice=0, skipped_unknown_free=0)
    read(cache_alloc(A, 1024) + kmalloc(B, 1) + kmalloc(A, 1000),
         peak_live_bytes=1025, allocated_twice=1)


def test_filters_say_what_they_left_out():
    text = (kmalloc(A, 1000, DRIVER)
            + kmalloc(B, 8000, "mempool_alloc_noprof+0x89/0x190"))
    read(text, "--site", "[drv]", peak_live_bytes=1000, left_out_bytes=8000,
         says="warning: 8000 bytes went through wrappers")
    read(text, "--site", "[drv]", says="--site mempool_alloc_noprof")
    read(text + kmalloc(C, 9000, "kmemdup+0x1"), "--site", "[drv]",
         says="kmemdup (9000) --site mempool_alloc_noprof (8000)")
    read(text, "--site", "[drv]", "--site", "mempool_", "--site", "z",
         peak_live_bytes=9000, says="'z' matches nothing")
    read(text + kmalloc(C, 50, "0xffffffffc0001033"), "--site", "[drv]",
         says="50 bytes are from code that was unloaded")


@each("form", {"ftrace": FTRACE, "trace-cmd": TRACE_CMD})
def test_site_filter_reads_only_the_site(form):
    text = (kmalloc(A, 100, "sit_open+0x1/0x9 [sit]", form)
            + kmalloc(B, 8000, "rx+0x1/0x9 [nic]", form))
    read(text, "--site", "sit", peak_live_bytes=100)
    read(text, "--site", "[nic]", "--site", "[sit]", peak_live_bytes=8100)


@each("site, form, why", {
    "unloaded": ("0xffffffffc0001033", FTRACE, "after rmmod"),
    "perf": ("drv_open+0x10", PERF, "perf and trace-cmd")})
def test_capture_without_module_names(site, form, why):
    refused(kmalloc(A, 1000, site, form).encode(), f"no module names.* {why}",
            "size", "--site", "[drv]")


def test_overrun_in_the_latency_format():
    read("# latency: 0 us, #2/900, CPU#0 | (M:desktop #P:2)\n"
         + capture(form=LATENCY), lost_events=898, events=4)
    read(capture() + "##### CPU 1 buffer started ####\n",
         says="lost 1 or more")


def test_fields_format():
    read(FTRACE.format(task="t", event="kmalloc", fields=(
        f"call_site=0xffffffffc0001033 (-1073737677) ptr=0x{A} (-1313) "
        "bytes_req=0x1f4 (500) bytes_alloc=0x200 (512)")), peak_live_bytes=500)


@each("form", FORMS)
def test_cpu_column(form):
    read(capture(form=form, task="[7] 9.d.."), "--cpus", "1",
         pool_kind="percpu", says="has CPU 1,")


def test_no_cpu_column():
    read("a 1 5\n", "--cpus", "2", says="no CPU column", smallest_pool=512)


def test_a_slot_at_the_address_of_its_region():
    read(kmalloc(A, 4096) + ours(
        "alloc", f"ptr={A} bytes_req=9 bytes_alloc=16 align=16"),
        peak_live_bytes=4105, allocated_twice=0)


def test_large_kmalloc_of_linux_5_10_is_one_block():
    inner = "__kmalloc+0x1c2/0x260"
    read(kmalloc(A, 40000, inner) + kmalloc(A, 40000, DRIVER),
         "--site", "[drv]", events=1, peak_live_bytes=40000,
         allocated_twice=0, left_out_bytes=0)
    for first, size in ((DRIVER, 40000), (inner, 8192)):
        read(kmalloc(A, size, first) + kmalloc(A, size, DRIVER),
             allocated_twice=1)


@pytest.mark.parametrize("name", ["rx", "rx "])
def test_trailing_spaces(name):
    text = "".join(
        ours("alloc", f"ptr={ptr} bytes_req={size} bytes_alloc=0 align=16",
             pool) for ptr, size, pool in (
            (A, 1000, "rx  "), (B, 500, "rx\t"), (C, 7, "rx 2")))
    read(text, "--pool", name, peak_live_bytes=1500)


@pytest.mark.parametrize("flags, atomic", [
    ("GFP_ATOMIC|__GFP_ZERO", True), ("GFP_NOWAIT", True), ("none", True),
    ("GFP_TRANSHUGE_LIGHT", True), ("2080", True), ("0x820", True),
    ("__GFP_IO|__GFP_FS|__GFP_KSWAPD_RECLAIM", True),
    ("0xcc0", False), ("3264", False), ("GFP_NOFS", False),
    ("GFP_NOIO|__GFP_HIGH", False), ("GFP_KERNEL_ACCOUNT", False),
    ("__GFP_HIGH|__GFP_DIRECT_RECLAIM", False),
    ("__GFP_ZERO|__GFP_RECLAIM", False)])
def test_atomic(flags, atomic):
    read(kmalloc(A, 100).replace("GFP_KERNEL", flags) + kmalloc(B, 9000)
         + kfree(B) + kmalloc(C, 1).replace("KERNEL", "ATOMIC"),
         "--atomic", peak_live_bytes=1 + 100 * atomic)


def test_atomic_says_why_it_selects_nothing():
    refused(b"a 1 5\n", "needs GFP flags", "size", "--atomic")
    refused(capture().encode(), "no allocation matches", "size", "--atomic")


def test_dma_pool_probes():
    pools = (probe("create", f'{A} size=2112 align=64 boundary=4096 '
                   'name="xHCI contexts"')
             + probe("create", f"{B} size=200 align=256 boundary=0 name=p"))
    blocks = (probe("alloc", f"{A} gfp_flags=0xcc0 ptr=0x1000")
              + probe("alloc", f"{B} gfp_flags=0x820 ptr=0x2000")
              + probe("free", f"{B} ptr=0x2000", "({}+0x0/0x90)")
              + probe("alloc", f"{B} gfp_flags=0x820 ptr=0x3000"))
    read(pools + blocks, "--margin=0", "--site=dma_pool", events=4,
         peak_live_bytes=2312, too_small=False, classes=[
             {"size": 208, "count": 1, "align": 256},
             {"size": 2112, "count": 1, "align": 4096}])
    read(pools + blocks, "--atomic", peak_live_bytes=200)
    read(pools + blocks, "--pool", "xHCI contexts", max_size=2112, events=1)
    refused(blocks.encode(), "created before the capture")


def test_only_a_dma_pool_is_told_when_to_leave_out_shrinking():
    dma, slab = (hfsim_json("size", input=text.encode())["declaration"]
                 for text in (dma_capture(64, 0), capture()))
    assert "HF_POOL_DMA | HF_POOL_SHRINK," in dma
    assert "flag out if the device can read a block after" in dma
    assert "device" not in slab


@pytest.mark.parametrize("size, align", [(64, 64), (65, 128)])
def test_a_boundary_aligns_a_block_no_more_than_it_must(size, align):
    sized = hfsim_json("size", input=dma_capture(size, 4096).encode())
    assert sized["classes"][0]["align"] == align


@pytest.mark.parametrize("first, second", [("slab", "dma"), ("dma", "slab")])
def test_one_capture_of_dma_makes_it_a_dma_pool(tmp_path, first, second):
    (tmp_path / "slab").write_text(capture())
    (tmp_path / "dma").write_text(dma_capture(64, 0))
    sized = hfsim_json("size", tmp_path / first, tmp_path / second)
    assert "HF_POOL_DMA" in sized["declaration"]


@each("more, options, words", {
    "failed": (kmalloc("0" * 16, 9000), [], "TOO SMALL: requests failed"),
    "lost": ("CPU:1 [LOST 12 EVENTS]\n", [], "MAY BE TOO SMALL"),
    "unknown": (probe("alloc", f"{A} ptr=0x1000"), [], "TOO SMALL: .* size"),
    "descriptors": (kmalloc(A, 32, "dma_pool_alloc+0x1/0x9"),
                    ["--site", "dma_pool"], "TOO SMALL: .* descriptors")})
def test_a_size_that_is_too_small_says_so_where_it_is_pasted(more, options,
                                                             words):
    data = (capture() + more).encode()
    sized = hfsim_json("size", *options, input=data)
    assert sized["too_small"]
    assert re.search(rf"^/\*\n \* {words}", sized["declaration"])
    assert re.search(rf"(?s)/\*\n \* {words}.*# {words}.*\npool_size=",
                     hfsim("size", *options, input=data).stdout.decode())


def test_a_complete_capture_is_not_called_too_small():
    assert b"SMALL" not in hfsim("size", input=capture().encode()).stdout


def test_several_captures_are_separate_runs(tmp_path):
    one, two, bad = (tmp_path / name for name in ("one", "two", "bad"))
    one.write_text("a 1 1000\na 2 1000\n")
    two.write_text("a 1 1000\na 2 60\na 3 60\nhello\nCPU:1 [LOST 12 EVENTS]\n")
    bad.write_text("hello\n")
    sized = hfsim_json("size", "--margin=0", one, two)
    assert [sized[key] for key in (
        "events", "skipped", "peak_live_bytes", "smallest_pool",
        "lost_events", "too_small")] == [5, 1, 2000, 2048, 12, True]
    assert [(row["size"], row["count"])
            for row in sized["classes"]] == [(64, 2), (1008, 2)]
    refused(b"", "bad: no allocation found", "size", one, bad)


def test_sites():
    odd = 'q"\\\x1b+0x1/0x9 [drv]'
    data = (kmalloc(A, 100, DRIVER) + kfree(A)
            + kmalloc(A, 70, DRIVER).replace("d.h1.", "d..1.")
            + kmalloc(B, 50, odd) + kmalloc(C, 900, "devm_kmalloc+0x1/0x9"))
    listed = hfsim_json("sites", input=data.encode())
    assert [(row["module"], row["peak_bytes"])
            for row in listed["modules"]] == [("(none)", 900), ("[drv]", 120)]
    assert [list(row.values()) for row in listed["sites"]] == [
        [900, 900, 1, True, 1, 1, "devm_kmalloc+0x1/0x9"],
        [100, 170, 2, False, 1, 2, DRIVER],
        [50, 50, 1, False, 1, 1, 'q"\\\\x1b+0x1/0x9 [drv]']]
    assert b"\x1b" not in hfsim("sites", input=data.encode()).stdout


@each("form", {"ftrace": FTRACE, "latency": LATENCY})
@pytest.mark.parametrize("flags, in_hardirq, irqs_off", [
    (".....", 0, 0), ("b.s1.", 0, 0), ("...d.", 0, 0), ("d..1.", 0, 1),
    ("Dns2.", 0, 1), ("d.h1", 1, 1), ("dNH2.", 1, 1), ("d.Z1.", 1, 1),
    ("d..h1..", 1, 1), ("X....", None, None)])
def test_sites_reads_the_context(form, flags, in_hardirq, irqs_off):
    line = kmalloc(A, 8, "shh", form.replace("d.h1.", flags), task="dhcpcd")
    site, = hfsim_json("sites", input=line.encode())["sites"]
    assert (site["in_hardirq"], site["irqs_off"]) == (in_hardirq, irqs_off)


@each("form, advice", {
    "ftrace": (FTRACE, b"see the columns"), "perf": (PERF, b"with ftrace"),
    "trace-cmd": (TRACE_CMD, b"report -l")})
def test_atomic_sites_are_referred_to_their_context(form, advice):
    result = hfsim("sites", "--atomic", input=kmalloc(A, 8, form=form).replace(
        "KERNEL", "ATOMIC").encode())
    assert advice in result.stderr
    assert (b"in_hardirq" in result.stdout) == (form == FTRACE)


@each("data, message", {
    "empty": (b"", "no allocation found"),
    "xz": (b"\xfd7zXZ\0\0", "xzcat"),
    "perf.data": (b"PERFILE2\0\0", "perf script"),
    "ctf": (b"\xc1\x1f\xfc\xc1", "LTTng"),
    "babeltrace": (b"[12:00:00.1] (+0.1) host kmem_kmalloc: { cpu_id = 0 }, "
                   b"{ call_site = 0xFF, ptr = 0xFF }\n", "line 1 is LTTng"),
    "json": (b'{"traceEvents": []}', "JSON"),
    "huge": (b"a 1 99999999999\n", "line 1 .* largest pool")})
def test_files_that_are_no_text_capture(data, message):
    refused(data, message)


def test_files_that_cannot_be_read():
    refused(b"", r"no\\x1bfile: No such file", "size", "no\x1bfile")
    refused(b"", "Is a directory", "size", "/")


@pytest.mark.parametrize("arguments, message", [
    ("sise", "no command"), ("size --margin -1", "whole number"),
    ("paper --pool p", "paper has no --pool"),
    ("size --classes 33", "from 1 to 32"),
    ("compare --policy x", "(?s)no policy.*tlsf"),
    ("sites a b", "one trace"), ("verify a", "two traces or more")])
def test_bad_options(arguments, message):
    refused(b"", message, *arguments.split())


@pytest.mark.long
def test_fuzzing(tmp_path):
    host.need("clang", "libclang-rt-dev")
    for name, text in enumerate((
            *(capture(form=form) for form in (*FORMS.values(), GRAPH)),
            "CPU:1 [LOST 1 EVENTS]\n", "a 1 2 32\nr 1 99\nf 1\n",
            "# entries-written: 1/2\n", "# latency: 0 us, #2/900\n",
            cache_alloc(A, 9) + kmalloc(A, 5, "a [m]") + cache_free(A),
            probe("create", '1 size=9 align=0 boundary=16 name="p"')
            + probe("alloc", "1 gfp_flags=0x820 ptr=2")
            + probe("free", "1 ptr=2"),
            kmalloc(A, "0x1f4 (500)", "0xffffffffc0001033 (-1)"),
            ours("alloc", "ptr=1 bytes_req=1 bytes_alloc=0 align=1", "p")
            + ours("realloc", "old_ptr=1 ptr=2 bytes_req=5 bytes_alloc=0",
                   "p"))):
        (tmp_path / str(name)).write_text(text)
    assert "Done 200000 runs" in host.run(
        [program("fuzz-capture"), "-seed=1", "-runs=200000",
         f"-artifact_prefix={host.BUILD}/", tmp_path])
