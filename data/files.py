"""Reading a file within a size limit, and writing one so that it is never seen half done."""

import os
from pathlib import Path
from uuid import uuid4

from data.errors import DataError


def read_bytes(path: str | Path, limit: int) -> bytes:
    """The file's content. A file of more than `limit` bytes is refused before it is read."""
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            check_size(path, size, limit)
            # A pipe has no size until it is read.
            content = file.read(size or limit + 1)
    except FileNotFoundError:
        raise DataError(f"{path} does not exist. Check the path.") from None
    except IsADirectoryError:
        raise DataError(f"{path} is a folder. Name a file in it.") from None
    except OSError as error:
        raise DataError(f"{path} cannot be read: {error.strerror}. Check the path and permissions.") from None
    check_size(path, len(content), limit)
    return content


def check_size(name: str | Path, size: int, limit: int) -> None:
    if size > limit:
        raise DataError(
            f"{name} is larger than the limit of {limit / 2**20:,.0f} MiB. "
            "Check that it is the right file, or keep only the part that is needed."
        )


def write_atomically(path: str | Path, content: bytes | str) -> None:
    """Replace `path` in one step, creating its folder. Text is written as UTF-8. Raises OSError."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    # Not tempfile, whose files only their owner can read.
    temporary = target.with_name(f".{uuid4().hex}.tmp")
    try:
        with temporary.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
