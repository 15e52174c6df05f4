/* SPDX-License-Identifier: GPL-2.0-only */
/* For drivers that name the header by this path. It is include/halffit_dma_pool.h. */
#if __has_include("../include/halffit_dma_pool.h")
#include "../include/halffit_dma_pool.h"
#elif __has_include("include/halffit_dma_pool.h")
/* A copy of this file, built with -I for halffit's source tree. */
#include "include/halffit_dma_pool.h"
#else
/* A copy of this file, built with -I for the installed headers. */
#include <halffit_dma_pool.h>
#endif
