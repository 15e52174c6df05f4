/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A raw spinlock, taken with interrupts saved, that an NMI can try.
 *
 * Unless the kernel debugs its locks, this inlines the lock and leaves the
 * preempt count alone. That more than halves its cost, and puts all of it
 * where "make wcet" can count it. Interrupts are off and the holder wakes
 * nobody, so there is no preemption to prevent or to make up for.
 */
#ifndef _HALFFIT_LOCK_H
#define _HALFFIT_LOCK_H

#include <linux/spinlock.h>

struct hf_lock {
	raw_spinlock_t raw;
	/* Without SMP a trylock always succeeds, even in an NMI over the holder. */
	bool held;
};

static __always_inline void hf_lock_set_held(struct hf_lock *lock, bool held)
{
	if (!IS_ENABLED(CONFIG_SMP)) {
		barrier();
		WRITE_ONCE(lock->held, held);
		barrier();
	}
}

/* Take the lock, or only try to if @nowait. */
static __always_inline bool hf_lock_if(struct hf_lock *lock, bool nowait, unsigned long *flags)
{
	bool debug = IS_ENABLED(CONFIG_DEBUG_SPINLOCK);

	if (nowait && !IS_ENABLED(CONFIG_SMP) && READ_ONCE(lock->held))
		return false;
	local_irq_save(*flags);
	hf_lock_set_held(lock, true);
	if (!nowait) {
		if (debug)
			raw_spin_lock(&lock->raw);
		else
			do_raw_spin_lock(&lock->raw);
		/* sparse cannot follow a lock that is only tried at times. lockdep does. */
		__release(&lock->raw);
	} else if (!(debug ? raw_spin_trylock(&lock->raw) : do_raw_spin_trylock(&lock->raw))) {
		hf_lock_set_held(lock, false);
		local_irq_restore(*flags);
		return false;
	}
	return true;
}

static __always_inline unsigned long hf_lock(struct hf_lock *lock)
{
	unsigned long flags;

	hf_lock_if(lock, false, &flags);
	return flags;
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
