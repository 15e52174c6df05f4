/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _HFSIM_COMMANDS_H
#define _HFSIM_COMMANDS_H

#include "capture.h"

struct options {
	bool json;
	bool all;		/* figures, also on a terminal */
	bool fixed;		/* propose a pool that does not grow */
	u64 margin, spare;	/* in percent */
	unsigned int classes;
	unsigned int policies;	/* a bit for each that is chosen, or 0 for all */
	u64 live;
	u64 seed;
	struct capture capture;
	struct capture next;	/* the last trace of "verify" */
};

void cmd_size(const struct options *options);
void cmd_verify(const struct options *options);
void cmd_sites(const struct options *options);
void cmd_compare(const struct options *options);
void cmd_convert(const struct options *options);
void cmd_paper(const struct options *options);
void cmd_adversary(const struct options *options);

#endif /* _HFSIM_COMMANDS_H */
