// SPDX-License-Identifier: GPL-2.0-only
/* Fault injection, for debug pools. */
#include "debug.h"

void hf_faults_init(struct hf_pool *pool)
{
	pool->fail_alloc = (struct fault_attr)FAULT_ATTR_INITIALIZER;
	pool->fail_alloc.verbose = 0;	/* it would print under the caller's locks */
	/* lockdep takes a lock that was initialised so only in static memory. */
	ratelimit_state_init(&pool->fail_alloc.ratelimit_state, 0, DEFAULT_RATELIMIT_BURST);
}

void hf_faults_add_files(struct hf_pool *pool)
{
	if (hf_is_debug(pool))
		fault_create_debugfs_attr("fail_alloc", pool->dir, &pool->fail_alloc);
}

static bool hf_may_call_should_fail(void)
{
	if (HF_HAVE_ATOMIC_FAULTS)
		return true;
	if (IS_ENABLED(CONFIG_PREEMPT_RT) || IS_ENABLED(CONFIG_PROVE_RAW_LOCK_NESTING))
		return preemptible();
	return !in_nmi();
}

bool hf_debug_should_fail(struct hf_pool *pool, size_t size)
{
	return hf_is_debug(pool) && hf_may_call_should_fail() &&
	       should_fail(&pool->fail_alloc, size);
}
