// SPDX-License-Identifier: GPL-2.0-only
/* Give the puppet these commands as a SCHED_FIFO task. The exit status counts those that fail. */
#include <fcntl.h>
#include <sched.h>
#include <string.h>
#include <unistd.h>

int main(int argc, char **argv)
{
	int puppet = open("/sys/module/puppet/parameters/do", O_WRONLY), failed = 0;

	if (sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 50 }))
		return 100;
	while (*++argv)
		failed += write(puppet, *argv, strlen(*argv)) < 0;
	return failed;
}
