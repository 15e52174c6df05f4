// SPDX-License-Identifier: GPL-2.0-only
/*
 * The pool that hfsim printed. Each write to one of these parameters starts with a new pool:
 *
 * replay	"COPIES": make that many copies of the calls in /capture.ops at once. Growth
 *		finishes between any two calls, as hfsim assumes.
 * burst	"STEPS FILE": let each class and heap grow by that many steps, and fill it up to its
 *		watermark. Then make all the requests in FILE with interrupts off.
 */
#include <linux/file.h>
#include <linux/fs.h>
#include <linux/module.h>
#include <linux/vmalloc.h>

#include <pool/pool.h>
#include <tests/kunit/settle.h>

#include "classes.h"

#define MAX_IDS		20000
#define MAX_COPIES	10
#define MAX_TEXT	SZ_1M

/* A line of "a ID SIZE [ALIGN]", "r ID SIZE" or "f ID". A free has a size of 0. */
struct op {
	unsigned int id;
	size_t size, align;
};

static unsigned int more_flags;
module_param(more_flags, uint, 0600);

static struct hf_pool *pool;
static void *blocks[MAX_IDS][MAX_COPIES];
static void *filler;	/* a stack of blocks, each of which points to the next */

static bool call(void **block, struct op op)
{
	void *ptr = op.align ? hf_pool_alloc_aligned(pool, op.size, op.align) :
			       hf_pool_realloc(pool, *block, op.size);

	if (!ptr && op.size)
		return false;
	*block = ptr;
	return true;
}

/* Interrupts are off, so that growth always runs after the call and never in the middle of it. */
static bool call_and_grow(void **block, struct op op)
{
	bool served;

	local_irq_disable();
	served = call(block, op);
	local_irq_enable();
	hf_settle(pool);
	return served;
}

static bool call_and_retry(void **block, struct op op)
{
	if (call_and_grow(block, op))
		return true;
	return call_and_grow(block, op);
}

/* Returns 1 for an op, 0 at the end of the text, or an error. */
static int next_op(char **text, struct op *op)
{
	char verb, *line = strsep(text, "\n");

	*op = (struct op){ };
	if (!line || !*line)
		return 0;
	if (sscanf(line, "%c %u %zu %zu", &verb, &op->id, &op->size, &op->align) < 2)
		return -EINVAL;
	return op->id < MAX_IDS ? 1 : -EINVAL;
}

/* Returns the text for vfree(), or NULL. */
static char *read_file(const char *path)
{
	struct file *file = filp_open(path, O_RDONLY, 0);
	loff_t start = 0;
	ssize_t length;
	char *text;

	if (IS_ERR(file))
		return NULL;
	text = vzalloc(MAX_TEXT + 1);
	length = text ? kernel_read(file, text, MAX_TEXT, &start) : -ENOMEM;
	fput(file);
	if (length >= 0 && length < MAX_TEXT)
		return text;
	vfree(text);
	return NULL;
}

static int renew_pool(void)
{
	struct hf_pool_params params = pool_params;
	unsigned int id, copy;
	void *next;

	for (id = 0; pool && id < MAX_IDS; id++)
		for (copy = 0; copy < MAX_COPIES; copy++)
			call(&blocks[id][copy], (struct op){ });
	for (; filler; filler = next) {
		next = *(void **)filler;
		hf_pool_free(pool, filler);
	}
	if (hf_pool_destroy(pool))
		return -EBUSY;
	params.flags |= more_flags;
	pool = hf_pool_create(&params);
	return PTR_ERR_OR_ZERO(pool);
}

static int replay_text(char *text, unsigned int copies)
{
	unsigned int copy;
	struct op op;
	int more;

	while ((more = next_op(&text, &op)) > 0)
		for (copy = 0; copy < copies; copy++)
			if (!call_and_retry(&blocks[op.id][copy], op))
				return -ENOMEM;
	return more;
}

static int replay(const char *value, const struct kernel_param *unused)
{
	unsigned int copies;
	char *text;
	int err;

	if (kstrtouint(value, 10, &copies) || copies > MAX_COPIES)
		return -EINVAL;
	text = read_file("/capture.ops");
	err = text ? renew_pool() : -EIO;
	if (!err)
		err = replay_text(text, copies);
	vfree(text);
	return err;
}
module_param_call(replay, replay, NULL, NULL, 0200);

static bool add_filler(size_t size)
{
	struct op op = { .size = size };
	void *block = NULL;

	if (!call_and_retry(&block, op))
		return false;
	*(void **)block = filler;
	filler = block;
	return true;
}

static bool fill_class(struct hf_arena *class, unsigned int steps)
{
	size_t count;

	while (steps || class->used < class->low_above) {
		count = class->supply.count;
		if (!add_filler(class->slot_size))
			return false;
		if (steps && class->supply.count != count)
			steps--;
	}
	/* A class without a reserve has been full before each step. Count only the burst. */
	class->full = 0;
	return true;
}

/* Take all but @units of a heap's only free block. The filler must be too large for a class. */
static bool leave_free(struct hf_heap_arena *heap, unsigned long units)
{
	size_t bytes = (hf_set_top(&heap->set)->largest - units) * HF_UNIT;

	return !bytes ||
	       add_filler(bytes - HF_TAG_BYTES - hf_debug_bytes(pool->flags & HF_POOL_DEBUG));
}

/* Bring the pool to its worst moment: only the reserves are free, and no region is on its way. */
static bool fill_to_reserves(unsigned int steps)
{
	unsigned int n;

	/* The classes come first, because a full class takes a block from the spare room. */
	for (n = 0; n < pool->nr_classes; n++)
		if (!fill_class(&pool->classes[n], steps))
			return false;
	for (n = 0; pool->heap && n <= steps; n++)
		if (!leave_free(pool->heap, n < steps ? 0 : pool->heap->low_below))
			return false;
	return true;
}

/* The pool's statistics show which of the requests have failed. */
static int burst_text(char *text)
{
	struct op op;
	int more;

	local_irq_disable();
	while ((more = next_op(&text, &op)) > 0)
		call(&blocks[op.id][0], op);
	local_irq_enable();
	return more;
}

static int burst(const char *value, const struct kernel_param *unused)
{
	unsigned int steps;
	char path[32], *text;
	int err;

	if (sscanf(value, "%u %31s", &steps, path) != 2)
		return -EINVAL;
	text = read_file(path);
	err = text ? renew_pool() : -EIO;
	if (!err)
		err = fill_to_reserves(steps) ? burst_text(text) : -ENOMEM;
	vfree(text);
	return err;
}
module_param_call(burst, burst, NULL, NULL, 0200);

MODULE_DESCRIPTION("A pool that hfsim declared, for tests");
MODULE_LICENSE("GPL");
