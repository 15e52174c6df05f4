# SPDX-License-Identifier: GPL-2.0-only
"""docs/sizing.md's walk, with the commands taken from the page itself."""

import re
import shlex
import shutil
from dataclasses import replace

import pytest

from tests.guest import drivers
from tests.support import (hfsim, hfsim_json, in_guest, kernel_with_modules,
                           main_kernel, new_folder, note, on, stock_modules,
                           user_program)
from tools.bench.pairs import files_sent
from tools.harness import guest, host

from . import bursts, declared

pytestmark = pytest.mark.xdist_group("sizing-walk")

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


def check_slab_capture(capture):
    sized = hfsim_json("size", *options_of_the_page(), input=capture)
    # The mempool's own two allocations are in it too.
    assert sized["peak_live_bytes"] in range(113200, 113500)
    assert not sized["too_small"]


@pytest.fixture(scope="module")
def captures(tmp_path_factory):
    """What one guest has captured with each of the page's recipes."""
    host.need("linux-perf", "trace-cmd")
    name, scratch = main_kernel(), tmp_path_factory.mktemp("walk")
    kernel, folder = kernel_with_modules(name)[0], new_folder(scratch)
    if kernel.arch != host.ARCH:
        pytest.skip("the guest runs the host's perf")
    for program in ("perf", "trace-cmd"):
        guest.add_program(folder, shutil.which(program))
    recipes(folder, "slab", BLOCKS[0])
    recipes(folder, "ported",
            re.search(r"`(events=.halffit.*?)`", PAGE)[1] + "\n")
    files, machine = [folder], guest.Machine(cpus=1, memory_mib=1024)
    if name != "own":
        recipes(folder, "dma", BLOCKS[4], ["ftrace"])
        files += [stock_modules(scratch, kernel, ["nvme"], (),
                                {"nvme": "sgl_threshold=0"}),
                  user_program(scratch, name, "diskload")]
        machine = replace(drivers.machine(scratch, name, "nvme", False),
                          cpus=1, parallel=False)
    yield files_sent(in_guest(name, "capture.sh", machine, files,
                              needs=("EVENT_TRACING", "PERF_EVENTS")))
    shutil.rmtree(scratch)


@pytest.mark.parametrize("tool", [*TOOLS, "trace-cmd-latency"])
def test_each_tool_sees_all_of_the_driver(captures, tool):
    check_slab_capture(captures[f"slab.{tool}"])


def test_trace_cmd_s_raw_fields_are_read(captures):
    raw, named = (hfsim_json("size", input=captures[f"slab.{tool}"])
                  for tool in ("trace-cmd-raw", "trace-cmd"))
    assert raw["declaration"] == named["declaration"]


@on("5.10-rt")
def test_the_manual_s_capture(kernel, tmp_path):
    folder = new_folder(tmp_path)
    recipes(folder, "slab", BLOCKS[0], ["ftrace"])
    # It prints no pointer until it has random numbers to hash them with.
    files = files_sent(kernel.run("capture.sh", folder, cpus=1,
                                  hardware="-cpu qemu64,+rdrand"))
    check_slab_capture(files["slab.ftrace"])


def test_the_probes_see_all_of_a_real_dma_pool(captures):
    if "pools" not in captures:
        pytest.skip("this needs Debian's NVMe driver")
    # A dma_pool never shrinks, so its blocks are its peak.
    blocks = int(re.search(rb"prp list page +0 +(\d+) 4096",
                           captures["pools"])[1])
    sized = hfsim_json("size", "--margin=0", "--site", "dma_pool", "--atomic",
                       "--pool", "prp list page", input=captures["dma.ftrace"])
    assert blocks > 0
    assert sized["peak_live_bytes"] == 4096 * blocks
    assert sized["classes"] == [{"size": 4096, "count": blocks, "align": 4096}]


def test_a_wrapper_that_is_left_out_is_named(captures):
    result = hfsim("size", "--site", "[legacy]", input=captures["slab.ftrace"])
    assert re.search(rb"peak_live_bytes +82000\n", result.stdout)
    assert re.search(b"wrappers .* --site mempool_", result.stderr)


@pytest.mark.parametrize("tool", ["ftrace", "trace-cmd-latency"])
def test_sites_tells_a_hard_interrupt_from_a_process(captures, tool):
    # The sample driver allocates in a hard timer, and the other in a process.
    timer, process = (
        hfsim_json("sites", *options,
                   input=captures[f"{kind}.{tool}"])["sites"]
        for kind, options in (("ported", ["--pool", "sample"]),
                              ("slab", ["--site", "legacy"])))
    assert timer and process
    for site in timer:
        assert site["in_hardirq"] == site["irqs_off"] == site["allocs"]
    for site in process:
        assert site["in_hardirq"] == site["irqs_off"] == 0


def test_the_printed_classes_compile_and_serve_the_capture(captures, tmp_path):
    options, capture = options_of_the_page(), captures["slab.ftrace"]
    text = hfsim("size", "--margin=0", *options, input=capture).stdout.decode()
    capacity, *rows = declared.run(
        tmp_path, re.search(r"(?s)/\*.*};\n", text)[0],
        {"capture.ops": hfsim("convert", *options, input=capture).stdout},
        "echo 1 >replay; figure capacity; tail -n +2 $pool/classes")
    slots = sum(int(row.split()[0]) * int(row.split()[1]) for row in rows)
    assert int(capacity) + 32 - slots == int(
        re.search(r"spare_room +(\d+)", text)[1])
    assert len(rows) > 8
    for _, count, _, peak, full in map(str.split, rows):
        assert (peak, full) == (count, "0")


@pytest.mark.parametrize("margin", [25, 900])
def test_the_pasted_pool_serves_its_burst(captures, tmp_path, margin):
    options, capture = options_of_the_page(), captures["slab.ftrace"]
    exact = hfsim_json("size", "--margin=0", *options, input=capture)
    sized = hfsim_json("size", f"--margin={margin}", *options, input=capture)
    source = sized["declaration"]
    burst = bursts.class_burst(source)
    note([f"{len(burst)} requests with interrupts off"])
    assert len(burst) >= sum(row["count"] * margin // 100
                             for row in exact["classes"]) > 0
    results = bursts.run(tmp_path, source, {
        "promised": burst, "larger": burst + burst}, after=[0])
    (failures, *full), = results["promised"]
    assert failures == 0 and not any(full)
    (_, *full), = results["larger"]
    assert any(full)


@pytest.mark.parametrize("tool", [*TOOLS, "trace-cmd-raw"])
def test_each_tool_sees_all_of_a_pool(captures, tool):
    sized = hfsim_json("size", "--pool", "default",
                       input=captures[f"ported.{tool}"])
    allocs = int(captures["allocs." + tool.removesuffix("-raw")])
    assert sized["events"] == 2 * allocs > 200
    assert not sized["too_small"]
    assert all(row["slots"] for row in sized["class_rises"])


def test_the_kernel_agrees_on_the_smallest_pool(captures, tmp_path):
    capture, ours, sizes = captures["ported.ftrace"], ("--pool", "sample"), []
    for more, parameter in (((), ""), (("--debug",), "debug=1")):
        size = hfsim_json("size", *ours, *more, input=capture)["smallest_pool"]
        advice = hfsim("size", *ours, *more, input=capture).stdout.decode()
        sizes += [re.search(r".*pool_size=.*", advice)[0],
                  f"{parameter} pool_size={size}",
                  f"{parameter} pool_size={int(size / 1.004) - 16}"]
    (tmp_path / "sizes").write_text("\n".join(sizes) + "\n")
    (tmp_path / "capture.ops").write_bytes(
        hfsim("convert", *ours, input=capture).stdout)
    results = in_guest(main_kernel(), "replay.sh", files=[tmp_path])
    note(f"{size}: {result}" for size, result in zip(sizes, results))
    assert [result.split()[-1] for result in results] == ["0", "0", "1"] * 2
