// SPDX-License-Identifier: GPL-2.0-only
/* Usage: populate MIB [fifo]. Take that much memory and exit, perhaps as a SCHED_FIFO task. */
#include <sched.h>
#include <stdlib.h>
#include <sys/mman.h>

int main(int argc, char **argv)
{
	size_t offset, bytes = atol(argv[1]) << 20;
	char *mem = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (mem == MAP_FAILED ||
	    (argc > 2 && sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 50 })))
		return 1;
	for (offset = 0; offset < bytes; offset += 4096)
		mem[offset] = 1;
	return 0;
}
