/* SPDX-License-Identifier: GPL-2.0-only */
/* As much of the kernel as the heap and the sizing code need in user space. */
#ifndef _HALFFIT_SHIM_H
#define _HALFFIT_SHIM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef uint8_t u8;
typedef uint32_t u32;
typedef unsigned long long u64;
typedef u64 dma_addr_t;
typedef unsigned int gfp_t;

/* A test may define this, to change memory as another CPU could. */
#ifndef shim_race
#define shim_race()		((void)0)
#endif

#define __must_check		__attribute__((__warn_unused_result__))
#define __malloc		__attribute__((__malloc__))
#define __assume_aligned(a)	__attribute__((__assume_aligned__(a)))
#define __printf(a, b)		__attribute__((__format__(printf, a, b)))
#define __aligned(a)		__attribute__((__aligned__(a)))
#define __noreturn		__attribute__((__noreturn__))

#ifdef __OPTIMIZE__
#define likely(x)		__builtin_expect(!!(x), 1)
#define unlikely(x)		__builtin_expect(!!(x), 0)
#else
/* So that coverage counts each branch of the source once. */
#define likely(x)		(x)
#define unlikely(x)		(x)
#undef __always_inline
#define __always_inline		inline
#endif

#ifdef SHIM_PLAIN_ACCESSES
/* For the proofs, which have one CPU and no optimiser. */
#define OPTIMIZER_HIDE_VAR(x)	((void)0)
#define shim_load(p, order)	(*(p))
#define shim_store(p, v, order)	(*(p) = (v))
#define shim_fence(order)	((void)0)
#define xchg(p, new)		({ typeof(p) _p = (p); u32 _was = *_p; *_p = (new); _was; })
#define cmpxchg(p, old, new) \
	({ typeof(p) _p = (p); u32 _was = *_p; *_p = _was == (old) ? (new) : _was; _was; })
#else
#define OPTIMIZER_HIDE_VAR(x)	__asm__("" : "+r" (x))
#define shim_load		__atomic_load_n
#define shim_store		__atomic_store_n
#define shim_fence		__atomic_thread_fence
#define xchg(p, new)		__atomic_exchange_n(p, new, __ATOMIC_SEQ_CST)
#define cmpxchg(p, old, new)	__sync_val_compare_and_swap(p, old, new)
#endif

#define READ_ONCE(x)		(shim_race(), shim_load(&(x), __ATOMIC_RELAXED))
/* A read that another CPU may change. */
#define data_race(x)		(shim_race(), (x))
#define WRITE_ONCE(x, v)	shim_store(&(x), v, __ATOMIC_RELAXED)
/* Pairs with smp_wmb(). */
#define smp_rmb()		shim_fence(__ATOMIC_ACQUIRE)
/* Pairs with smp_rmb(). */
#define smp_wmb()		shim_fence(__ATOMIC_RELEASE)
/* Pairs with smp_store_release(). */
#define smp_load_acquire(p)	shim_load(p, __ATOMIC_ACQUIRE)
/* Pairs with smp_load_acquire(). */
#define smp_store_release(p, v)	shim_store(p, v, __ATOMIC_RELEASE)
#define cmpxchg_relaxed		cmpxchg

#define BITS_PER_LONG		(8 * __SIZEOF_LONG__)
#define BIT(n)			(1UL << (n))
#define POISON_FREE		0x6b

#define ARRAY_SIZE(a)		(sizeof(a) / sizeof(*(a)))
#define ALIGN_DOWN(x, a)	((x) & ~((typeof(x))(a) - 1))
#define ALIGN(x, a)		({ typeof(x) _step = (a); ALIGN_DOWN((x) + _step - 1, _step); })
#define PTR_ALIGN(p, a)		((void *)ALIGN((uintptr_t)(p), a))
#define container_of(p, type, member) ((type *)((void *)(p) - offsetof(type, member)))

/* Everything that is compared here is a size or a count. */
#define min_t(type, a, b)	((type)min(a, b))
#define max_t(type, a, b)	((type)max(a, b))

static inline u64 min(u64 a, u64 b)
{
	return a < b ? a : b;
}

static inline u64 max(u64 a, u64 b)
{
	return a > b ? a : b;
}

#ifdef SHIM_PLAIN_ACCESSES
/* The proofs have these by their meaning, which is easier on the solver. */
static unsigned long __fls(unsigned long word);
static unsigned long __ffs(unsigned long word);
static void *memchr_inv(const void *start, int byte, size_t bytes);
#else
static inline unsigned long __fls(unsigned long word)
{
	return __builtin_clzl(word) ^ (BITS_PER_LONG - 1);
}

static inline unsigned long __ffs(unsigned long word)
{
	return __builtin_ctzl(word);
}

static inline void *memchr_inv(const void *start, int byte, size_t bytes)
{
	const u8 *at;

	for (at = start; bytes--; at++)
		if (*at != byte)
			return (void *)at;
	return NULL;
}
#endif

static inline void __set_bit(unsigned long n, unsigned long *word)
{
	*word |= BIT(n);
}

static inline void __clear_bit(unsigned long n, unsigned long *word)
{
	*word &= ~BIT(n);
}

static inline size_t size_add(size_t a, size_t b)
{
	return __builtin_add_overflow(a, b, &a) ? SIZE_MAX : a;
}

static inline size_t size_mul(size_t a, size_t b)
{
	return __builtin_mul_overflow(a, b, &a) ? SIZE_MAX : a;
}

#endif /* _HALFFIT_SHIM_H */
