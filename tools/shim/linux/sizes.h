/* SPDX-License-Identifier: GPL-2.0-only */
/* halffit.h includes this for the drivers. The heap uses nothing of it. */
