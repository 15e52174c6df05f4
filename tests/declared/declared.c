// SPDX-License-Identifier: GPL-2.0-only
/*
 * The pool that hfsim printed. Writing a number to "replay" makes that many copies of the
 * calls in /capture.ops at once, in a new pool, and lets the workqueue keep up.
 */
#include <linux/file.h>
#include <linux/fs.h>
#include <linux/module.h>
#include <linux/vmalloc.h>

#include <pool/pool.h>

#include "classes.h"

#define MAX_IDS		20000
#define MAX_COPIES	10
#define MAX_TEXT	SZ_1M

static unsigned int more_flags;
module_param(more_flags, uint, 0600);

static struct hf_pool *pool;
static void *blocks[MAX_IDS][MAX_COPIES];

static void settle(void)
{
	while (atomic_read(&pool->kicks))
		cond_resched();
	flush_work(&pool->grow_work);
}

/* A request that fails is made once more. A size of 0 frees. */
static int call(void **block, size_t size)
{
	unsigned int turn;
	void *ptr = NULL;

	for (turn = 0; turn < (size ? 2 : 1) && !ptr; turn++) {
		ptr = hf_pool_realloc(pool, *block, size);
		settle();
	}
	*block = ptr;
	return ptr || !size ? 0 : -ENOMEM;
}

static int replay_text(char *text, unsigned int copies)
{
	unsigned int id, copy;
	char *line, verb;
	int err = 0;

	while (!err && (line = strsep(&text, "\n")) && *line) {
		size_t size = 0;

		if (sscanf(line, "%c %u %zu", &verb, &id, &size) < 2 || id >= MAX_IDS)
			return -EINVAL;
		for (copy = 0; copy < copies && !err; copy++)
			err = call(&blocks[id][copy], size);
	}
	return err;
}

static int renew_pool(void)
{
	struct hf_pool_params params = pool_params;
	unsigned int id, copy;

	for (id = 0; pool && id < MAX_IDS; id++)
		for (copy = 0; copy < MAX_COPIES; copy++)
			call(&blocks[id][copy], 0);
	if (hf_pool_destroy(pool))
		return -EBUSY;
	params.flags |= more_flags;
	pool = hf_pool_create(&params);
	return PTR_ERR_OR_ZERO(pool);
}

static int replay(const char *value, const struct kernel_param *unused)
{
	unsigned int copies;
	struct file *file;
	loff_t start = 0;
	char *text;
	int err;

	if (kstrtouint(value, 10, &copies) || copies > MAX_COPIES)
		return -EINVAL;
	err = renew_pool();
	if (err)
		return err;
	file = filp_open("/capture.ops", O_RDONLY, 0);
	if (IS_ERR(file))
		return PTR_ERR(file);

	err = -EIO;
	text = vzalloc(MAX_TEXT + 1);
	if (text && kernel_read(file, text, MAX_TEXT, &start) < MAX_TEXT)
		err = replay_text(text, copies);
	vfree(text);
	fput(file);
	return err;
}
module_param_call(replay, replay, NULL, NULL, 0200);

MODULE_DESCRIPTION("A pool that hfsim declared, for tests");
MODULE_LICENSE("GPL");
