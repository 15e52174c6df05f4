# SPDX-License-Identifier: GPL-2.0-only
"""Write docs/api.md from the kernel-doc comments."""

import re

from .harness import host, kernels

SOURCES = ("halffit.h", "halffit.c", *(f"pool/{name}.c" for name in (
    "create", "destroy", "plan", "alloc", "free", "realloc", "growth/add",
    "growth/shrink", "index", "mmap/mmap", "stats", "walk")))
PAGE = host.ROOT / "docs/api.md"

_INTRODUCTION = """# API reference

`make api` writes this page from the kernel-doc comments: edit those.
Include `halffit.h`. Every function is exported with `EXPORT_SYMBOL_GPL`.
"""

# From kernel-doc's reStructuredText to Markdown, in this order.
_REWRITES = (
    (r"^\.\. c:function:: (.*?(\w+)) \((.*)\)$",
     r"## \2\n\n```c\n\1(\3);\n```"),
    (r"^\.\. c:struct:: (\w+)$", r"## struct \1"),
    (r"^\.\. container:: .*\n|^ *\*\*(Parameters|Members|Description)\*\*\n",
     ""),
    (r"^ *\*\*Definition\*\*::\n\n((?:.+\n)+)", ""),
    (r"^ *``(.+)``\n +(\S)", r"- `\1`: \2"),
    (r"^ +", ""),
    (r"^- `void`: no arguments\n", ""),
    (r"\*\*(Context|Return)\*\*\n\n", r"\1: "),
    (r"\*\*(\w+)\*\*", r"`\1`"),
    (r" \* (?=\w+\()", " *"),
    (r"\n{3,}", "\n\n"),
    (r"^(- `.*(?:\n.+)*)\n\n(?=- `)", r"\1\n"),
)


def render() -> str:
    text = host.run([kernels.perl_script("kernel-doc"), "-rst",
                     "-sphinx-version", "4.0", *SOURCES])
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text, flags=re.M)
    return f"{_INTRODUCTION}\n{text.strip()}\n"


if __name__ == "__main__":
    host.main(lambda: print("Wrote", PAGE.write_text(render()), "bytes."))
