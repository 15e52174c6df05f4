// SPDX-License-Identifier: GPL-2.0-only
/* Map some pages of the puppet's block, print their first and last byte, and change the first. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

int main(int argc, char **argv)
{
	size_t bytes = 4096 * atol(argv[1]);
	/* The offset must make no difference. */
	unsigned char *mem = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED,
				  open("/dev/puppet", O_RDWR), 7 * getpagesize());

	if (mem == MAP_FAILED)
		return errno;
	printf("%u %u\n", mem[0], mem[bytes - 1]);
	mem[0] = 90;
	return 0;
}
