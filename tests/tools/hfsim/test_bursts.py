# SPDX-License-Identifier: GPL-2.0-only
"""The burst that a declaration promises, at the worst moment in a guest.

The figures are read from the declaration's comments, as a user reads them.
"""

import random
import re

import pytest

from tests.support import hfsim_json

from . import declared

# Classes of 64, 128 and 256 bytes, one of them too small to have a reserve.
CLASSES = "".join(f"a {n} {size}\n" for n, size in enumerate(
    [64] * 903 + [128] * 2 + [256] * 1500)).encode()
# No class serves an alignment above a page, so this gets a plain pool.
PLAIN = b"a 0 200000 8192\n"
STEPS = (0, 3)


def as_ops(requests):
    return "".join(f"a {n} {size} {align}\n"
                   for n, (size, align) in enumerate(requests)).encode()


def class_burst(source, more=0):
    return [(int(size), 16) for size, burst in re.findall(
        r"\.size = (\d+), .*/\* burst: (\d+) \*/", source)
        for _ in range(int(burst) + more)]


def heap_rule(source):
    """The bytes of the heap's burst, and what one request counts as."""
    budget, tags = map(int, re.search(
        r"burst of (\d+) bytes.\n.*ALIGN\(size \+ (\d+), 16\)",
        source).groups())
    return budget, lambda size, align: (
        -(-(size + tags) // 16) * 16 + (align if align > 16 else 0))


def heap_burst(source, seed, sizes, aligns):
    """Random requests, as many as the declaration's rule allows."""
    (budget, cost), dice = heap_rule(source), random.Random(seed)
    burst, costs = [], []
    for _ in range(2000):
        request = dice.choice(sizes), dice.choice(aligns)
        if sum(costs) + cost(*request) + max([*costs, cost(*request)]) \
                <= budget:
            burst.append(request)
            costs.append(cost(*request))
    assert sum(costs) + max(costs) > 0.98 * budget
    return burst


def too_much_for_the_heap(source, size):
    budget, cost = heap_rule(source)
    return [(size, 16)] * (budget // cost(size, 16) + 1)


def run(folder, source, bursts):
    """For each burst and each of STEPS: the pool's failures, and how often
    each class was full."""
    lines = declared.run(
        folder, source, {name: as_ops(bursts[name]) for name in bursts},
        "".join(f"""
        echo {steps} /{name} >burst
        echo $(figure failures) \\
            $(tail -n +2 $pool/classes 2>/dev/null | awk '{{ print $5 }}')
        """ for name in bursts for steps in STEPS))
    results = iter([*map(int, line.split())] for line in lines)
    return {name: [next(results) for _ in STEPS] for name in bursts}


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
