// SPDX-License-Identifier: GPL-2.0-only
/* From a driver's parameters to a pool's layout. */
#define pr_fmt(fmt) "halffit: " fmt

#include <linux/ctype.h>

#include "internal.h"

static bool hf_name_ok(const char *name)
{
	const char *c;

	if (!name || !*name || !strcmp(name, ".") || !strcmp(name, ".."))
		return false;
	for (c = name; *c; c++)
		if (c - name == HF_NAME_MAX || !isascii(*c) || !isprint(*c) || *c == '/')
			return false;
	return true;
}

/* Each of these says what is wrong, or gives NULL. */
static const char *hf_check_flags(const struct hf_pool_params *params)
{
	unsigned int kind = params->flags & ~(HF_POOL_DEBUG | HF_POOL_DMA | HF_POOL_SHRINK);
	const struct hf_workload *load = &params->workload;

	if (kind && kind != HF_POOL_PERCPU && kind != HF_POOL_GUARANTEED)
		return "the flags are unknown, or do not go together";
	if (params->flags & HF_POOL_DMA && !IS_ENABLED(CONFIG_HAS_DMA))
		return "HF_POOL_DMA needs a kernel with CONFIG_HAS_DMA";
	if (!params->classes && !params->nr_classes)
		return NULL;
	if (kind != HF_POOL_GUARANTEED)
		return "classes need HF_POOL_GUARANTEED";
	if (load->live_bytes || load->min_size || load->max_size)
		return "classes and a workload do not go together";
	if (!params->classes || !params->nr_classes || params->nr_classes > HF_MAX_CLASSES)
		return "there must be 1 to 32 classes";
	return NULL;
}

static const char *hf_check_class(const struct hf_pool_params *params, unsigned int n)
{
	const struct hf_class *class = &params->classes[n];
	bool debug = params->flags & HF_POOL_DEBUG;

	if (!class->size || !class->count)
		return "its size and count must be 1 or more";
	if (n && class->size <= class[-1].size)
		return "it must be larger than the class before it";
	if (class->align && (!is_power_of_2(class->align) || class->align > PAGE_SIZE))
		return "its align must be 0, or a power of two up to PAGE_SIZE";
	if (class->size > HF_MAX_REGION ||
	    !hf_size_classes(hf_classes_layout(params->classes, n + 1, debug)))
		return "with it, the classes overflow the largest region";
	return NULL;
}

static const char *hf_check_memory(const struct hf_pool_params *params)
{
	if (params->flags & HF_POOL_DMA &&
	    (params->mem || !params->dev || !params->dev->coherent_dma_mask))
		return "HF_POOL_DMA needs a dev with a coherent DMA mask, and no mem";
	if (params->spare_bytes && !(params->flags & HF_POOL_GUARANTEED))
		return "spare_bytes needs HF_POOL_GUARANTEED";
	if (params->spare_bytes && (params->size || params->mem))
		return "spare_bytes is for a size of 0, and no mem";
	return NULL;
}

static const char *hf_check_limits(const struct hf_pool_params *params)
{
	if (params->max_regions > HF_MAX_SHARED_REGIONS)
		return "max_regions must be 32 at most";
	if (params->mem && params->max_regions > 1)
		return "a pool with mem cannot grow, so max_regions must be 0 or 1";
	if (params->mem && params->max_bytes)
		return "a pool with mem cannot grow, so max_bytes must be 0";
	if (params->max_bytes && params->max_regions > 1)
		return "max_bytes and a max_regions above 1 do not go together";
	if (params->reserve_percent > 100)
		return "reserve_percent must be 100 at most";
	if (params->reserve_percent && !params->max_bytes)
		return "reserve_percent needs max_bytes";
	if (params->flags & HF_POOL_SHRINK && !params->max_bytes)
		return "HF_POOL_SHRINK needs max_bytes";
	return NULL;
}

static const char *hf_check_features(const struct hf_pool_params *params)
{
	if (!HF_WITH_GROWTH && params->max_bytes)
		return "max_bytes needs CONFIG_HALFFIT_GROWTH";
	if (!HF_WITH_GROWTH && params->max_regions > 1)
		return "max_regions needs CONFIG_HALFFIT_GROWTH";
	if (!HF_WITH_GROWTH && params->flags & HF_POOL_SHRINK)
		return "HF_POOL_SHRINK needs CONFIG_HALFFIT_GROWTH";
	if (!HF_WITH_DMA && params->flags & HF_POOL_DMA)
		return "HF_POOL_DMA needs CONFIG_HALFFIT_DMA";
	if (!HF_WITH_DEBUG && params->flags & HF_POOL_DEBUG)
		return "HF_POOL_DEBUG needs CONFIG_HALFFIT_DEBUG";
	return NULL;
}

/* The classes of valid @params, as declared or from the workload. Returns how many. */
static unsigned int hf_classes_of(const struct hf_pool_params *params, struct hf_class *classes)
{
	if (!params->classes)
		return hf_classes_for(&params->workload, params->flags & HF_POOL_DEBUG, classes);
	memcpy(classes, params->classes, params->nr_classes * sizeof(*classes));
	return params->nr_classes;
}

/**
 * hf_pool_size_for() - a region size at which a workload or classes cannot fail
 * @params: only the flags, the workload and the classes are read, and so spare
 *	room is left out. HF_POOL_SHRINK makes no difference.
 *
 * The size covers hf_pool_alloc(), hf_pool_zalloc(), hf_pool_calloc() and frees,
 * in any order and on any CPU, in a region that starts at any address. Without
 * HF_POOL_GUARANTEED the size is very large. With HF_POOL_PERCPU the size is for the
 * CPUs that are present now. docs/sizing.md says how aligned and resized
 * blocks count.
 *
 * Context: Any. Logarithmic in the range of sizes.
 * Return: The size in bytes. 0 if the flags, the workload or the classes are invalid,
 * or if the size would exceed the largest possible region.
 */
size_t hf_pool_size_for(const struct hf_pool_params *params)
{
	struct hf_class classes[HF_MAX_CLASSES];
	struct hf_layout total;
	unsigned int n;
	size_t size;
	bool debug;

	if (!params || hf_check_flags(params))
		return 0;
	for (n = 0; n < params->nr_classes; n++)
		if (hf_check_class(params, n))
			return 0;

	debug = params->flags & HF_POOL_DEBUG;
	if (params->flags & HF_POOL_GUARANTEED) {
		total = hf_classes_layout(classes, hf_classes_of(params, classes), debug);
		/*
		 * DMA memory is page-aligned and may be rounded up to a power of two, so add no
		 * slack.
		 */
		return params->flags & HF_POOL_DMA ? total.bytes : hf_size_classes(total);
	}

	/* One CPU may make every request, so each heap must serve them all. */
	size = hf_size_plain(&params->workload, debug);
	if (params->flags & HF_POOL_PERCPU)
		return hf_size_per_cpu(size, num_present_cpus(), SMP_CACHE_BYTES);
	return size;
}
EXPORT_SYMBOL_GPL(hf_pool_size_for);

static int hf_list_classes(const struct hf_pool_params *params, struct hf_plan *plan)
{
	const char *error;
	unsigned int n;

	for (n = 0; n < params->nr_classes; n++) {
		error = hf_check_class(params, n);
		if (error) {
			pr_err("%s: class %u { %zu, %zu, %zu }: %s\n", params->name, n,
			       params->classes[n].size, params->classes[n].count,
			       params->classes[n].align, error);
			return -EINVAL;
		}
	}
	plan->nr_classes = hf_classes_of(params, plan->classes);
	if (!plan->nr_classes) {
		pr_err("%s: without classes, the workload needs 1 <= min_size <= max_size, min_size <= live_bytes, and a region of %luG at most\n",
		       params->name, HF_MAX_REGION >> 30);
		return -EINVAL;
	}
	return 0;
}

/* What a .size has above the classes is spare room, if there is enough of it for a heap. */
static int hf_fit_into_size(const struct hf_pool_params *params, struct hf_plan *plan,
			    struct hf_layout total)
{
	bool may_be_misplaced = !(params->flags & HF_POOL_DMA);
	size_t needed = plan->first_heap, slack = plan->first_class;

	if (!params->classes)
		needed = total.bytes + (may_be_misplaced ? total.align - 1 : 0);
	plan->size = params->size || params->mem ? params->size : needed;
	if (plan->size < needed) {
		pr_err("%s: the %s %zu bytes, not %zu\n", params->name,
		       params->classes ? "classes need" : "workload needs", needed, plan->size);
		return -EINVAL;
	}

	/* What hf_pool_size_for() adds for a misplaced region is no spare room. */
	if (may_be_misplaced)
		slack = max(slack, total.align - HF_POOL_ALIGN);
	if (plan->size - total.bytes >= slack + HF_MIN_REGION) {
		plan->nr_heaps = 1;
		plan->heap_size = plan->size - total.bytes - slack;
	}
	return 0;
}

static int hf_check_size(const struct hf_pool_params *params, size_t size, size_t min_size)
{
	if (size < min_size || size > HF_MAX_REGION ||
	    size > ULONG_MAX - (unsigned long)params->mem) {
		pr_err("%s: the region must be from %zu bytes to %luG, not %zu bytes\n",
		       params->name, min_size, HF_MAX_REGION >> 30, size);
		return -EINVAL;
	}
	if (params->max_bytes && params->max_bytes < size) {
		pr_err("%s: max_bytes is %zu, which is less than the %zu that the pool starts with\n",
		       params->name, params->max_bytes, size);
		return -EINVAL;
	}
	return 0;
}

static int hf_plan_classes(const struct hf_pool_params *params, struct hf_plan *plan)
{
	struct hf_layout total;
	int err;

	err = hf_list_classes(params, plan);
	if (err)
		return err;
	total = hf_classes_layout(plan->classes, plan->nr_classes, params->flags & HF_POOL_DEBUG);
	plan->first_class = hf_gap((unsigned long)params->mem, 0, total.align);
	plan->first_heap = plan->first_class + total.bytes;

	if (params->spare_bytes) {
		plan->nr_heaps = 1;
		plan->heap_size = max_t(size_t, params->spare_bytes, HF_MIN_REGION);
		plan->size = size_add(total.bytes, plan->heap_size);
	} else {
		err = hf_fit_into_size(params, plan, total);
		if (err)
			return err;
	}
	return hf_check_size(params, plan->size, plan->first_heap);
}

static int hf_plan_heaps(const struct hf_pool_params *params, struct hf_plan *plan)
{
	size_t min_size = HF_MIN_REGION;

	plan->size = params->size;
	plan->heap_size = params->size;
	plan->nr_heaps = 1;
	if (params->flags & HF_POOL_PERCPU) {
		plan->nr_heaps = num_present_cpus();
		plan->heap_size = ALIGN_DOWN(plan->size / plan->nr_heaps, SMP_CACHE_BYTES);
		min_size = hf_size_per_cpu(min_size, plan->nr_heaps, SMP_CACHE_BYTES);
	}
	return hf_check_size(params, plan->size, min_size);
}

/* Fill in a zeroed plan, or log what is wrong with @params. */
int hf_plan(const struct hf_pool_params *params, struct hf_plan *plan)
{
	const char *error;

	if (!params || !hf_name_ok(params->name)) {
		pr_err("a pool's name is 1 to %u printable characters without \"/\", and not \".\" or \"..\"\n",
		       HF_NAME_MAX);
		return -EINVAL;
	}
	error = hf_check_features(params);
	if (error) {
		pr_err("%s: %s\n", params->name, error);
		return -EOPNOTSUPP;
	}
	error = hf_check_flags(params);
	if (error) {
		pr_err("%s: flags %#x: %s\n", params->name, params->flags, error);
		return -EINVAL;
	}
	error = hf_check_memory(params);
	if (!error)
		error = hf_check_limits(params);
	if (error) {
		pr_err("%s: %s\n", params->name, error);
		return -EINVAL;
	}

	if (params->flags & HF_POOL_GUARANTEED)
		return hf_plan_classes(params, plan);
	return hf_plan_heaps(params, plan);
}
