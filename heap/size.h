/* SPDX-License-Identifier: GPL-2.0-only */
/* How large a region a workload or a set of classes needs. docs/proofs.md has the proofs. */
#ifndef _HALFFIT_SIZE_H
#define _HALFFIT_SIZE_H

#include "block.h"

#define HF_MAX_CLASSES	32

/* What a debug pool puts before and after each block's data. */
#define HF_DEBUG_HEAD	32	/* the caller, the size and a red zone */
#define HF_DEBUG_TAIL	16	/* the least red zone after the data */

static __always_inline size_t hf_data_offset(bool debug)
{
	return debug ? HF_DEBUG_HEAD : 0;
}

static __always_inline size_t hf_debug_bytes(bool debug)
{
	return debug ? HF_DEBUG_HEAD + HF_DEBUG_TAIL : 0;
}

/* Slots that take @bytes, a multiple of @align or SIZE_MAX, from a multiple of @align on. */
struct hf_layout {
	size_t align, bytes;
	size_t first;	/* of one class: the offset of its first slot */
	size_t stride;	/* and the distance between two */
};

struct hf_layout hf_class_layout(const struct hf_class *class, bool debug);
/* The classes lie one after another, with the most aligned first. */
struct hf_layout hf_classes_layout(const struct hf_class *classes, unsigned int nr, bool debug);

/* These give 0 if the workload is invalid, or if no region may be that large. */
size_t hf_size_classes(struct hf_layout total);
size_t hf_size_plain(const struct hf_workload *load, bool debug);
size_t hf_size_per_cpu(size_t arena, unsigned int cpus, size_t cache_line);
unsigned int hf_classes_for(const struct hf_workload *load, bool debug,
			    struct hf_class classes[HF_MAX_CLASSES]);

#endif /* _HALFFIT_SIZE_H */
