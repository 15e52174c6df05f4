// SPDX-License-Identifier: GPL-2.0-only
/* For libFuzzer: any bytes give an error, or a trace that can be replayed. */
#include <stdlib.h>

#include "../heap/audit.h"
#include "capture.h"
#include "policy.h"

int fuzz_one(const u8 *data, size_t size) __asm__("LLVMFuzzerTestOneInput");

int fuzz_one(const u8 *data, size_t size)
{
	struct capture capture = { .site = size % 3 ? NULL : "a", .pool = size % 5 ? NULL : "p" };
	FILE *file = size ? fmemopen((void *)data, size, "r") : NULL;

	if (file && !capture_read(&capture, file)) {
		require(capture.trace.nr_ops <= 2 * capture.lines);
		require(capture.trace.peak <= capture.trace.workload.live_bytes);
		require(!replay(&halffit, &capture.trace, 65536).served ||
			capture.trace.peak < 65536);
	}
	if (file)
		fclose(file);
	capture_destroy(&capture);
	return 0;
}
