# SPDX-License-Identifier: GPL-2.0-only
"""The burst that a declaration promises, at the worst moment in a guest."""

import pytest

from tests.support import hfsim_json

from .bursts import STEPS, class_burst, heap_burst, run, too_much_for_the_heap

# Classes of 64, 128 and 256 bytes, one of them too small to have a reserve.
CLASSES = "".join(f"a {n} {size}\n" for n, size in enumerate(
    [64] * 903 + [128] * 2 + [256] * 1500)).encode()
# No class serves an alignment above a page, so this gets a plain pool.
PLAIN = b"a 0 200000 8192\n"


@pytest.mark.parametrize("options", [[], ["--debug", "--margin=30"]],
                         ids=["default", "debug"])
def test_classes_and_spare_room(tmp_path, options):
    source = hfsim_json("size", *options, input=CLASSES)["declaration"]
    slots = class_burst(source)
    results = run(tmp_path, source, {
        "slots": slots,
        "one-more-slot": class_burst(source, more=1),
        "spare": slots + heap_burst(source, 1, range(1, 2000), [16, 64]),
        "too-much": slots + too_much_for_the_heap(source, 256)})
    assert results["slots"] == [[0, 0, 0, 0]] * len(STEPS)
    assert [failures for failures, *_ in results["spare"]] == [0, 0]
    # These show that only the reserves were free.
    assert results["one-more-slot"] == [[0, 1, 1, 1]] * len(STEPS)
    assert [failures for failures, *_ in results["too-much"]] == [1, 1]


def test_a_plain_pool(tmp_path):
    source = hfsim_json("size", input=PLAIN)["declaration"]
    bursts = {
        "small": heap_burst(source, 1, range(1, 200), [16]),
        "large": heap_burst(source, 2, range(1, 20000), [16]),
        "aligned": heap_burst(source, 3, range(1, 3000), [16, 256, 8192])}
    results = run(tmp_path, source, {
        **bursts, "too-much": too_much_for_the_heap(source, 8)})
    assert results == {**dict.fromkeys(bursts, [[0], [0]]),
                       "too-much": [[1], [1]]}
