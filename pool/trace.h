/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The pool's name comes last in each event, because it may have spaces. It is
 * printed with "%-s": Linux 6.1 drops a plain "%s" when options/hash-ptr is off.
 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM halffit

#if !defined(_HALFFIT_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define _HALFFIT_TRACE_H

#include <linux/tracepoint.h>

#include "../compat/compat.h"

TRACE_EVENT(hf_pool_alloc,
	    TP_PROTO(const char *pool, unsigned long call_site, const void *ptr,
		     size_t bytes_req, size_t bytes_alloc, size_t align),
	    TP_ARGS(pool, call_site, ptr, bytes_req, bytes_alloc, align),
	    TP_STRUCT__entry(__field(unsigned long, call_site)
			     __field(const void *, ptr)
			     __field(size_t, bytes_req)
			     __field(size_t, bytes_alloc)
			     __field(size_t, align)
			     __string(pool, pool)),
	    TP_fast_assign(__entry->call_site = call_site;
			   __entry->ptr = ptr;
			   __entry->bytes_req = bytes_req;
			   __entry->bytes_alloc = bytes_alloc;
			   __entry->align = align;
			   hf_assign_str(pool);),
	    TP_printk("call_site=%pS ptr=%p bytes_req=%zu bytes_alloc=%zu align=%zu pool=%-s",
		      (void *)__entry->call_site, __entry->ptr, __entry->bytes_req,
		      __entry->bytes_alloc, __entry->align, __get_str(pool))
);

TRACE_EVENT(hf_pool_free,
	    TP_PROTO(const char *pool, unsigned long call_site, const void *ptr,
		     size_t bytes_alloc),
	    TP_ARGS(pool, call_site, ptr, bytes_alloc),
	    TP_STRUCT__entry(__field(unsigned long, call_site)
			     __field(const void *, ptr)
			     __field(size_t, bytes_alloc)
			     __string(pool, pool)),
	    TP_fast_assign(__entry->call_site = call_site;
			   __entry->ptr = ptr;
			   __entry->bytes_alloc = bytes_alloc;
			   hf_assign_str(pool);),
	    TP_printk("call_site=%pS ptr=%p bytes_alloc=%zu pool=%-s",
		      (void *)__entry->call_site, __entry->ptr,
		      __entry->bytes_alloc, __get_str(pool))
);

TRACE_EVENT(hf_pool_realloc,
	    TP_PROTO(const char *pool, unsigned long call_site, const void *old_ptr,
		     const void *ptr, size_t bytes_req, size_t bytes_alloc),
	    TP_ARGS(pool, call_site, old_ptr, ptr, bytes_req, bytes_alloc),
	    TP_STRUCT__entry(__field(unsigned long, call_site)
			     __field(const void *, old_ptr)
			     __field(const void *, ptr)
			     __field(size_t, bytes_req)
			     __field(size_t, bytes_alloc)
			     __string(pool, pool)),
	    TP_fast_assign(__entry->call_site = call_site;
			   __entry->old_ptr = old_ptr;
			   __entry->ptr = ptr;
			   __entry->bytes_req = bytes_req;
			   __entry->bytes_alloc = bytes_alloc;
			   hf_assign_str(pool);),
	    TP_printk("call_site=%pS old_ptr=%p ptr=%p bytes_req=%zu bytes_alloc=%zu pool=%-s",
		      (void *)__entry->call_site, __entry->old_ptr, __entry->ptr,
		      __entry->bytes_req, __entry->bytes_alloc, __get_str(pool))
);

TRACE_EVENT(hf_pool_fail,
	    TP_PROTO(const char *pool, unsigned long call_site, size_t bytes_req, size_t align),
	    TP_ARGS(pool, call_site, bytes_req, align),
	    TP_STRUCT__entry(__field(unsigned long, call_site)
			     __field(size_t, bytes_req)
			     __field(size_t, align)
			     __string(pool, pool)),
	    TP_fast_assign(__entry->call_site = call_site;
			   __entry->bytes_req = bytes_req;
			   __entry->align = align;
			   hf_assign_str(pool);),
	    TP_printk("call_site=%pS bytes_req=%zu align=%zu pool=%-s",
		      (void *)__entry->call_site, __entry->bytes_req, __entry->align,
		      __get_str(pool))
);

DECLARE_EVENT_CLASS(hf_pool_region,
		    TP_PROTO(const char *pool, size_t bytes, size_t region_bytes),
		    TP_ARGS(pool, bytes, region_bytes),
		    TP_STRUCT__entry(__field(size_t, bytes)
				     __field(size_t, region_bytes)
				     __string(pool, pool)),
		    TP_fast_assign(__entry->bytes = bytes;
				   __entry->region_bytes = region_bytes;
				   hf_assign_str(pool);),
		    TP_printk("bytes=%zu region_bytes=%zu pool=%-s",
			      __entry->bytes, __entry->region_bytes, __get_str(pool))
);

DEFINE_EVENT(hf_pool_region, hf_pool_grow,
	     TP_PROTO(const char *pool, size_t bytes, size_t region_bytes),
	     TP_ARGS(pool, bytes, region_bytes)
);

DEFINE_EVENT(hf_pool_region, hf_pool_shrink,
	     TP_PROTO(const char *pool, size_t bytes, size_t region_bytes),
	     TP_ARGS(pool, bytes, region_bytes)
);

#endif /* _HALFFIT_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
