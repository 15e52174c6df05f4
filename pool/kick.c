// SPDX-License-Identifier: GPL-2.0-only
/* How a call has something done that it cannot do under its caller's locks. See work.c. */
#include "internal.h"

void hf_kick(struct hf_pool *pool)
{
	__hf_kick(pool);
}

/* Have the log printed, and the deferred and pinned frees finished. */
void hf_kick_to_finish(struct hf_pool *pool)
{
	WRITE_ONCE(pool->work.finish_due, true);
	hf_kick(pool);
}
