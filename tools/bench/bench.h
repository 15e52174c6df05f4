/* SPDX-License-Identifier: GPL-2.0-only */
/* The benchmark module. docs/timing.md says how to run it. */
#ifndef _HF_BENCH_H
#define _HF_BENCH_H

#undef pr_fmt
#define pr_fmt(fmt) "hf_bench: " fmt

#include <linux/gfp.h>
#include <linux/hardirq.h>
#include <linux/sched.h>
#include <linux/sizes.h>
#include <linux/timex.h>

#include <halffit.h>

#define FIXED_SIZE	256	/* for the allocators that serve one size */
#define MESSAGE_SIZE	1500	/* in the manual's worked example */

struct file;

struct allocator {
	const char *name;
	void *(*create)(size_t size);	/* NULL on failure */
	void (*destroy)(void *pool);
	void *(*alloc)(void *pool, size_t size, size_t align);
	void (*free)(void *pool, void *ptr, size_t size);
};

extern const struct allocator bench_halffit, bench_percpu, bench_guaranteed, bench_debug, bench_dma;
extern const struct allocator bench_growing, bench_one_class, bench_header, bench_from_64k;
/* The manual's pools. The argument of create() is their max_bytes. */
extern const struct allocator bench_manual_heap, bench_manual_class;
extern const struct allocator bench_atomic_shrink, bench_atomic_no_shrink;
/* The calls of a ported driver, in a fixed heap, in a heap that can grow, and in classes. */
extern const struct allocator bench_zalloc[3], bench_or_grow[3];
/* The other calls of halffit, for any of its pools. These have no create(). */
extern const struct allocator bench_aligned, bench_no_wait, bench_for_device;
extern const struct allocator bench_kmalloc, bench_nolock, bench_gen_pool, bench_mempool,
	bench_objpool, bench_dma_pool, bench_lock, bench_nothing;

extern struct device *bench_device;
extern dma_addr_t bench_handle;	/* of the dma_pool's block in this call */

struct hf_pool_params bench_classes(unsigned int nr, size_t largest, size_t count, size_t align,
				    size_t spare);
struct hf_pool_params bench_manual_pool(size_t max_bytes);
struct hf_pool_params bench_hfsim_pool(size_t align, size_t max_bytes);
void *bench_create(struct hf_pool_params params);
void halffit_destroy(void *pool);
void *halffit_alloc(void *pool, size_t size, size_t align);
void halffit_free(void *pool, void *ptr, size_t size);

/* Instructions under QEMU's icount, and cycles anywhere else. */
static __always_inline u64 bench_clock(void)
{
#ifdef __x86_64__
	u32 low, high;

	/* get_cycles() is 0 on UML, and not ordered. */
	asm volatile("lfence; rdtsc; lfence" : "=a" (low), "=d" (high) : : "memory");
	return (u64)high << 32 | low;
#else
	return get_cycles();
#endif
}

/* Changes if the scheduler or the timer interrupt has had the CPU meanwhile. */
static __always_inline unsigned long bench_disturbances(void)
{
	unsigned long n = READ_ONCE(current->nivcsw) + READ_ONCE(current->nvcsw);

#if defined(CONFIG_X86_LOCAL_APIC) && defined(inc_perf_irq_stat)	/* Linux 7.3's counters */
	n += this_cpu_read(irq_stat.counts[IRQ_COUNT_APIC_TIMER]);
#elif defined(CONFIG_X86_LOCAL_APIC)
	n += this_cpu_read(irq_stat.apic_timer_irqs);
#endif
	return n;
}

/* The interrupts that this CPU has taken for irq_work. Only x86 counts them for a module. */
static inline unsigned int bench_irq_works(void)
{
#if defined(CONFIG_X86_LOCAL_APIC) && defined(inc_perf_irq_stat)
	return this_cpu_read(irq_stat.counts[IRQ_COUNT_IRQ_WORK]);
#elif defined(CONFIG_X86_LOCAL_APIC)
	return this_cpu_read(irq_stat.apic_irq_work_irqs);
#else
	return 0;
#endif
}

/* timing.c: time calls one by one, then print and forget them. */
enum call { ALLOC, FREE, NR_CALLS };

int timing_begin(void);
void timing_end(void);
void *timed_alloc(const struct allocator *a, void *pool, size_t size, size_t align);
void timed_free(const struct allocator *a, void *pool, void *ptr, size_t size);
u32 timing_longest(bool served);
void timing_forget(void);
void timing_report(const char *load, const char *allocator);

int ascending(const void *a, const void *b);

/* blocks.c */
bool bench_keep(void **kept, void *block);
void *bench_take_kept(void **kept);
void bench_free_kept(void **kept, const struct allocator *a, void *pool);
size_t bench_region_bytes(struct hf_pool *pool);
int bench_fill_to(struct hf_pool *pool, size_t bytes, void **kept);

/* disk.c */
struct file *bench_open_disk(void);
int bench_read_disk(struct file *disk, u64 bytes);
int bench_fill_page_cache(struct file *disk);

/* memory.c */
void bench_let_memory_settle(void);
long bench_free_bytes(void);
long bench_available_bytes(void);

/* trap.c */
int trap_set(struct hf_pool *pool, void *bait);
int trap_defer(void **blocks, unsigned int nr, bool timed);
void trap_remove(void);

/* The measurements that loads.c can run besides its own. */
int bench_arrival_begin(void);
int bench_arrival(void);
int bench_arrival_end(void);
int bench_atomic(void);
int bench_cold(void);
int bench_corners(void);
int bench_failing(void);
int bench_inspect_begin(void);
int bench_inspect_end(void);
int bench_interrupts(void);
int bench_memory(void);
int bench_reading(void);
int bench_regions(void);
int bench_reserve(void);
int bench_scaling(void);
int bench_shrink(void);
int bench_stream(void);
int bench_stream_beside(void);
int bench_stream_cached(void);
int bench_while_growing(void);

#endif /* _HF_BENCH_H */
