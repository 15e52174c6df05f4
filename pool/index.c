// SPDX-License-Identifier: GPL-2.0-only
/*
 * The address index: a B-tree that leads from an address to the segment that holds it.
 *
 * Readers take no lock and never retry, since they may be in an NMI that has interrupted a
 * writer, and their time has to be counted. That rules out the kernel's maple tree and latch tree,
 * whose readers retry. Writers change the tree in ways that such a reader can bear:
 *
 * - A segment is inserted into its leaf in place, by shifting later entries to the right. A
 *   binary search can miss an entry meanwhile, but a scan from left to right cannot.
 * - A removed entry becomes a hole: it has no child, and the key of its left neighbour. So
 *   removal allocates nothing, and cannot fail.
 * - In an inner node, only the bounds of addresses that no segment holds change in place.
 * - A full node is replaced by copies, and RCU frees it. That happens once in 16 insertions.
 */
#include <linux/dma-mapping.h>

#include "internal.h"

/* Half-full nodes need four levels for HF_MAX_REGIONS. The fifth is for the holes. */
#define HF_MAX_LEVELS	5
/* Replacing a full node takes at most its two halves and a new parent. */
#define HF_NR_SPARES	3

static struct kmem_cache *hf_node_cache;

int hf_index_cache_create(void)
{
	hf_node_cache = KMEM_CACHE(hf_index_node, SLAB_HWCACHE_ALIGN);
	return hf_node_cache ? 0 : -ENOMEM;
}

void hf_index_cache_destroy(void)
{
	kmem_cache_destroy(hf_node_cache);
}

void hf_index_init(struct hf_index *index)
{
	raw_spin_lock_init(&index->lock);
	seqcount_init(&index->shifting);
	RCU_INIT_POINTER(index->root, &index->first);
}

/* For a writer, which holds the index's lock or is its only user. */
static void *hf_child(const struct hf_index_node *node, unsigned int n)
{
	return rcu_dereference_protected(node->entries[n].child, true);
}

static struct hf_index_node *hf_root(const struct hf_index *index)
{
	return rcu_dereference_protected(index->root, true);
}

static void hf_destroy_subtree(struct hf_index *index, struct hf_index_node *node)
{
	unsigned int n;

	for (n = 0; node->height && n < node->nr; n++)
		if (hf_child(node, n))
			hf_destroy_subtree(index, hf_child(node, n));
	if (node != &index->first)
		kmem_cache_free(hf_node_cache, node);
}

void hf_index_destroy(struct hf_index *index)
{
	hf_destroy_subtree(index, hf_root(index));
}

static void hf_free_node_rcu(struct rcu_head *rcu)
{
	kmem_cache_free(hf_node_cache, container_of(rcu, struct hf_index_node, rcu));
}

static void hf_retire_node(struct hf_index *index, struct hf_index_node *node)
{
	if (node != &index->first)
		call_rcu(&node->rcu, hf_free_node_rcu);
}

static unsigned int hf_nr_used(const struct hf_index_node *node)
{
	unsigned int n, used = 0;

	for (n = 0; n < node->nr; n++)
		used += !!hf_child(node, n);
	return used;
}

/* Give each hole the key of its left neighbour, so that no address belongs to it. */
static void hf_close_holes(struct hf_index_node *node)
{
	unsigned int n;

	for (n = 0; n < HF_FANOUT; n++)
		if (!hf_child(node, n))
			WRITE_ONCE(node->entries[n].last, n ? node->entries[n - 1].last : 0);
}

/* The used entry that @addr belongs to. Addresses above all keys belong to the last one. */
static unsigned int hf_route(struct hf_index_node *node, unsigned long addr)
{
	unsigned int n = hf_search(node->entries, node->nr, addr) - node->entries;

	while (n && !hf_child(node, n))
		n--;
	while (!hf_child(node, n))
		n++;
	return n;
}

/* For a node that readers cannot see yet. */
static void hf_append(struct hf_index_node *node, unsigned long last, void *child)
{
	node->entries[node->nr].last = last;
	RCU_INIT_POINTER(node->entries[node->nr++].child, child);
}

static struct hf_index_node *hf_take_spare(struct hf_index_node **spare, unsigned int height)
{
	struct hf_index_node *node = *spare;

	*spare = NULL;
	node->height = height;
	return node;
}

/* Copy @count used entries of @from, starting at entry *@n, into the empty node @to. */
static void hf_copy_entries(struct hf_index_node *to, const struct hf_index_node *from,
			    unsigned int *n, unsigned int count)
{
	for (; to->nr < count; (*n)++)
		if (hf_child(from, *n))
			hf_append(to, from->entries[*n].last, hf_child(from, *n));
	hf_close_holes(to);
}

/* Make @to a copy of @parent with @left and @right in place of @child. The root has no parent. */
static void hf_copy_parent(struct hf_index_node *to, const struct hf_index_node *parent,
			   const struct hf_index_node *child, struct hf_index_node *left,
			   struct hf_index_node *right)
{
	unsigned int n;

	if (!parent) {
		hf_append(to, left->entries[left->nr - 1].last, left);
		hf_append(to, right->entries[right->nr - 1].last, right);
	}
	for (n = 0; parent && n < parent->nr; n++) {
		if (hf_child(parent, n) == child) {
			hf_append(to, left->entries[left->nr - 1].last, left);
			hf_append(to, parent->entries[n].last, right);
		} else if (hf_child(parent, n)) {
			hf_append(to, parent->entries[n].last, hf_child(parent, n));
		}
	}
	hf_close_holes(to);
}

/*
 * Replace the full node at *@link by a copy without holes, or else by two halves. Its parent is
 * at *@parent_link and is not full. For the root, @parent_link is NULL.
 */
static int hf_replace_full(struct hf_index *index, void __rcu **parent_link, void __rcu **link,
			   struct hf_index_node **spares)
{
	struct hf_index_node *node = rcu_dereference_protected(*link, true);
	struct hf_index_node *left, *right, *new_parent, *parent = NULL;
	unsigned int n = 0, used = hf_nr_used(node);

	if (used < HF_FANOUT) {
		left = hf_take_spare(&spares[0], node->height);
		hf_copy_entries(left, node, &n, used);
		rcu_assign_pointer(*link, left);
		hf_retire_node(index, node);
		return 0;
	}

	if (node->height == HF_MAX_LEVELS - 1)
		return -ENOMEM;
	if (parent_link)
		parent = rcu_dereference_protected(*parent_link, true);
	left = hf_take_spare(&spares[0], node->height);
	right = hf_take_spare(&spares[1], node->height);
	new_parent = hf_take_spare(&spares[2], node->height + 1);
	hf_copy_entries(left, node, &n, HF_FANOUT / 2);
	hf_copy_entries(right, node, &n, HF_FANOUT / 2);
	hf_copy_parent(new_parent, parent, node, left, right);
	if (parent) {
		rcu_assign_pointer(*parent_link, new_parent);
		hf_retire_node(index, parent);
	} else {
		rcu_assign_pointer(*link, new_parent);
	}
	hf_retire_node(index, node);
	return 0;
}

static unsigned long hf_last_address(const struct hf_segment *segment)
{
	return (unsigned long)segment->mem + segment->bytes - 1;
}

static void hf_insert_in_leaf(struct hf_index *index, struct hf_index_node *leaf,
			      struct hf_segment *segment)
{
	unsigned int n, place = 0, hole;

	for (n = 0; n < leaf->nr; n++)
		if (hf_child(leaf, n) && leaf->entries[n].last < (unsigned long)segment->mem)
			place = n + 1;
	for (hole = place; hf_child(leaf, hole);)
		hole++;

	raw_write_seqcount_begin(&index->shifting);
	/* An entry is in its new place before it leaves its old one: see hf_scan_leaf(). */
	for (n = hole; n > place; n--) {
		rcu_assign_pointer(leaf->entries[n].child, hf_child(leaf, n - 1));
		WRITE_ONCE(leaf->entries[n].last, leaf->entries[n - 1].last);
	}
	rcu_assign_pointer(leaf->entries[place].child, segment);
	WRITE_ONCE(leaf->entries[place].last, hf_last_address(segment));
	WRITE_ONCE(leaf->nr, max(leaf->nr, hole + 1));
	hf_close_holes(leaf);
	raw_write_seqcount_end(&index->shifting);
}

/* Returns -EAGAIN if a full node was in the way. That is replaced, if all @spares are there. */
static int hf_try_insert(struct hf_index *index, struct hf_segment *segment,
			 struct hf_index_node **spares)
{
	void __rcu **link = (void __rcu **)&index->root, **parent_link = NULL;
	unsigned long last = hf_last_address(segment);
	struct hf_index_node *node;
	unsigned int n;

	for (;;) {
		node = rcu_dereference_protected(*link, true);
		if (node->nr == HF_FANOUT && !spares[0])
			return -EAGAIN;
		if (node->nr == HF_FANOUT)
			return hf_replace_full(index, parent_link, link, spares) ?: -EAGAIN;
		if (!node->height)
			break;

		n = hf_route(node, (unsigned long)segment->mem);
		parent_link = link;
		link = &node->entries[n].child;
		/* The segment may end above the bound of the subtree in which it starts. */
		for (; n < HF_FANOUT && node->entries[n].last < last; n++)
			WRITE_ONCE(node->entries[n].last, last);
	}
	hf_insert_in_leaf(index, node, segment);
	return 0;
}

static int hf_alloc_spares(struct hf_index_node **spares, gfp_t gfp, int nid)
{
	unsigned int n;

	for (n = 0; n < HF_NR_SPARES; n++) {
		if (!spares[n])
			spares[n] = kmem_cache_alloc_node(hf_node_cache, gfp | __GFP_ZERO, nid);
		if (!spares[n])
			return -ENOMEM;
	}
	return 0;
}

/* Returns -ENOMEM if a node cannot be allocated, or if the tree has all its levels and is full. */
int hf_index_insert(struct hf_index *index, struct hf_segment *segment, gfp_t gfp, int nid)
{
	struct hf_index_node *spares[HF_NR_SPARES] = { };
	unsigned long flags;
	unsigned int n;
	int err;

	do {
		raw_spin_lock_irqsave(&index->lock, flags);
		err = hf_try_insert(index, segment, spares);
		raw_spin_unlock_irqrestore(&index->lock, flags);
		if (err == -EAGAIN && hf_alloc_spares(spares, gfp, nid))
			err = -ENOMEM;
	} while (err == -EAGAIN);

	for (n = 0; n < HF_NR_SPARES; n++)
		if (spares[n])
			kmem_cache_free(hf_node_cache, spares[n]);
	return err;
}

/* Remove the segment at @addr below @node, and every node that this leaves empty. */
static void hf_remove_below(struct hf_index *index, struct hf_index_node *node, unsigned long addr)
{
	unsigned int n = hf_route(node, addr);
	struct hf_index_node *child = node->height ? hf_child(node, n) : NULL;

	if (child) {
		hf_remove_below(index, child, addr);
		if (hf_nr_used(child))
			return;
	}
	RCU_INIT_POINTER(node->entries[n].child, NULL);
	hf_close_holes(node);
	if (child)
		hf_retire_node(index, child);
}

/* Readers can find @segment until a grace period has passed. */
void hf_index_remove(struct hf_index *index, struct hf_segment *segment)
{
	struct hf_index_node *root;
	unsigned long flags;

	/* Without growth, only a failed creation gets here, and destroys the whole index. */
	if (!HF_WITH_GROWTH)
		return;
	raw_spin_lock_irqsave(&index->lock, flags);
	hf_remove_below(index, hf_root(index), (unsigned long)segment->mem);
	for (root = hf_root(index); root->height && hf_nr_used(root) == 1; root = hf_root(index)) {
		rcu_assign_pointer(index->root, hf_child(root, hf_route(root, 0)));
		hf_retire_node(index, root);
	}
	raw_spin_unlock_irqrestore(&index->lock, flags);
}

/* Entries only move to the right, so a scan in that direction meets each of them. */
static noinline struct hf_segment *hf_scan_leaf(struct hf_index_node *leaf, const void *addr)
{
	struct hf_segment *segment;
	unsigned int n;

	for (n = 0; n < HF_FANOUT; n++) {
		segment = hf_index_dereference(leaf->entries[n].child);
		if (segment && hf_segment_contains(segment, addr))
			return segment;
		smp_rmb(); /* pairs with rcu_assign_pointer() in hf_insert_in_leaf() */
	}
	return NULL;
}

/* The segment that holds @addr, or NULL. It stays valid until the caller leaves RCU. */
struct hf_segment *hf_index_find(struct hf_index *index, const void *addr)
{
	unsigned int seq = raw_seqcount_begin(&index->shifting);
	struct hf_index_node *leaf;
	struct hf_segment *segment;
	bool raced;

	segment = hf_index_guess(index, addr, &leaf);
	raced = HF_WITH_GROWTH && read_seqcount_retry(&index->shifting, seq);
	if (likely(segment && hf_segment_contains(segment, addr)))
		return segment;
	return raced && !leaf->height ? hf_scan_leaf(leaf, addr) : NULL;
}

/**
 * hf_pool_contains() - whether an address is in one of a pool's regions
 * @pool: the pool
 * @ptr: any address
 *
 * Context: Any. Takes no lock, and logs nothing. Bounded time.
 * Return: true if @ptr is inside a region, whether or not a live block is there.
 */
bool hf_pool_contains(struct hf_pool *pool, const void *ptr)
{
	bool found;

	/* Of RCU's read locks, this is the one that is inlined. */
	rcu_read_lock_sched_notrace();
	found = hf_index_find(&pool->index, ptr);
	rcu_read_unlock_sched_notrace();
	return found;
}
EXPORT_SYMBOL_GPL(hf_pool_contains);

/**
 * hf_pool_dma_addr() - the device's address of a byte in a DMA pool
 * @pool: the pool
 * @ptr: any address
 *
 * Up to PAGE_SIZE, the result is as aligned as @ptr is. For a larger alignment, use
 * hf_pool_dma_alloc().
 *
 * Context: Any. Takes no lock, and logs nothing. Bounded time.
 * Return: The address. DMA_MAPPING_ERROR if @ptr is outside the pool's regions, or
 * if the pool lacks HF_POOL_DMA.
 */
dma_addr_t hf_pool_dma_addr(struct hf_pool *pool, const void *ptr)
{
	dma_addr_t dma = DMA_MAPPING_ERROR;
	struct hf_segment *segment;

	rcu_read_lock_sched_notrace();
	segment = hf_index_find(&pool->index, ptr);
	if (segment && hf_is_dma(pool))
		dma = (unsigned long)ptr + segment->dma_offset;
	rcu_read_unlock_sched_notrace();
	return dma;
}
EXPORT_SYMBOL_GPL(hf_pool_dma_addr);
