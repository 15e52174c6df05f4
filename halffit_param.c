// SPDX-License-Identifier: GPL-2.0-only
/* A size as a module parameter. memparse() would wrap on overflow, silently. */
#define pr_fmt(fmt) "halffit: " fmt

#include <linux/ctype.h>
#include <linux/kstrtox.h>
#include <linux/moduleparam.h>
#include <linux/string.h>

#include "halffit_pool.h"

static int hf_parse_size(const char *text, unsigned long *bytes)
{
	static const char units[] = "kmgt";
	const char *suffix, *unit;
	unsigned int shift = 0;
	char digits[24];
	int err;

	if (!strncasecmp(text, "0x", 2))
		suffix = text + 2 + strspn(text + 2, "0123456789abcdefABCDEF");
	else
		suffix = text + strspn(text, "0123456789");
	if (suffix - text >= sizeof(digits))
		return -ERANGE;
	strscpy(digits, text, suffix - text + 1);
	err = kstrtoul(digits, 0, bytes);
	if (err)
		return err;

	unit = memchr(units, tolower(*suffix), sizeof(units) - 1);
	if (unit) {
		shift = 10 * (unit - units + 1);
		suffix += tolower(suffix[1]) == 'i' ? 2 : 1;
	}
	if (*suffix && strcasecmp(suffix, "b"))
		return -EINVAL;
	if (*bytes > (u64)HF_MAX_REGION >> shift)
		return -ERANGE;
	*bytes = (u64)*bytes << shift;
	return *bytes < HF_MIN_REGION ? -ERANGE : 0;
}

static int hf_set_size(const char *text, const struct kernel_param *param)
{
	unsigned long bytes;
	int err = hf_parse_size(text, &bytes);

	if (!err) {
		*(unsigned long *)param->arg = bytes;
		return 0;
	}
	if (err == -ERANGE)
		pr_err("%s must be from %u bytes to %luG\n", param->name,
		       HF_MIN_REGION, HF_MAX_REGION >> 30);
	else
		pr_err("%s must be a whole number, with K, M or G after it if you like\n",
		       param->name);
	return -EINVAL;
}

const struct kernel_param_ops hf_size_param_ops = {
	.set = hf_set_size,
	.get = param_get_ulong,
};
