# SPDX-License-Identifier: GPL-2.0-only
"""A pool grows by whole pages, so its limit depends on --page-size."""

import pytest

from tests.support import hfsim, hfsim_json

from . import declared
from .bursts import as_ops

# Each of these small classes takes a page when it first grows.
TWELVE = as_ops([(size, 16) for size in (32, 64, 96, 128, 192, 256)] * 2)


def sized_for(page, trace=TWELVE):
    return hfsim_json("size", f"--page-size={page}", input=trace)


@pytest.mark.parametrize("text, kib", [
    ("4096", 4), ("4K", 4), ("16K", 16), ("16k", 16), ("16KiB", 16),
    ("16kB", 16), ("65536", 64), ("64K", 64), ("256K", 256)])
def test_the_limit_has_a_page_for_each_class(text, kib):
    sized = sized_for(text)
    assert sized["page_size"] == kib * 1024
    assert f"assumes pages of {kib} KiB" in sized["declaration"]
    grown = sized["declared_pool_10x"] - sized["declared_pool"]
    assert grown % (kib * 1024) == 0
    assert sized["recommended_pool"] % (kib * 1024) == 0
    assert sized["max_bytes"] > grown >= 6 * kib * 1024


def test_the_default_is_4_kib():
    assert hfsim_json("size", input=TWELVE) == sized_for("4K")


@pytest.mark.parametrize("text", [
    "", "K", "0", "16", "2K", "12K", "5000", "512K", "2M", "-4096", "16Kx",
    "16384K", "16.0K", f"{2**54 + 16}K", "9" * 30])
def test_a_bad_size_is_refused(text):
    result = hfsim("size", f"--page-size={text}", input=TWELVE)
    assert (result.returncode, result.stdout) == (1, b"")
    assert result.stderr.decode() == (
        "hfsim: --page-size takes a power of two from 4K to 256K, "
        f"such as 16K or 16384, not '{text}'\n")


def test_a_class_can_be_aligned_to_the_larger_page(tmp_path):
    trace = tmp_path / "trace"
    trace.write_text("a 1 100 16384\n")
    assert "classes" not in sized_for("4K", trace.read_bytes())
    assert sized_for("16K", trace.read_bytes())["classes"][0]["align"] == 16384
    assert hfsim_json("verify", "--page-size=16K", trace, trace)["served"]


@pytest.mark.slow
def test_ten_times_the_load_in_a_guest_with_pages_of_16_kib(tmp_path):
    def tenfold(sized):
        return declared.run(
            tmp_path, sized["declaration"], {"capture.ops": TWELVE}, """
            awk '/^KernelPageSize/ { print $2; exit }' /proc/self/smaps
            echo 10 2>/dev/null >replay && echo served || echo failed
            figure region_bytes""", "6.12-arm64-16k")

    sized = sized_for("16K")
    assert tenfold(sized) == ["16", "served", str(sized["declared_pool_10x"])]
    assert tenfold(sized_for("4K"))[:2] == ["16", "failed"]
