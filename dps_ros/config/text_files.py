"""Read a user's text file, within a limit on its size."""

import io
import json
from pathlib import Path

from dps_ros.errors import InputError

MAX_BYTES = 1_000_000


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """A file's text, as `decoded` gives it; `InputError` if it is unreadable or too large."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder, not a file")
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes:,} bytes")
    return decoded(raw)


def decoded(raw: bytes) -> str:
    """Text in UTF-8, 16 or 32, with plain line ends. Any other code page's sign becomes U+FFFD."""
    return io.TextIOWrapper(io.BytesIO(raw), json.detect_encoding(raw), "replace").read()
