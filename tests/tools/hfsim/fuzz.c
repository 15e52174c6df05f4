// SPDX-License-Identifier: GPL-2.0-only
/* For libFuzzer: any bytes give an error, or a trace that can be replayed. */
#include <stdlib.h>

#include "capture.h"
#include "declare.h"
#include "policy.h"
#include "rise.h"
#include "tests/userspace/audit.h"

int fuzz_one(const u8 *data, size_t size) __asm__("LLVMFuzzerTestOneInput");

int fuzz_one(const u8 *data, size_t size)
{
	FILE *file = size ? fmemopen((void *)data, size, "r") : NULL;
	static struct capture capture;
	struct declaration classes;

	capture = (struct capture){
		.filters = { { "a" }, { "[m]" } }, .nr_filters = size % 3,
		.pool = size % 5 ? NULL : "p",
		.atomic = size % 11 == 0,
		.trace.kind = { size % 7 == 0, size % 4 },
	};
	if (file && !capture_read(&capture, file)) {
		require(capture.trace.nr_ops <= 2 * capture.lines);
		require(capture.trace.peak <= capture.trace.workload.live_bytes);
		require(capture.trace.max_align > 65536 ||
			!replay(&halffit, &capture.trace, 65536).served ||
			capture.trace.peak < 65536);
		if (size % 16 == 0) {
			classes = declare(&capture.trace, 1 + size / 16 % 4);
			require(declared_bytes(&classes, false) - 1 >= capture.trace.peak - 1 ||
				capture.trace.kind.debug);
			require(find_rises(&capture.trace, &classes).slots[0] <=
				classes.class[0].count);
		}
	}
	if (file)
		fclose(file);
	capture_destroy(&capture);
	return 0;
}
