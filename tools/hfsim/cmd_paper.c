// SPDX-License-Identifier: GPL-2.0-only
/*
 * Section 4 of Ogasawara's paper: the share of requests that fail in 32 K words,
 * under Poisson arrivals. A word is 8 bytes here. We do not know the paper's
 * arrival rate, so we set it by the load: the mean of the words that would be
 * live if nothing failed, over the words of memory.
 */
#include <math.h>
#include <stdlib.h>

#include "commands.h"
#include "output.h"
#include "policy.h"

#define WORD		8
#define MEMORY_WORDS	32768
#define MIN_LIFETIME	5.0
#define MAX_LIFETIME	15.0
#define WARM_UP		(4 * MAX_LIFETIME)
#define REQUESTS	10000
#define RUNS		20
#define STUDENT_T	2.093	/* two-sided 95%, for RUNS - 1 degrees of freedom */

struct setting {
	bool exponential;
	unsigned int mean;
	double load;
};

struct tenant {
	double leaves;
	struct span span;
};

/* Sorted, with the next to leave last. */
struct tenants {
	struct tenant *tenant;
	size_t nr, room;
};

/* In (0, 1]. */
static double uniform(u64 *rng)
{
	return ldexp((random_u64(rng) >> 11) + 1, -53);
}

static void move_in(struct tenants *all, struct tenant new)
{
	size_t i = all->nr++;

	all->tenant = reserve(all->tenant, &all->room, i, sizeof(new));
	for (; i && all->tenant[i - 1].leaves < new.leaves; i--)
		all->tenant[i] = all->tenant[i - 1];
	all->tenant[i] = new;
}

static double failure_ratio(const struct policy *policy, struct setting s, u64 rng)
{
	double rate = s.load * MEMORY_WORDS / s.mean / ((MIN_LIFETIME + MAX_LIFETIME) / 2);
	struct pool *pool = pool_create(policy, MEMORY_WORDS * WORD, NULL);
	unsigned int requests = 0, failures = 0;
	struct tenants all = { };
	double now = 0;

	while (requests < REQUESTS) {
		double words = s.mean * (s.exponential ? -log(uniform(&rng)) : 2 * uniform(&rng));
		struct tenant new;
		bool served;

		now -= log(uniform(&rng)) / rate;
		new.leaves = now + MIN_LIFETIME + (MAX_LIFETIME - MIN_LIFETIME) * uniform(&rng);
		while (all.nr && all.tenant[all.nr - 1].leaves <= now)
			policy->free(pool, all.tenant[--all.nr].span);

		served = policy->alloc(pool, WORD * max(llround(words), 1), &new.span);
		if (served)
			move_in(&all, new);
		requests += now > WARM_UP;
		failures += now > WARM_UP && !served;
	}
	policy->destroy(pool);
	free(all.tenant);
	return (double)failures / requests;
}

/* Every policy sees the same requests. */
static void measure(const struct policy *policy, struct setting s, u64 seed, const char *key)
{
	double sum = 0, squares = 0;
	char limit_key[32];
	unsigned int run;

	for (run = 0; run < RUNS; run++) {
		double ratio = failure_ratio(policy, s, random_u64(&seed));

		sum += ratio;
		squares += ratio * ratio;
	}
	snprintf(limit_key, sizeof(limit_key), "%s_95", key);
	out_real(key, 5, sum / RUNS);
	out_real(limit_key, 5,
		 STUDENT_T * sqrt(fmax(squares - sum * sum / RUNS, 0) / (RUNS - 1) / RUNS));
}

void cmd_paper(const struct options *options)
{
	struct setting s;
	int uniform_sizes;

	out_begin(options->json);
	out_table("failure_ratios");
	for (uniform_sizes = 0; uniform_sizes <= 1; uniform_sizes++) {
		s.exponential = !uniform_sizes;
		for (s.load = 0.5; s.load <= 1; s.load += 0.25) {
			for (s.mean = 32; s.mean <= 2048; s.mean *= 2) {
				out_word("sizes", s.exponential ? "exponential" : "uniform");
				out_real("load", 2, s.load);
				out_count("mean_words", s.mean);
				measure(&paper_half_fit, s, options->seed, "half_fit");
				measure(&buddy, s, options->seed, "buddy");
				measure(&halffit, s, options->seed, "halffit");
				out_end_row();
			}
		}
	}
	out_end();
}
