/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _HALFFIT_REGISTRY_H
#define _HALFFIT_REGISTRY_H

struct hf_pool;

/* Whoever shows pools to the user. */
struct hf_observer {
	void (*show)(struct hf_pool *pool);
	void (*hide)(struct hf_pool *pool);
};

int hf_registry_init(const struct hf_observer *observer);
void hf_registry_exit(void);

void hf_register(struct hf_pool *pool);
void hf_hide(struct hf_pool *pool);
void hf_unregister(struct hf_pool *pool);

#endif /* _HALFFIT_REGISTRY_H */
