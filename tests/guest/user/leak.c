// SPDX-License-Identifier: GPL-2.0-only
/* Take memory until the OOM killer ends this program. */
#include <stddef.h>
#include <sys/mman.h>

int main(void)
{
	while (mmap(NULL, 1 << 20, PROT_READ | PROT_WRITE,
		    MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0) != MAP_FAILED)
		;
	return 1;
}
