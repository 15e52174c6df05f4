// SPDX-License-Identifier: GPL-2.0-only
/*
 * Map two pages of the puppet's block, leave the second in a pipe, unmap them and say so.
 * Once /tmp/go is there, print the first byte of the pipe.
 */
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

int main(void)
{
	int file = open("/dev/puppet", O_RDWR), ends[2];
	unsigned char *mem = mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0), byte;
	struct iovec page = { .iov_base = mem + 4096, .iov_len = 4096 };

	if (mem == MAP_FAILED || pipe(ends) || vmsplice(ends[1], &page, 1, 0) != 4096)
		return 1;
	if (munmap(mem, 8192) || close(file))
		return 1;
	dprintf(1, "pinned\n");
	while (access("/tmp/go", F_OK))
		usleep(20000);
	if (read(ends[0], &byte, 1) != 1)
		return 1;
	dprintf(1, "%u\n", byte);
	return 0;
}
