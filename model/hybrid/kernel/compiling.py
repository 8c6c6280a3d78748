"""How the kernel's functions are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# The kernel allocates nothing, so it can do without reference counts on every array it passes.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """For functions that only compiled code calls."""
    return njit(no_cpython_wrapper=True, forceinline=False, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """As `compiled`, for a loop's body. LLVM inlines it, which compiles far sooner than Numba's inlining."""
    return njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


def entry_point(function: Function) -> Function:
    """For functions that Python calls. They are cached on disk with all that they call.

    Numba checks only the function's own file for edits. It names the cache after the function, so a
    digest of all the sources in that name keeps stale code from ever being loaded.
    """
    function.__qualname__ += f"_{source_digest(Path(__file__).parent)}"
    try:
        return njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder to cache in is writable.
        return njit(nogil=True, **_OPTIONS)(function)


def source_digest(folder: Path) -> str:
    """Covers the kernel and the two modules beside it whose constants are compiled in."""
    sources = [*sorted(folder.glob("*.py")), folder.parent / "census.py", folder.parent / "regions.py"]
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]
