/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A raw spinlock, held with interrupts off, that an NMI can try.
 *
 * Unless the kernel debugs its locks, this uses do_raw_spin_lock() and its twins,
 * which are what raw_spin_lock() is made of. They are in <linux/spinlock.h>, but
 * are not documented for drivers. The documented calls cannot do: they are out of
 * line, where "make wcet" cannot count them, and they more than double the lock's
 * cost. All that they add is the preempt count. Interrupts are off and the holder
 * wakes nobody, so there is no preemption to prevent or to make up for.
 *
 * A call takes the lock in one function and drops it in another, which sparse
 * cannot follow, so the lock is hidden from it. lockdep does follow it.
 */
#ifndef _HALFFIT_LOCK_H
#define _HALFFIT_LOCK_H

#include <linux/hardirq.h>
#include <linux/spinlock.h>

struct hf_lock {
	raw_spinlock_t raw;
#ifndef CONFIG_SMP
	/* Without SMP a trylock always succeeds, even in an NMI over the holder. */
	bool held;
#endif
};

#ifdef CONFIG_SMP
static __always_inline void hf_lock_set_held(struct hf_lock *lock, bool held)
{
}

static __always_inline bool hf_lock_is_marked(struct hf_lock *lock)
{
	return false;
}
#else
static __always_inline void hf_lock_set_held(struct hf_lock *lock, bool held)
{
	barrier();
	WRITE_ONCE(lock->held, held);
	barrier();
}

static __always_inline bool hf_lock_is_marked(struct hf_lock *lock)
{
	return READ_ONCE(lock->held);
}
#endif

/* Interrupts are off. */
static __always_inline bool hf_trylock(struct hf_lock *lock)
{
	if (hf_lock_is_marked(lock))
		return false;
	hf_lock_set_held(lock, true);
	if (IS_ENABLED(CONFIG_DEBUG_SPINLOCK))
		return raw_spin_trylock(&lock->raw);
	return likely(do_raw_spin_trylock(&lock->raw));
}

/* Interrupts are off. */
static __always_inline void hf_wait_for_lock(struct hf_lock *lock)
{
	hf_lock_set_held(lock, true);
	if (IS_ENABLED(CONFIG_DEBUG_SPINLOCK))
		raw_spin_lock(&lock->raw);
	else
		do_raw_spin_lock(&lock->raw);
	__release(&lock->raw);
}

/* Returns the interrupt flags, for hf_unlock(). */
static __always_inline unsigned long hf_lock(struct hf_lock *lock)
{
	unsigned long flags;

	local_irq_save(flags);
	hf_wait_for_lock(lock);
	return flags;
}

/* The same if the caller may @wait, and is in no NMI. Otherwise it only tries. */
static __always_inline bool hf_lock_or_try(struct hf_lock *lock, bool wait, unsigned long *flags)
{
	local_irq_save(*flags);
	if (wait && !in_nmi()) {
		hf_wait_for_lock(lock);
		return true;
	}
	if (hf_trylock(lock))
		return true;
	local_irq_restore(*flags);
	return false;
}

static __always_inline void hf_unlock(struct hf_lock *lock, unsigned long flags)
{
	__acquire(&lock->raw);
	if (IS_ENABLED(CONFIG_DEBUG_SPINLOCK))
		raw_spin_unlock(&lock->raw);
	else
		do_raw_spin_unlock(&lock->raw);
	hf_lock_set_held(lock, false);
	local_irq_restore(flags);
}

#endif /* _HALFFIT_LOCK_H */
