// SPDX-License-Identifier: GPL-2.0-only
/*
 * What a call cannot do under its caller's locks: print, finish a deferred free, and add or free
 * a region. The call sets a bit and kicks the pool's irq_work, which is a hard one so that no
 * task can hold it up. The irq_work frees one batch of blocks, and hands on the rest:
 *
 *	the thread halffit_grow		growth from memory that is free
 *	the workqueue halffit_reclaim	growth that needs reclaim, compaction or CMA
 *	the workqueue halffit		printing, deferred and pinned frees, freeing regions
 */
#include <linux/delay.h>

#include "dma/dma.h"
#include "log/log.h"
#include "mmap/mmap.h"
#include "regions/regions.h"

/* The kernel does not tell when it lets go of a page, so the work looks this often. */
#define HF_UNPIN_PERIOD		(HZ / 10)

/*
 * Unbound, so that a CPU which a real-time task keeps busy holds nothing up. A disk's driver may
 * need the work to run when memory is short, and may wait for it from a workqueue of its own.
 */
#define HF_WORKQUEUE_FLAGS	(WQ_UNBOUND | WQ_HIGHPRI | WQ_MEM_RECLAIM)

static struct workqueue_struct *hf_workqueue;
/* With a rescuer of its own, so that printing never waits behind reclaim. */
static struct workqueue_struct *hf_reclaim_workqueue;
static struct kthread_worker hf_grow_worker;
static struct task_struct *hf_grow_thread;

int hf_workers_create(void)
{
	int err = -ENOMEM;

	hf_workqueue = alloc_workqueue("halffit", HF_WORKQUEUE_FLAGS, 0);
	if (!hf_workqueue)
		return err;
	hf_reclaim_workqueue = alloc_workqueue("halffit_reclaim", HF_WORKQUEUE_FLAGS, 0);
	if (!hf_reclaim_workqueue)
		goto destroy_workqueue;

	/* kthread_create_worker() starts its thread only on some of the supported kernels. */
	kthread_init_worker(&hf_grow_worker);
	hf_grow_thread = kthread_run(kthread_worker_fn, &hf_grow_worker, "halffit_grow");
	if (IS_ERR(hf_grow_thread)) {
		err = PTR_ERR(hf_grow_thread);
		goto destroy_reclaim_workqueue;
	}
	sched_set_fifo_low(hf_grow_thread);
	return 0;

destroy_reclaim_workqueue:
	destroy_workqueue(hf_reclaim_workqueue);
destroy_workqueue:
	destroy_workqueue(hf_workqueue);
	return err;
}

void hf_workers_destroy(void)
{
	kthread_stop(hf_grow_thread);
	destroy_workqueue(hf_reclaim_workqueue);
	destroy_workqueue(hf_workqueue);
}

static void hf_finish_work(struct work_struct *work)
{
	struct hf_pool *pool = container_of(work, struct hf_pool, work.finish);

	hf_log_print(pool);
	hf_drain_and_recover(pool);
}

static void hf_grow_now_work(struct kthread_work *work)
{
	struct hf_pool *pool = container_of(work, struct hf_pool, work.grow_now);

	if (!hf_grow_from_free_memory(pool))
		queue_work(hf_reclaim_workqueue, &pool->work.grow_later);
}

static void hf_grow_later_work(struct work_struct *work)
{
	struct hf_pool *pool = container_of(work, struct hf_pool, work.grow_later);

	if (test_and_clear_bit(HF_PENDING_TRIM, &pool->work.pending))
		hf_shrink(pool);
	hf_grow_with_reclaim(pool);
}

/* Once a device's driver is being unbound, dma/device.c frees the released regions instead. */
static void hf_free_released_if_bound(struct hf_pool *pool)
{
	if (hf_device_get(pool)) {
		hf_free_released(pool);
		hf_device_put(pool);
	}
}

static void hf_release_work(struct work_struct *work)
{
	hf_free_released_if_bound(container_of(work, struct hf_pool, work.release));
}

/* Return once the kernel has the memory of all regions that were unpublished before. */
void hf_flush_release(struct hf_pool *pool)
{
	hf_free_released_if_bound(pool);
	flush_work(&pool->work.release);
}

static void hf_queue_unpin(struct hf_pool *pool, unsigned long delay)
{
	if (atomic_read(&pool->counters.pinned_blocks))
		queue_delayed_work(hf_workqueue, &pool->work.unpin, delay);
}

static void hf_unpin_work(struct work_struct *work)
{
	struct hf_pool *pool = container_of(to_delayed_work(work), struct hf_pool, work.unpin);

	hf_free_unpinned(pool);
	hf_queue_unpin(pool, HF_UNPIN_PERIOD);
}

static void hf_start_pending(struct hf_pool *pool)
{
	struct hf_work *work = &pool->work;

	if (test_and_clear_bit(HF_PENDING_GROWTH, &work->pending))
		kthread_queue_work(&hf_grow_worker, &work->grow_now);
	if (test_bit(HF_PENDING_TRIM, &work->pending))
		queue_work(hf_reclaim_workqueue, &work->grow_later);
	if (test_and_clear_bit(HF_PENDING_RELEASE, &work->pending))
		queue_work(hf_workqueue, &work->release);
	if (test_and_clear_bit(HF_PENDING_FINISH, &work->pending)) {
		hf_drain_batch(pool);
		queue_work(hf_workqueue, &work->finish);
		hf_queue_unpin(pool, 0);
	}
}

static void hf_irq_work(struct irq_work *irq_work)
{
	struct hf_pool *pool = container_of(irq_work, struct hf_pool, work.irq_work);

	if (!READ_ONCE(pool->work.ended))
		hf_start_pending(pool);
	atomic_dec_return_release(&pool->work.kicks); /* pairs with hf_wait_for_kicks() */
}

/* Have @what done soon. For any context, under any lock. */
void hf_kick(struct hf_pool *pool, enum hf_pending what)
{
	set_bit(what, &pool->work.pending);
	/*
	 * A CPU that is going offline may have run its irq_works for the last time. This one
	 * would be stuck there, so registry.c kicks all pools once the CPU is gone.
	 */
	if (unlikely(!cpu_online(raw_smp_processor_id())))
		return;
	atomic_inc(&pool->work.kicks);
	if (!irq_work_queue(&pool->work.irq_work))
		atomic_dec(&pool->work.kicks);
}

void hf_work_init(struct hf_pool *pool)
{
	struct hf_work *work = &pool->work;

	work->irq_work = IRQ_WORK_INIT_HARD(hf_irq_work);
	INIT_WORK(&work->finish, hf_finish_work);
	kthread_init_work(&work->grow_now, hf_grow_now_work);
	INIT_WORK(&work->grow_later, hf_grow_later_work);
	INIT_WORK(&work->release, hf_release_work);
	INIT_DELAYED_WORK(&work->unpin, hf_unpin_work);
}

/* Finish the frees that were deferred before this call, and print what is recorded. */
void hf_work_flush(struct hf_pool *pool)
{
	hf_free_unpinned(pool);
	hf_drain_and_recover(pool);
	flush_work(&pool->work.finish);
	hf_log_flush(pool);
}

/* irq_work_sync() would not do: the irq_work may still run on a second CPU when that returns. */
static void hf_wait_for_kicks(struct hf_pool *pool)
{
	while (atomic_read_acquire(&pool->work.kicks))
		usleep_range(50, 100);
}

/* The pool has no user or reader. Only its own work can still kick it, as long as that runs. */
void hf_work_exit(struct hf_pool *pool)
{
	struct hf_work *work = &pool->work;

	smp_store_mb(work->ended, true); /* a kick that is not counted yet sees this */
	hf_wait_for_kicks(pool);
	cancel_delayed_work_sync(&work->unpin);
	kthread_cancel_work_sync(&work->grow_now);
	cancel_work_sync(&work->grow_later);
	cancel_work_sync(&work->release);
	cancel_work_sync(&work->finish);
	hf_wait_for_kicks(pool);
	hf_log_flush(pool);
}
