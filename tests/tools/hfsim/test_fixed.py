# SPDX-License-Identifier: GPL-2.0-only
"""With --fixed, hfsim prints a pool that has headroom and does not grow."""

import re

import pytest

from tests.support import hfsim_json

from . import declared
from .bursts import as_ops
from .terminal import on_a_terminal

TRACE = as_ops([(64, 16)] * 100 + [(1500, 16)] * 20)
GROWTH = "max_bytes|HF_POOL_SHRINK|reserve_percent|burst|ten times"


@pytest.mark.parametrize("options, counts", [
    ([], ["125", "25"]), (["--margin=100"], ["200", "40"]),
    (["--margin=0"], ["100", "20"])], ids=["default", "100", "0"])
def test_the_classes_have_the_margin(options, counts):
    sized = hfsim_json("size", "--fixed", *options, input=TRACE)
    source = sized["declaration"]
    assert re.findall(r"\.count = (\d+)", source) == counts
    assert "\t.flags = HF_POOL_GUARANTEED,\n" in source
    assert not re.search(GROWTH, source)
    assert sized["max_bytes"] is sized["declared_pool_10x"] is None


@pytest.mark.parametrize("options, more", [
    (["--cpus=2"], b""), ([], b"a 999 100 8192\n")], ids=["per-cpu", "plain"])
def test_a_heap_has_the_margin(options, more):
    sized = hfsim_json("size", "--fixed", *options, input=TRACE + more)
    size = int(re.search(r"\t\.size = (\d+),", sized["declaration"])[1])
    assert size == sized["recommended_pool"] >= 1.25 * sized["smallest_pool"]
    assert not re.search(GROWTH, sized["declaration"])


def test_a_terminal_is_told_of_no_growth(tmp_path):
    text = on_a_terminal(tmp_path, TRACE, "--fixed")
    assert "its captured peak and 25% more" in text
    assert not re.search(GROWTH, text)


def test_the_module_serves_the_margin_and_does_not_grow(tmp_path):
    sized = hfsim_json("size", "--fixed", input=TRACE)
    lines = declared.run(
        tmp_path, sized["declaration"],
        {"capture.ops": as_ops([(64, 16)] * 125 + [(1500, 16)] * 25)}, """
        echo 1 >replay
        figure failures
        echo 2 2>/dev/null >replay || echo refused
        figure region_bytes""")
    assert lines == ["0", "refused", str(sized["declared_pool"])]
