"""Find the storage files of a bag.

The files are found by name and describe themselves. metadata.yaml is written last, so after a crash
it is missing or wrong; it serves only to tell that a file has been lost.
"""

import re
from contextlib import suppress
from pathlib import Path

from dps_ros.errors import InputError
from dps_ros.logs.libraries import zstd
from dps_ros.logs.storage import ROS1_SUFFIXES

_METADATA = "metadata.yaml"
_SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
_LISTED = re.compile(r"""^\s*- (?:path: )?["']?(.+\.(?:mcap|db3))(?:\.zstd)?["']?\s*$""", re.M)


def is_bag(path: Path) -> bool:
    """Whether the path exists and, by the names of its files, is a bag or a file of one."""
    try:
        return bool(_named_as_storage(path))
    except (OSError, ValueError):
        return False


def storage_files(path: Path) -> list[Path]:
    """The files that the path stands for, in the order in which they were split."""
    try:
        path.stat()
        files = _named_as_storage(path)
        if not files:
            raise InputError(f"{path}: {_why_not_a_bag(path)}")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    # Playing a compressed bag, or a crash while compressing it, leaves a file in both forms.
    twins: dict[str, list[Path]] = {}
    for file in sorted(files):
        twins.setdefault(file.name.removesuffix(".zstd"), []).append(file)
    ordered = (twins[name] for name in sorted(twins, key=_natural_order))
    return [max(forms, key=_unpacked_size) if len(forms) > 1 else forms[0] for forms in ordered]


def lost_files(path: Path, files: list[Path]) -> list[str]:
    """The names that the metadata lists and the folder lacks."""
    if files == [path]:
        return []
    try:
        text = (files[0].parent / _METADATA).read_text(encoding="utf-8", errors="replace")
    except OSError:
        return []
    listed = {Path(name).name for name in _LISTED.findall(text)}
    return sorted(listed - {file.name.removesuffix(".zstd") for file in files}, key=_natural_order)


def _named_as_storage(path: Path) -> list[Path]:
    if path.name == _METADATA and path.is_file():
        path = path.parent
    # Hidden files are such as the "._" files that macOS leaves on a memory stick.
    files = [f for f in path.iterdir() if not f.name.startswith(".")] if path.is_dir() else [path]
    ros2, ros1 = (
        [file for file in files if file.name.endswith(suffixes) and file.is_file()]
        for suffixes in (_SUFFIXES, ROS1_SUFFIXES)
    )
    return ros2 or ros1


def _why_not_a_bag(path: Path) -> str:
    if path.is_dir() or path.name == _METADATA:
        return "is not a log: the folder holds no .mcap or .db3 file, and no .bag or .csv"
    return "is not a log: expected a bag's folder, or an .mcap, .db3, .bag, .tlog, .BIN or .csv"


def _natural_order(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _unpacked_size(file: Path) -> int:
    size = 0
    with suppress(OSError, EOFError, zstd().ZstdError):
        if file.suffix != ".zstd":
            return file.stat().st_size
        with zstd().open(file) as stream:
            while block := stream.read(2**20):
                size += len(block)
    return size
