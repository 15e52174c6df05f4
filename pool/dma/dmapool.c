// SPDX-License-Identifier: GPL-2.0-only
/*
 * The kernel's dma_pool interface, for drivers that are built with halffit_dma_pool.h.
 * Each dma_pool is a DMA pool of one class that has no limit. It grows within the call
 * wherever a dma_pool could, and elsewhere serves from its reserve.
 */
#include <linux/dma-mapping.h>

#include "../regions/regions.h"
#include "../state.h"
#include "../trace.h"
#include "dma.h"

/* Unless told otherwise, a pool starts with a page, or with this many blocks of up to a page. */
#define HF_FIRST_BLOCKS	4

static struct hf_pool *hf_from_dma_pool(struct dma_pool *pool)
{
	return (struct hf_pool *)pool;
}

/*
 * The size of a slot for blocks of @size, which is a multiple of their alignment.
 *
 * dma_alloc_coherent() aligns to the size, rounded up to a power of two, and dma_pool's
 * promises rest on that too. So a slot of a power of two is aligned to its size, and crosses
 * no page or boundary that its block fits into. Above 1 MiB, CMA gives no such alignment,
 * so it is not worth the memory there unless a boundary asks for it.
 */
static size_t hf_dma_pool_slot(size_t size, size_t boundary)
{
	if (size > SZ_1M && !boundary)
		return PAGE_ALIGN(size);
	return roundup_pow_of_two(max_t(size_t, size, HF_POOL_ALIGN));
}

static size_t hf_dma_pool_count(size_t slot, size_t first_bytes)
{
	if (first_bytes)
		return max_t(size_t, first_bytes / slot, 1);
	if (slot > PAGE_SIZE)
		return 1;
	return max_t(size_t, PAGE_SIZE / slot, HF_FIRST_BLOCKS);
}

/* dma_pool takes any name, and a directory in debugfs does not. */
static void hf_dma_pool_name(char *to, size_t size, const char *name)
{
	strscpy(to, name && name[strspn(name, ".")] ? name : "dma_pool", size);
	for (; *to; to++)
		if (*to == '/' || *to < ' ' || *to > '~')
			*to = '-';
}

/* dma_pool_create(). The pool starts with @first_bytes, unless that is 0. */
struct dma_pool *__hf_pool_dmapool_create(const char *name, struct device *dev, size_t size,
					  size_t align, size_t boundary, size_t first_bytes)
{
	struct hf_class class = { };
	char safe_name[32];
	struct hf_pool_params params = {
		.name = safe_name,
		.flags = HF_POOL_DMA | HF_POOL_GUARANTEED,
		.classes = &class,
		.nr_classes = 1,
		.dev = dev,
		.max_bytes = SIZE_MAX,
	};
	struct hf_pool *pool;

	if (!size || size > INT_MAX || (align && !is_power_of_2(align)))
		return NULL;
	size = ALIGN(size, align ?: 1);
	if (boundary && (boundary < size || !is_power_of_2(boundary)))
		return NULL;

	class.size = hf_dma_pool_slot(size, boundary);
	class.align = min_t(size_t, class.size, PAGE_SIZE);
	class.count = hf_dma_pool_count(class.size, first_bytes);
	hf_dma_pool_name(safe_name, sizeof(safe_name), name);
	pool = hf_create(&params, HF_DMA_POOL, NULL);
	if (IS_ERR(pool))
		return NULL;
	pool->block_size = size;
	return (struct dma_pool *)pool;
}
EXPORT_SYMBOL_GPL(__hf_pool_dmapool_create);

/* dma_pool_destroy(). A pool with live blocks is logged and kept, and they may still be freed. */
void __hf_pool_dmapool_destroy(struct dma_pool *dma_pool)
{
	struct hf_pool *pool = hf_from_dma_pool(dma_pool);
	struct llist_node *block, *next;

	if (!pool)
		return;
	llist_for_each_safe(block, next, llist_del_all(&pool->unreachable))
		hf_pool_free(pool, block);
	hf_release_managed(pool);
}
EXPORT_SYMBOL_GPL(__hf_pool_dmapool_destroy);

static void hf_dma_pool_release(void *pool)
{
	__hf_pool_dmapool_destroy(pool);
}

/* Makes dmam_pool_create() of dma_pool_create(). @pool may be NULL. */
struct dma_pool *__hf_pool_dmapool_manage(struct dma_pool *pool)
{
	if (!pool)
		return NULL;
	if (devm_add_action_or_reset(hf_from_dma_pool(pool)->dev, hf_dma_pool_release, pool))
		return NULL;
	return pool;
}
EXPORT_SYMBOL_GPL(__hf_pool_dmapool_manage);

/* dmam_pool_destroy() */
void __hf_pool_dmapool_release(struct dma_pool *pool)
{
	devm_release_action(hf_from_dma_pool(pool)->dev, hf_dma_pool_release, pool);
}
EXPORT_SYMBOL_GPL(__hf_pool_dmapool_release);

#ifdef CONFIG_PROVE_RAW_LOCK_NESTING
/* Whether lockdep would take a spinlock_t here for a bug. It has no call that says so. */
static bool hf_dma_pool_is_raw_context(void)
{
	int n;

	if (hardirq_count() && !current->hardirq_threaded && !current->irq_config)
		return true;
	for (n = 0; n < current->lockdep_depth; n++) {
		u8 type = current->held_locks[n].instance->wait_type_inner;

		if (type == LD_WAIT_FREE || type == LD_WAIT_SPIN)
			return true;
	}
	return false;
}
#else
static bool hf_dma_pool_is_raw_context(void)
{
	return false;
}
#endif

/* Whether the page allocator may be called here. */
static bool hf_dma_pool_may_grow(gfp_t gfp)
{
	if (gfpflags_allow_blocking(gfp) || preemptible())
		return true;
	return !IS_ENABLED(CONFIG_PREEMPT_RT) && !in_nmi() && !hf_dma_pool_is_raw_context();
}

/*
 * A driver may narrow its mask after it has created the pool, and older regions may lie above
 * the new mask. A region that was allocated under the present mask is as good as a dma_pool's
 * page, even if it lies above that mask, as a device's reserved memory can.
 */
static bool hf_dma_pool_can_reach(struct hf_pool *pool, void *ptr, dma_addr_t dma)
{
	u64 mask = pool->dev->coherent_dma_mask;
	bool can_reach;

	if (dma + pool->block_size - 1 <= mask)
		return true;
	rcu_read_lock();
	can_reach = hf_index_find(&pool->index, ptr)->region->dma_mask <= mask;
	rcu_read_unlock();
	return can_reach;
}

/* For a call that has to add a region, or is traced, or has to look out for the device's mask. */
static noinline void *hf_dma_pool_alloc_any(struct hf_pool *pool, gfp_t gfp, dma_addr_t *handle,
					    unsigned long caller)
{
	size_t size = pool->block_size;
	dma_addr_t dma;
	void *ptr;

	for (;;) {
		if (hf_dma_pool_may_grow(gfp))
			ptr = hf_alloc_or_grow(pool, size, HF_POOL_ALIGN, &dma, gfp & ~__GFP_ZERO,
					       caller);
		else
			ptr = hf_alloc_wrapped(pool, size, HF_POOL_ALIGN, &dma, 0, caller);
		if (!ptr)
			return NULL;
		if (hf_dma_pool_can_reach(pool, ptr, dma))
			break;
		llist_add(ptr, &pool->unreachable);
	}
	*handle = dma;
	return want_init_on_alloc(gfp) ? hf_clear(pool, ptr, size) : ptr;
}

/* The shortcut has given up. As dma_pool_alloc() does, a failure leaves *@handle alone. */
static noinline void *hf_dma_pool_alloc_slow(struct hf_pool *pool, gfp_t gfp, dma_addr_t *handle,
					     unsigned long caller)
{
	unsigned int mode = hf_dma_pool_may_grow(gfp) ? hf_try_before_growing(pool) : 0;
	dma_addr_t old = *handle;
	void *ptr;

	if (want_init_on_alloc(gfp))
		mode |= HF_ZERO;
	ptr = hf_alloc_from_class(pool->classes, pool->block_size, handle, mode, caller);
	if (ptr)
		return ptr;
	*handle = old;
	return mode & HF_ONLY_TRY ? hf_dma_pool_alloc_any(pool, gfp, handle, caller) : NULL;
}

/* dma_pool_alloc() */
void *__hf_pool_dmapool_alloc(struct dma_pool *dma_pool, gfp_t gfp, dma_addr_t *handle)
{
	struct hf_pool *pool = hf_from_dma_pool(dma_pool);
	struct hf_segment *segment;
	void *ptr;

	hf_might_sleep_if_checked(gfp);
	if (trace_hf_pool_alloc_enabled() ||
	    unlikely(pool->dev->coherent_dma_mask < pool->widest_dma_mask))
		return hf_dma_pool_alloc_any(pool, gfp, handle, _RET_IP_);
	if (!hf_class_shortcut(pool->classes, pool->block_size, &ptr, &segment))
		return hf_dma_pool_alloc_slow(pool, gfp, handle, _RET_IP_);
	*handle = (unsigned long)ptr + segment->dma_offset;
	return want_init_on_alloc(gfp) ? hf_clear(pool, ptr, pool->block_size) : ptr;
}
EXPORT_SYMBOL_GPL(__hf_pool_dmapool_alloc);
