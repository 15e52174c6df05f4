// SPDX-License-Identifier: GPL-2.0-only
/* As a SCHED_FIFO task, send 1,000 IPMI commands at once, and then read all their answers. */
#include <err.h>
#include <fcntl.h>
#include <linux/ipmi.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <sys/ioctl.h>

#define BURST		1000
#define ANSWER_MS	20000

static int read_answer(int file)
{
	unsigned char data[IPMI_MAX_MSG_LENGTH];
	struct ipmi_addr addr;
	struct ipmi_recv answer = {
		.addr = (unsigned char *)&addr,
		.addr_len = sizeof(addr),
		.msg = { .data = data, .data_len = sizeof(data) },
	};

	return poll(&(struct pollfd){ .fd = file, .events = POLLIN }, 1, ANSWER_MS) == 1 &&
	       !ioctl(file, IPMICTL_RECEIVE_MSG, &answer) && data[0] == IPMI_CC_NO_ERROR;
}

int main(void)
{
	struct ipmi_system_interface_addr bmc = {
		.addr_type = IPMI_SYSTEM_INTERFACE_ADDR_TYPE,
		.channel = IPMI_BMC_CHANNEL,
	};
	struct ipmi_req request = {
		.addr = (unsigned char *)&bmc,
		.addr_len = sizeof(bmc),
		.msg = { .netfn = IPMI_NETFN_APP_REQUEST, .cmd = IPMI_GET_DEVICE_ID_CMD },
	};
	int file = open("/dev/ipmi0", O_RDWR), sent = 0, answered = 0;

	if (file < 0 || sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 80 }))
		err(1, "cannot start");
	for (; request.msgid < BURST; request.msgid++)
		sent += !ioctl(file, IPMICTL_SEND_COMMAND, &request);
	while (answered < sent && read_answer(file))
		answered++;
	printf("%d sent, %d answered\n", sent, answered);
	return 0;
}
