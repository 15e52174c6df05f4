// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: diskload TASKS KIB DISK...
 * On each disk, TASKS tasks at once each write KIB kibibytes of their own, past
 * the page cache, and read them back. They start 10 ms apart, as a load builds up.
 */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static int round_trip(const char *disk, size_t task, size_t bytes)
{
	int file = open(disk, O_RDWR | O_DIRECT);
	unsigned int *out = mmap(NULL, 2 * bytes, PROT_READ | PROT_WRITE,
				 MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	unsigned int *in = (void *)out + bytes;
	size_t n;

	for (n = 0; n < bytes / sizeof(*out); n++)
		out[n] = getpid() * 2654435761U + n;
	if (pwrite(file, out, bytes, task * bytes) == bytes &&
	    pread(file, in, bytes, task * bytes) == bytes && !memcmp(in, out, bytes))
		return 0;
	printf("task %zu did not read from %s what it wrote\n", task, disk);
	return 1;
}

int main(int argc, char **argv)
{
	int task, disk, status, failed = argc < 4;

	for (task = 0; task < atoi(argv[1]); task++) {
		for (disk = 3; disk < argc; disk++) {
			pid_t child = fork();

			if (!child)
				return round_trip(argv[disk], task, 1024 * atol(argv[2]));
			failed |= child < 0;
			usleep(10000);
		}
	}
	while (wait(&status) > 0)
		failed |= status != 0;
	return failed;
}
