# SPDX-License-Identifier: GPL-2.0-only
"""Scripts rely on the options and JSON fields that have been released."""

import pytest

from tests.support import hfsim_json

from .samples import capture

CAPTURE = """
    events skipped_other skipped_filtered skipped_null_free
    skipped_unknown_free skipped_size_zero skipped_failed skipped_ptrval
    skipped_malformed skipped_cut_off skipped_twin skipped_unknown_pool
    skipped allocated_twice lost_events left_out_bytes peak_live_bytes
"""
SIZE = """
    pool_kind cpus smallest_pool every_step_tried recommended_pool
    margin_percent borrow_percent borrow_at_smallest growing_region
    growing_regions growing_pool live_bytes min_size max_size
    proven_plain_pool guaranteed_kind guaranteed_pool class_pool spare_room
    too_small declared_pool declared_pool_2x declared_pool_10x declaration
    classes
"""
VERIFY = """
    peak_live_bytes next_peak_live_bytes spare_room served spare_room_needed
"""
HEADROOM = "--margin 10 --spare 50 --classes 4 --debug"


@pytest.mark.parametrize("command, fields", [
    (f"size --site f --cpus 2 --all {HEADROOM}", CAPTURE + SIZE),
    (f"verify {HEADROOM} TRACE", VERIFY),
    ("sites", CAPTURE + "modules sites"),
    ("compare --policy tlsf", CAPTURE + "policies")],
    ids=["size", "verify", "sites", "compare"])
def test_released_fields(tmp_path, command, fields):
    trace = tmp_path / "trace"
    trace.write_text(capture())
    words = [trace if word == "TRACE" else word for word in command.split()]
    assert not set(fields.split()) - set(hfsim_json(*words, trace))
