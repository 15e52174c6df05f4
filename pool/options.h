/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Which features this build has. Outside a kernel tree there is no Kconfig, so Kbuild turns each
 * CONFIG_HALFFIT_ option that is off into a 0 here. No struct depends on these.
 */
#ifndef _HALFFIT_OPTIONS_H
#define _HALFFIT_OPTIONS_H

#ifndef HF_WITH_GROWTH
#define HF_WITH_GROWTH	1
#endif

#ifndef HF_WITH_DMA
#define HF_WITH_DMA	1
#endif

#ifndef HF_WITH_MMAP
#define HF_WITH_MMAP	1
#endif

#ifndef HF_WITH_DEBUG
#define HF_WITH_DEBUG	1
#endif

/* The tests also build the module without its shortcuts, to show that nothing else changes. */
#define HF_WITH_SHORTCUTS	(!IS_ENABLED(CONFIG_HALFFIT_NO_FAST_PATHS))

#endif /* _HALFFIT_OPTIONS_H */
