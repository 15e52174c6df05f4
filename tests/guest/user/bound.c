// SPDX-License-Identifier: GPL-2.0-only
/* Give the puppet a command, as under "numactl --membind=1". */
#include <fcntl.h>
#include <linux/mempolicy.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

int main(int argc, char **argv)
{
	int puppet = open("/sys/module/puppet/parameters/do", O_WRONLY);
	unsigned long nodes = 1UL << 1;

	if (syscall(SYS_set_mempolicy, MPOL_BIND, &nodes, 8 * sizeof(nodes)))
		return 2;
	return write(puppet, argv[1], strlen(argv[1])) < 0;
}
