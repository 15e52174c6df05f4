// SPDX-License-Identifier: GPL-2.0-only
/* Give the puppet a command, and be killed 20 ms into it. */
#include <fcntl.h>
#include <string.h>
#include <sys/time.h>
#include <unistd.h>

int main(int argc, char **argv)
{
	int puppet = open("/sys/module/puppet/parameters/do", O_WRONLY);

	setitimer(ITIMER_REAL, &(struct itimerval){ .it_value.tv_usec = 20000 }, NULL);
	return write(puppet, argv[1], strlen(argv[1])) < 0;
}
