# SPDX-License-Identifier: GPL-2.0-only
"""The pool that "hfsim size" prints, and what the module makes of it."""

import random
import re

import pytest

from tests.support import hfsim, hfsim_json
from tools.bench.churn import SPREAD, as_text, churn
from tools.bench.measure import trace_file

from . import declared
from .terminal import on_a_terminal

TRACE = "".join(f"a {n} 1000 64\n" for n in range(8)).encode()
# Without a margin, the smallest reserve would make this class grow.
MANY = "".join(f"a {n} 8\n" for n in range(100)).encode()
LOADS = ("declared_pool", "declared_pool_2x", "declared_pool_10x")


def fields(*options, trace=TRACE):
    text = hfsim_json("size", *options, input=trace)["declaration"]
    return dict(re.findall(r"(?m)^\t\.(\w+) = (.*?),", text))


def aligned_and_resized():
    dice, lines = random.Random(1), []
    for slot, size in churn(2, 1500, 150, SPREAD[3]):
        lines.append(f"a {slot} {size} {dice.choice([16, 16, 64, 1024])}\n"
                     if size else f"f {slot}\n")
        if size and dice.random() < 0.3:
            lines.append(f"r {slot} {SPREAD[3](dice)}\n")
    return "".join(lines).encode()


def compare_region_bytes(folder, trace, *options):
    sized = hfsim_json("size", *options, input=trace)
    lines = declared.run(
        folder, sized["declaration"],
        {"capture.ops": hfsim("convert", input=trace).stdout}, """
        for copies in 1 2 10; do
            echo $copies >replay
            figure region_bytes
        done
        echo 1 >more_flags
        echo 0 >replay""")
    assert [*map(int, lines)] == [sized[key] for key in LOADS]
    assert sized[LOADS[0]] < sized[LOADS[1]]


@pytest.mark.long
def test_region_bytes_on_the_trace_of_a_booting_kernel(tmp_path):
    compare_region_bytes(tmp_path, trace_file().read_bytes())


@pytest.mark.long
def test_region_bytes_of_a_plain_pool_that_grows_from_64_kib(tmp_path):
    trace = trace_file().read_bytes()
    measured, = declared.run(
        tmp_path, """static const struct hf_pool_params pool_params = {
            .name = "my-pool", .size = SZ_64K, .max_bytes = SZ_16M };""",
        {"capture.ops": hfsim("convert", input=trace).stdout},
        "echo 1 >replay; figure region_bytes")
    assert int(measured) == hfsim_json("size", input=trace)["grown_from_64k"]


def test_region_bytes_when_a_full_class_exceeds_the_spare_room(tmp_path):
    # The class has no reserve, and one block is larger than the spare room.
    compare_region_bytes(tmp_path, b"a 1 8000\na 2 8000\n")


def test_region_bytes_of_a_per_cpu_pool(tmp_path):
    compare_region_bytes(tmp_path, as_text(churn(1, 2000, 200, SPREAD[3])),
                         "--cpus=2")


def test_region_bytes_with_aligned_and_resized_blocks(tmp_path):
    compare_region_bytes(tmp_path, aligned_and_resized(), "--cpus=2")


@pytest.mark.parametrize("options, flags", [
    ([], "HF_POOL_GUARANTEED | HF_POOL_SHRINK"),
    (["--debug"], "HF_POOL_GUARANTEED | HF_POOL_DEBUG | HF_POOL_SHRINK")],
    ids=["default", "debug"])
def test_it_has_no_size_that_a_count_or_a_flag_would_outdate(options, flags):
    assert fields(*options) == {
        "name": '"my-pool"', "flags": flags, "classes": "classes",
        "nr_classes": "ARRAY_SIZE(classes)", "spare_bytes": "2640",
        "max_bytes": "131072", "reserve_percent": "20"}


def test_spare_room_below_the_smallest_heap_is_left_out():
    assert fields(trace=b"a 1 700\n")["spare_bytes"] == "0"


@pytest.mark.parametrize("options", [[], ["--cpus=4"], ["--margin=2000"]],
                         ids=["classes", "per-cpu", "large-margin"])
@pytest.mark.parametrize("count, size", [(1, 1), (11, 1024), (1000, 4000)])
def test_max_bytes_is_for_ten_times_the_load(options, count, size):
    sized = hfsim_json("size", *options, input="".join(
        f"a {n} {size}\n" for n in range(count)).encode())
    tenfold, limit = sized["declared_pool_10x"], sized["max_bytes"]
    assert 10 * count * size <= tenfold <= limit < 2 * tenfold
    assert f".max_bytes = {limit}," in sized["declaration"]


def test_the_reserve_is_the_margin():
    assert fields("--margin=100")["reserve_percent"] == "50"
    assert fields("--margin=0")["reserve_percent"] == "1"


def test_a_pool_that_does_not_grow_neither_shrinks_nor_promises_a_burst():
    sized = hfsim_json("size", "--margin=0", input=MANY)
    assert not re.search("max_bytes|SHRINK|burst:", sized["declaration"])
    assert "keeps no reserve" in sized["declaration"]
    assert (sized["max_bytes"], sized["heap_burst_bytes"]) == (None, 0)
    assert sized["class_bursts"] == [{"size": 16, "requests": 0}]


@pytest.mark.parametrize("margin", [25, 100, 300])
def test_the_margin_declares_the_burst(margin):
    sized = hfsim_json("size", f"--margin={margin}", input=MANY)
    assert sized["class_bursts"] == [{"size": 16, "requests": margin}]
    assert f"/* burst: {margin} */" in sized["declaration"]


def test_cpus_gives_a_per_cpu_pool():
    found = fields("--cpus=4")
    assert found["flags"] == "HF_POOL_PERCPU | HF_POOL_SHRINK"
    assert int(found["size"]) > 4 * 8 * 1024


def test_the_burst_of_a_per_cpu_pool_is_for_one_heap():
    sized = hfsim_json("size", "--cpus=4", input=TRACE)
    assert sized["heap_burst_bytes"] == pytest.approx(
        sized["declared_pool"] / 4 * 0.2, abs=32)


def test_what_no_class_serves_gets_a_plain_pool():
    found = fields(trace=b"a 1 9 8192\n")
    assert set(found) == {"name", "flags", "size", "max_bytes",
                          "reserve_percent"}
    assert found["flags"] == "HF_POOL_SHRINK"


def test_aligned_requests_are_no_cause_for_words():
    assert hfsim("size", input=TRACE).stderr == b""


def test_a_terminal_gets_the_answer_and_one_thing_to_paste(tmp_path):
    summary, source = on_a_terminal(tmp_path, TRACE).split("\n\n", 1)
    peak, start, held, burst, larger, growth, more = summary.splitlines()
    assert "8 events, with a peak of 8000 bytes" in peak
    assert "13 KiB, which is 1.6 times" in start
    assert "its captured peak and 25% more" in held
    assert "each class serves a burst of 2 requests" in burst
    assert "raise --margin" in larger
    assert "ten times" in growth and "--all" in more
    assert source == hfsim_json("size", input=TRACE)["declaration"]


def test_all_shows_on_a_terminal_what_a_pipe_gets(tmp_path):
    piped = hfsim("size", input=TRACE).stdout.decode()
    assert on_a_terminal(tmp_path, TRACE, "--all") == piped
    assert re.search(r"(?s)^events +8\n.*\npool_size=\d+K\n", piped)


@pytest.mark.parametrize("options, parameters", [
    ([], "pool_size="), (["--debug"], "debug=1 pool_size="),
    (["--cpus=2"], ".flags = HF_POOL_PERCPU, .size = ")],
    ids=["default", "debug", "per-cpu"])
def test_in_a_pipe_the_last_line_is_set_apart_from_the_c(options, parameters):
    piped = hfsim("size", *options, input=TRACE).stdout.decode()
    source, rest = piped[piped.index("/*"):].split("\n# The C ends here")
    assert source == hfsim_json("size", *options, input=TRACE)["declaration"]
    assert rest.splitlines()[-1].startswith(parameters)
