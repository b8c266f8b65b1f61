"""Atomic writes: a reader sees the old file or the new one, never a part."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lvq_resources.errors import InputError


def make_folder(folder: str | Path) -> Path:
    """Create an output folder, or say why it cannot be one."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"output: cannot use {folder} as a folder ({error.strerror}). Choose another path."
        ) from error
    return Path(folder)


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` when the block ends without an error."""
    path = Path(path)
    scratch = make_folder(path.parent) / f".{uuid.uuid4().hex}{path.suffix}"
    try:
        yield scratch
        os.replace(scratch, path)
    except OSError as error:
        raise InputError(
            f"output: cannot write {path} ({error.strerror}). Choose another path."
        ) from error
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> Path:
    """Write UTF-8 text atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
    return Path(path)
