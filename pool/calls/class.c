// SPDX-License-Identifier: GPL-2.0-only
/* The second half of an allocation in a class: serve and unlock, or go on to the spare room. */
#include "../grow/ask.h"
#include "../log/log.h"
#include "route.h"

static noinline notrace void *hf_alloc_spare(struct hf_pool *pool, size_t size,
					     unsigned int how, unsigned long caller, size_t align)
{
	return hf_alloc_in_heap(&pool->heap, size, how, caller, align);
}

/* A class has not served a request. The spare room keeps the class's alignment. */
static __always_inline void *hf_fall_back(struct hf_arena *class, size_t size, unsigned int how,
					  unsigned long caller)
{
	if (hf_has_spare_room(class->pool))
		return hf_alloc_spare(class->pool, size, how, caller, class->align);
	return hf_fail(class->pool, how);
}

static noinline void *hf_first_full(struct hf_arena *class, size_t size, unsigned int how,
				    unsigned long caller, enum hf_shortage shortage)
{
	if (hf_report_class_full(class, size, caller, shortage))
		how |= HF_HAS_LINE;
	return hf_fall_back(class, size, how, caller);
}

/* The class is full, and has yet to ask for a region or to say so. */
static noinline notrace void *hf_class_runs_out(struct hf_arena *class, size_t size,
						unsigned int how, unsigned long caller,
						unsigned long flags)
{
	size_t least = hf_least_region(&class->supply);
	enum hf_shortage shortage = hf_shortage(class->pool, least);
	enum hf_shortage cause = hf_true_cause(shortage, how);
	bool must_log = !(how & HF_WILL_GROW) && !hf_was_logged(&class->was_full, cause);
	/* With spare room, the caller may be served, and never come to add a region. */
	bool caller_grows = how & HF_WILL_GROW && !hf_has_spare_room(class->pool);

	class->shortage_is_known = !(how & HF_WILL_GROW);
	if (hf_growth_would_help(shortage) && !caller_grows)
		hf_unlock_and_ask(class, flags, least);
	else
		hf_unlock(&class->lock, flags);

	if (must_log)
		return hf_first_full(class, size, how, caller, cause);
	return hf_fall_back(class, size, how, caller);
}

static noinline notrace void *hf_class_is_full(struct hf_arena *class, size_t size,
					       unsigned int how, unsigned long caller,
					       unsigned long flags)
{
	if (!(how & HF_WILL_GROW))
		class->full++;
	if (unlikely(!class->shortage_is_known))
		return hf_class_runs_out(class, size, how, caller, flags);
	hf_unlock(&class->lock, flags);
	return hf_fall_back(class, size, how, caller);
}

/* Take a slot from @region, which is the first with room, and unlock. */
static __always_inline void *hf_take_slot(struct hf_arena *class, struct hf_region *region,
					  enum hf_state state, dma_addr_t *dma, unsigned long flags)
{
	void *payload = hf_slots_pop(&region->slots, state);
	unsigned long live = class->live + 1;

	if (hf_slots_full(&region->slots))
		class->with_room = region->next_with_room;
	else
		hf_expect_slot(class, &region->slots.words[region->slots.top]);
	class->allocs++;
	class->live = live;
	if (live > class->peak)
		class->peak = live;
	if (dma)
		*dma = (unsigned long)payload + region->dma_offset;

	if (unlikely(live >= class->ask_at))
		return hf_reserve_is_low(class, payload, flags);
	hf_unlock(&class->lock, flags);
	return payload;
}

static __always_inline void *hf_serve_slot(struct hf_arena *class, size_t size, unsigned int how,
					   unsigned long caller, unsigned long flags,
					   enum hf_state state)
{
	hf_note_request_locked(class, size);
	if (unlikely(!class->with_room))
		return hf_class_is_full(class, size, how, caller, flags);
	return hf_take_slot(class, class->with_room, state, NULL, flags);
}

__hf_hot noinline notrace void *hf_alloc_slot(struct hf_arena *class, size_t size,
					      unsigned int how, unsigned long caller,
					      unsigned long flags)
{
	return hf_serve_slot(class, size, how, caller, flags, HF_LIVE);
}

noinline void *hf_alloc_debug_slot(struct hf_arena *class, size_t size, unsigned int how,
				   unsigned long caller, unsigned long flags)
{
	return hf_serve_slot(class, size, how, caller, flags, HF_CLAIMED);
}

static noinline notrace void *hf_dma_class_is_full(struct hf_arena *class, size_t size,
						   dma_addr_t *dma, unsigned long caller,
						   unsigned long flags)
{
	return hf_with_address(class->pool, hf_class_is_full(class, size, 0, caller, flags), dma);
}

noinline notrace void *hf_alloc_dma_slot(struct hf_arena *class, size_t size, dma_addr_t *dma,
					 unsigned long caller, unsigned long flags)
{
	hf_note_request_locked(class, size);
	if (unlikely(!class->with_room))
		return hf_dma_class_is_full(class, size, dma, caller, flags);
	return hf_take_slot(class, class->with_room, HF_LIVE, dma, flags);
}

noinline notrace void *hf_class_was_locked(struct hf_arena *class, size_t size,
					   unsigned int how, unsigned long caller,
					   unsigned long flags)
{
	if (hf_may_wait(how)) {
		hf_wait_for_lock(&class->lock);
		return hf_serve_in_class(class, size, how, caller, flags);
	}
	local_irq_restore(flags);
	hf_note_request(class->pool, size);
	return hf_fall_back(class, size, how | HF_WAS_LOCKED, caller);
}

/* A request that no class is large enough or aligned enough for. */
noinline notrace void *hf_alloc_undeclared(struct hf_pool *pool, size_t size, unsigned int how,
					   unsigned long caller, size_t align)
{
	enum hf_mistake mistake = HF_ABOVE_CLASS_ALIGN;

	if (hf_has_spare_room(pool))
		return hf_alloc_spare(pool, size, how, caller, align);

	if (size < pool->min_size)
		mistake = HF_BELOW_CLASSES;
	else if (size - pool->min_size > pool->size_range)
		mistake = HF_ABOVE_CLASSES;
	hf_note_request(pool, size);
	if (!hf_was_logged(&pool->log.bad_request, mistake))
		hf_report_mistake(pool, size, caller, align, mistake);
	return hf_fail(pool, how);
}
