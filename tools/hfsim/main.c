// SPDX-License-Identifier: GPL-2.0-only
/* hfsim: size a pool from a trace, and compare allocation policies. */
#include <errno.h>
#include <getopt.h>
#include <limits.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

#include "commands.h"
#include "explain.h"
#include "heap/size.h"
#include "parse.h"
#include "policy.h"

/* The range of PAGE_SIZE in Linux. */
#define MIN_PAGE_KIB	4
#define MAX_PAGE_KIB	256

static const char usage[] =
	"Usage: hfsim COMMAND [OPTION]... [TRACE]...\n"
	"\n"
	"Commands:\n"
	"  size TRACE...   print a pool to paste into the driver; each TRACE is one run\n"
	"  verify TRACE... check that the pool for the earlier traces serves the last\n"
	"  sites TRACE     list modules and call sites, with their bytes and context\n"
	"  compare TRACE   find the smallest pool and longest search of ten policies\n"
	"  convert TRACE   print a capture as \"a ID SIZE\" and \"f ID\" lines\n"
	"  paper           rerun Ogasawara's experiment: Half-Fit against buddy\n"
	"  adversary       run fragmenting patterns against each policy\n"
	"\n"
	"TRACE is text from ftrace, \"trace-cmd report\" or \"perf script\", with the events\n"
	"of kmalloc(), kmem_cache_alloc(), dma_pool or halffit. It can also have lines of\n"
	"\"a ID SIZE [ALIGN]\", \"r ID SIZE\" and \"f ID\". With \"-\" or without a TRACE, hfsim\n"
	"reads standard input.\n"
	"\n"
	"Options:\n"
	"  --site TEXT     use only call sites whose name contains TEXT; may be repeated\n"
	"  --pool NAME     use only the events of this pool\n"
	"  --atomic        use only requests whose GFP flags do not allow sleeping\n"
	"  --fixed         size: print a pool that never grows, for a hard deadline\n"
	"  --margin N      size, verify: add N percent to each count, or to a heap. The\n"
	"                  margin is also the reserve for a burst (default: 25)\n"
	"  --spare N       size, verify: spare room, in percent of the peak (default: 33)\n"
	"  --classes N     size, verify: declare at most N classes (default: 16)\n"
	"  --page-size N   size, verify: the page size of the kernel that will run the\n"
	"                  driver, such as 16K, 64K or 4096 (default: 4K)\n"
	"  --debug         size, verify: size a pool with HF_POOL_DEBUG\n"
	"  --cpus N        size: size a pool with HF_POOL_PERCPU, for N CPUs\n"
	"  --all           size: print every figure on a terminal too, as into a pipe\n"
	"  --policy NAME   compare: run only this policy; may be repeated\n"
	"  --seed N        paper: the seed for the random numbers (default: 1)\n"
	"  --live BYTES    adversary: the peak of live bytes (default: 65536)\n"
	"  --json          print one JSON object\n"
	"  -h, --help      print this help\n";

static const struct option long_options[] = {
	{ "site", required_argument, NULL, 's' },
	{ "pool", required_argument, NULL, 'p' },
	{ "fixed", no_argument, NULL, 'f' },
	{ "margin", required_argument, NULL, 'm' },
	{ "spare", required_argument, NULL, 'e' },
	{ "atomic", no_argument, NULL, 'a' },
	{ "classes", required_argument, NULL, 'n' },
	{ "page-size", required_argument, NULL, 'P' },
	{ "debug", no_argument, NULL, 'd' },
	{ "cpus", required_argument, NULL, 'c' },
	{ "policy", required_argument, NULL, 'o' },
	{ "seed", required_argument, NULL, 'r' },
	{ "live", required_argument, NULL, 'l' },
	{ "all", no_argument, NULL, 'A' },
	{ "json", no_argument, NULL, 'j' },
	{ "help", no_argument, NULL, 'h' },
	{ }
};

static const struct command {
	const char *name;
	void (*run)(const struct options *options);
	int least_traces, most_traces;
	const char *options;
} commands[] = {
	{ "size", cmd_size, 0, INT_MAX, "spamendcAjfP" },
	{ "verify", cmd_verify, 2, INT_MAX, "spamendjP" },
	{ "sites", cmd_sites, 0, 1, "spaj" },
	{ "compare", cmd_compare, 0, 1, "spaoj" },
	{ "convert", cmd_convert, 0, 1, "spa" },
	{ "paper", cmd_paper, 0, 0, "rj" },
	{ "adversary", cmd_adversary, 0, 0, "lj" },
	{ }
};

static u64 option_value(const char *option, u64 least, u64 most)
{
	const char *text = optarg;
	u64 value;

	if (!parse_number(&text, 10, &value) || *text || value < least || value > most)
		die("--%s takes a whole number from %llu to %llu, not '%s'",
		    option, least, most, printable(optarg));
	return value;
}

static u64 page_size_value(void)
{
	const char *unit = optarg;
	u64 value, kib;

	if (parse_number(&unit, 10, &value)) {
		bool in_kib = !strcasecmp(unit, "K") || !strcasecmp(unit, "KB") ||
			      !strcasecmp(unit, "KiB");

		for (kib = MIN_PAGE_KIB; kib <= MAX_PAGE_KIB; kib *= 2)
			if (in_kib ? value == kib : !*unit && value == kib << 10)
				return kib << 10;
	}
	die("--page-size takes a power of two from %uK to %uK, such as 16K or 16384, not '%s'",
	    MIN_PAGE_KIB, MAX_PAGE_KIB, printable(optarg));
}

static unsigned int policy_bit(void)
{
	unsigned int i;

	for (i = 0; policies[i]; i++)
		if (!strcmp(policies[i]->name, optarg))
			return BIT(i);
	note("there is no policy '%s'; the policies are:", printable(optarg));
	for (i = 0; policies[i]; i++)
		fprintf(stderr, "  %s\n", policies[i]->name);
	exit(EXIT_FAILURE);
}

/* Returns a bit for each of long_options that was given. */
static unsigned int parse_options(int argc, char **argv, struct options *options)
{
	struct capture *capture = &options->capture;
	unsigned int given = 0;
	int c, i;

	while ((c = getopt_long(argc, argv, "h", long_options, &i)) != -1) {
		switch (c) {
		case 's':
			if (capture->nr_filters == MAX_FILTERS)
				die("--site may be given %u times at most", MAX_FILTERS);
			capture->filters[capture->nr_filters++].text = optarg;
			break;
		case 'p':
			capture->pool = trim(optarg);
			break;
		case 'a':
			capture->atomic = true;
			break;
		case 'f':
			options->fixed = true;
			break;
		case 'e':
			options->spare = option_value("spare", 0, 10000);
			break;
		case 'm':
			options->margin = option_value("margin", 0, 10000);
			break;
		case 'n':
			options->classes = option_value("classes", 1, HF_MAX_CLASSES);
			break;
		case 'P':
			page_size = page_size_value();
			break;
		case 'd':
			capture->trace.kind.debug = true;
			break;
		case 'c':
			capture->trace.kind.cpus = option_value("cpus", 1, MAX_CPUS);
			break;
		case 'o':
			options->policies |= policy_bit();
			break;
		case 'r':
			options->seed = option_value("seed", 0, UINT64_MAX);
			break;
		case 'l':
			options->live = option_value("live", 32768, 1048576);
			break;
		case 'A':
			options->all = true;
			break;
		case 'j':
			options->json = true;
			break;
		case 'h':
			fputs(usage, stdout);
			exit(EXIT_SUCCESS);
		default:
			die("see hfsim --help");
		}
		given |= BIT(i);
	}
	return given;
}

static void read_trace(struct capture *capture, const char *path)
{
	bool piped = !path || !strcmp(path, "-");
	FILE *file = piped ? stdin : fopen(path, "r");
	const char *error;

	if (!file)
		die("%s: %s", printable(path), strerror(errno));
	if (!path && isatty(STDIN_FILENO))
		die("name a trace, or pipe one in; see hfsim --help");
	error = capture_read(capture, file);
	capture_explain(capture);
	if (error)
		die("%s: %s", piped ? "standard input" : printable(path), error);
	if (!piped)
		fclose(file);
}

/* Each trace is a separate run, and all are read with the same filters. */
static void read_traces(struct options *options, char **paths, int nr, bool keep_last)
{
	static struct capture filters, run;
	int n;

	filters = options->capture;
	for (n = 0; n < (nr ?: 1); n++) {
		if (nr > 1)
			note("reading %s", printable(paths[n]));
		run = filters;
		read_trace(&run, paths[n]);
		if (!n) {
			options->capture = run;
		} else if (keep_last && n == nr - 1) {
			options->next = run;
		} else {
			capture_add(&options->capture, &run);
			capture_destroy(&run);
		}
	}
}

int main(int argc, char **argv)
{
	static struct options options = {
		.margin = 25, .spare = 33, .classes = 16, .live = 65536, .seed = 1,
	};
	unsigned int i, given = parse_options(argc, argv, &options);
	const struct command *command = commands;
	int nr;

	if (optind == argc) {
		fputs(usage, stderr);
		return EXIT_FAILURE;
	}
	while (command->name && strcmp(command->name, argv[optind]))
		command++;
	if (!command->name)
		die("there is no command '%s'; see hfsim --help", printable(argv[optind]));
	for (i = 0; long_options[i].name; i++)
		if (given & BIT(i) && !strchr(command->options, long_options[i].val))
			die("%s has no --%s", command->name, long_options[i].name);
	nr = argc - optind - 1;
	if (nr < command->least_traces || nr > command->most_traces)
		die("%s takes %s", command->name, command->least_traces ? "two traces or more" :
						  command->most_traces ? "one trace" : "no trace");

	if (command->most_traces)
		read_traces(&options, argv + optind + 1, nr, command->least_traces);
	command->run(&options);
	if (fflush(stdout) || ferror(stdout))
		die("cannot write the result: %s", strerror(errno));
	return EXIT_SUCCESS;
}
