// SPDX-License-Identifier: GPL-2.0-only
/* Give the puppet these commands as a SCHED_FIFO task on CPU 1, and keep that CPU for 30 s. */
#include <fcntl.h>
#include <sched.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

int main(int argc, char **argv)
{
	int puppet = open("/sys/module/puppet/parameters/do", O_WRONLY);
	time_t end = time(NULL) + 30;
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(1, &cpus);
	if (sched_setaffinity(0, sizeof(cpus), &cpus) ||
	    sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 90 }))
		return 1;
	while (*++argv)
		if (write(puppet, *argv, strlen(*argv)) < 0)
			return 1;
	while (time(NULL) < end)
		;
	return 1;
}
