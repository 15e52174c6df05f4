// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: diskload TASKS KIB DISK...
 * On each disk, TASKS threads at once each write KIB kibibytes, past the page cache,
 * and read them back. They start one by one, as a load builds up. Each writes from its
 * own offset in one buffer, so that even a slow CPU fills the queue faster than it empties.
 */
#include <err.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#define PAGE		4096
#define READ_BYTES	(256 << 10)
#define START_GAP_US	30000

struct task {
	pthread_t thread;
	const char *disk;
	const char *data;
	off_t offset;
};

static size_t bytes;

static void *round_trip(void *argument)
{
	const struct task *task = argument;
	int file = open(task->disk, O_RDWR | O_DIRECT);
	void *in = aligned_alloc(PAGE, READ_BYTES);
	size_t done, chunk;

	if (pwrite(file, task->data, bytes, task->offset) != bytes)
		err(1, "writing %s", task->disk);
	for (done = 0; done < bytes; done += chunk) {
		chunk = MIN(bytes - done, READ_BYTES);
		if (pread(file, in, chunk, task->offset + done) != chunk)
			err(1, "reading %s", task->disk);
		if (memcmp(in, task->data + done, chunk))
			errx(1, "%s does not hold what was written", task->disk);
	}
	return NULL;
}

int main(int argc, char **argv)
{
	size_t n, disks, count, total;
	struct task *tasks;
	unsigned int *data;

	if (argc < 4)
		errx(1, "usage: diskload TASKS KIB DISK...");
	disks = argc - 3;
	count = atol(argv[1]) * disks;
	bytes = 1024 * atol(argv[2]);
	total = bytes + count * PAGE;
	tasks = calloc(count, sizeof(*tasks));
	data = aligned_alloc(PAGE, total);
	for (n = 0; n < total / sizeof(*data); n++)
		data[n] = getpid() * 2654435761U + n;

	for (n = 0; n < count; n++) {
		tasks[n].disk = argv[3 + n % disks];
		tasks[n].data = (char *)data + n * PAGE;
		tasks[n].offset = n / disks * bytes;
		if (pthread_create(&tasks[n].thread, NULL, round_trip, &tasks[n]))
			errx(1, "cannot start a thread");
		usleep(START_GAP_US);
	}
	for (n = 0; n < count; n++)
		pthread_join(tasks[n].thread, NULL);
	return 0;
}
