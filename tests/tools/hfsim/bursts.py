# SPDX-License-Identifier: GPL-2.0-only
"""Build the bursts that a declaration promises, and run them in a guest.

The figures are read from the declaration's comments, as a user reads them.
"""

import random
import re

from . import declared

# How often each class and heap has grown before a burst.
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


def run(folder, source, bursts, after=STEPS):
    """For each burst and each of `after`: the pool's failures, and how often
    each class was full."""
    lines = declared.run(
        folder, source, {name: as_ops(bursts[name]) for name in bursts},
        "".join(f"""
        echo {steps} /{name} >burst
        echo $(figure failures) \\
            $(tail -n +2 $pool/classes 2>/dev/null | awk '{{ print $5 }}')
        """ for name in bursts for steps in after))
    results = iter([*map(int, line.split())] for line in lines)
    return {name: [next(results) for _ in after] for name in bursts}
