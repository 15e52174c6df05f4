// SPDX-License-Identifier: GPL-2.0-only
/* Making a new region findable: by its addresses in the pool's table, and by its room in a tree. */
#include "grow.h"

static unsigned long hf_last_address(const struct hf_region *region)
{
	return (unsigned long)region->mem + region->bytes - 1;
}

/* The same of region @n of a table, mostly without a cache miss on that region. */
static unsigned long hf_last_in_table(const struct hf_table *table, unsigned int n)
{
	if (n + 1 < table->nr_regions)
		return hf_table_last(hf_nodes(table), n);
	return hf_last_address(hf_table_value(hf_nodes(table), n));
}

static void hf_set_region(struct hf_table *table, unsigned int n, struct hf_region *region,
			  unsigned long last)
{
	hf_table_set_value(hf_nodes(table), n, region);
	if (n + 1 < table->nr_regions)
		hf_table_set_last(hf_nodes(table), n, last);
}

/* Fill @table with the regions of @old, which may be NULL, and those of @chunk. */
static void hf_merge(struct hf_table *table, const struct hf_table *old,
		     const struct hf_chunk *chunk)
{
	unsigned int n, before = 0;

	hf_table_init(hf_nodes(table), table->nr_regions);
	for (n = 0; old && n < old->nr_regions; n++) {
		unsigned long last = hf_last_in_table(old, n);
		bool is_before = last < (unsigned long)chunk->mem;

		hf_set_region(table, is_before ? n : n + chunk->nr_regions,
			      hf_table_value(hf_nodes(old), n), last);
		before += is_before;
	}
	for (n = 0; n < chunk->nr_regions; n++)
		hf_set_region(table, before + n, chunk->regions[n],
			      hf_last_address(chunk->regions[n]));
}

static struct hf_table *hf_table_alloc(struct hf_pool *pool, unsigned int nr_regions, gfp_t gfp)
{
	size_t bytes = 2 * hf_table_leaves(nr_regions) * sizeof(union hf_node);

	if (!rcu_access_pointer(pool->table) && bytes <= sizeof(pool->first_nodes))
		return &pool->first_table;
	return hf_bookkeeping_alloc(sizeof(struct hf_table) + bytes, gfp, pool->node);
}

/* For a table that no call can be reading. */
void hf_table_free(struct hf_pool *pool, struct hf_table *table)
{
	if (table != &pool->first_table)
		kvfree(table);
}

/*
 * A table of the pool's regions and @chunk's. Returns ERR_PTR() of -ENOMEM,
 * or of -EAGAIN if the pool's table was replaced meanwhile.
 */
struct hf_table *hf_table_with(struct hf_pool *pool, const struct hf_chunk *chunk, gfp_t gfp)
{
	unsigned int nr_old = READ_ONCE(pool->nr_regions), nr = nr_old + chunk->nr_regions;
	struct hf_table *table, *old;
	bool is_current;

	table = hf_table_alloc(pool, nr, gfp);
	if (!table)
		return ERR_PTR(-ENOMEM);
	table->nr_regions = nr;

	rcu_read_lock();
	old = rcu_dereference(pool->table);
	is_current = !old || old->nr_regions == nr_old;
	if (is_current)
		hf_merge(table, old, chunk);
	rcu_read_unlock();
	if (is_current)
		return table;
	hf_table_free(pool, table);
	return ERR_PTR(-EAGAIN);
}

static void hf_old_table_free(struct rcu_head *rcu)
{
	kvfree(container_of(rcu, struct hf_table, rcu));
}

/*
 * Nobody waits for the grace period, which a real-time task can hold up. kvfree_rcu() would
 * keep each table for seconds, and a pool can replace thousands in that time.
 */
void hf_table_replace(struct hf_pool *pool, struct hf_table *table)
{
	struct hf_table *old;

	old = rcu_replace_pointer(pool->table, table, lockdep_is_held(&pool->grow_lock));
	WRITE_ONCE(pool->nr_regions, table->nr_regions);
	if (old && old != &pool->first_table)
		call_rcu(&old->rcu, hf_old_table_free);
}

static struct hf_tree *hf_tree_alloc(unsigned long leaves, gfp_t gfp, int node)
{
	struct hf_tree *tree;
	size_t bytes = struct_size(tree, room, 2 * leaves);

	tree = hf_bookkeeping_alloc(bytes + leaves * sizeof(struct hf_region *), gfp, node);
	if (!tree)
		return NULL;
	tree->leaves = leaves;
	return tree;
}

static int hf_add_tree(struct hf_arena *heap, struct hf_tree *last, gfp_t gfp)
{
	struct hf_tree *tree = hf_tree_alloc(2 * last->leaves, gfp, heap->node);

	if (!tree)
		return -ENOMEM;
	/* Pairs with hf_next_tree(). If somebody else was faster, theirs will do. */
	if (cmpxchg(&last->next, NULL, tree))
		kvfree(tree);
	return 0;
}

/* See to it that a heap which may grow has a leaf for its next region. */
int hf_make_leaf(struct hf_arena *heap, gfp_t gfp)
{
	unsigned long n = READ_ONCE(heap->nr_regions);
	struct hf_tree *tree;
	int err;

	/* Only the pool's creator comes here without a tree. */
	if (!heap->tree)
		heap->tree = hf_tree_alloc(HF_FIRST_LEAVES, gfp, heap->node);
	if (!heap->tree)
		return -ENOMEM;

	for (tree = heap->tree; n >= tree->leaves; tree = hf_next_tree(tree)) {
		n -= tree->leaves;
		if (hf_next_tree(tree))
			continue;
		err = hf_add_tree(heap, tree, gfp);
		if (err)
			return err;
	}
	return 0;
}

/* Give that leaf to @region, under its heap's lock. */
void hf_attach_leaf(struct hf_region *region)
{
	unsigned long n = region->arena->nr_regions;
	struct hf_tree *tree;

	for (tree = region->arena->tree; n >= tree->leaves; tree = hf_next_tree(tree))
		n -= tree->leaves;
	hf_tree_regions(tree, tree->leaves)[n] = region;
	region->tree = tree;
	region->leaf = tree->leaves + n;
	hf_tree_set(tree, region->leaf, hf_heap_largest(&region->heap));
}

void hf_trees_destroy(struct hf_arena *heap)
{
	struct hf_tree *tree, *next;

	for (tree = heap->tree; tree; tree = next) {
		next = tree->next;
		kvfree(tree);
	}
}
