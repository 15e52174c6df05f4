// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fill a guest's memory with pages that the kernel may drop. Guests have no
 * disk, but it keeps these on the same list as clean file cache.
 * With an argument, fill only that many MiB.
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#define CHUNK	(1024 * 1024)

int main(int argc, char **argv)
{
	struct sysinfo info;
	long chunks;
	void *mem;

	sysinfo(&info);
	chunks = argc > 1 ? atol(argv[1]) : info.freeram * info.mem_unit / CHUNK;
	for (; chunks; chunks--) {
		mem = mmap(NULL, CHUNK, PROT_READ | PROT_WRITE,
			   MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
		if (mem == MAP_FAILED || madvise(mem, CHUNK, MADV_FREE))
			return 1;
	}
	puts("full");
	fflush(stdout);
	return pause();
}
