# SPDX-License-Identifier: GPL-2.0-only
"""Lines of a capture, as the tracing tools print them."""

FTRACE = "{task}-42  [001] d.h1.  12.345678: {event}: {fields}\n"
TRACE_CMD = "{task}-42  [001]  12.345678: {event}:     (f+0x1) {fields}\n"
LATENCY = "{task}-42   1d.h1.  10us : {event}: {fields}\n"
PERF = "{task}  42 [001]  12.345678: kmem:{event}: {fields}\n"
UNPARSED = TRACE_CMD.replace("{fields}", "[FAILED TO PARSE] {fields}")
GRAPH = " 1)               |  /* {event}: {fields} */\n"
DRIVER = "drv_rx+0x20/0x80 [drv]"


def kmalloc(ptr, size, site="f+0x1/0x9", form=FTRACE, task="sh"):
    return form.format(task=task, event="kmalloc", fields=(
        f"call_site={site} ptr={ptr} bytes_req={size} bytes_alloc=4096 "
        "gfp_flags=GFP_KERNEL node=-1 accounted=false"))


def kfree(ptr, form=FTRACE, task="sh"):
    return form.format(task=task, event="kfree",
                       fields=f"call_site=g+0x2/0x9 ptr={ptr}")


def cache_alloc(ptr, size, name="kmem_cache_alloc"):
    return kmalloc(ptr, size, DRIVER).replace("kmalloc", name)


def cache_free(ptr):
    return kfree(f"{ptr} name=buf").replace("kfree", "kmem_cache_free")


def ours(event, fields, pool="rx ring", form=FTRACE):
    return form.format(task="sh", event=f"hf_pool_{event}", fields=(
        f"call_site=f+0x1/0x9 [mod] {fields} pool={pool}"))


def probe(event, fields, site="(rq+0x1/0x9 [nvme] <- {})"):
    return FTRACE.format(task="sh", event=f"dma_pool_{event}", fields=(
        site.format(f"dma_pool_{event}") + f" dma_pool=0x{fields}"))


A, B, C = "ffff888000001000", "ffff888000002000", "ffff888000003000"


def capture(**style):
    """Four events, with a peak of 1,500 bytes."""
    return (kmalloc(A, 1000, **style) + kmalloc(B, 500, **style)
            + kfree(A, **style) + kmalloc(C, 700, **style))


def dma_capture(size, boundary):
    """A dma_pool, and one block from it."""
    fields = f"{A} size={size} align=8 boundary={boundary} name=p"
    return probe("create", fields) + probe("alloc", f"{A} ptr=0x1000")
