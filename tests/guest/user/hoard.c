// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fill a guest's memory with pages that the kernel may drop. Guests have no
 * disk, but it keeps these on the same list as clean file cache.
 */
#include <stdio.h>
#include <sys/mman.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#define CHUNK	(1024 * 1024)

int main(void)
{
	struct sysinfo info;
	long chunks;
	void *mem;

	sysinfo(&info);
	for (chunks = info.freeram * info.mem_unit / CHUNK; chunks; chunks--) {
		mem = mmap(NULL, CHUNK, PROT_READ | PROT_WRITE,
			   MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
		if (mem == MAP_FAILED || madvise(mem, CHUNK, MADV_FREE))
			return 1;
	}
	puts("full");
	fflush(stdout);
	return pause();
}
