"""Undo rosbag2's compression by file and by message."""

import io
from pathlib import Path
from typing import Any, BinaryIO

from dps_ros.logs.libraries import zstd
from dps_ros.logs.storage import CUT_OFF, DAMAGED, Report

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class _Unpacked(io.RawIOBase):
    """A zstd file that simply ends where it is cut, so that no buffered bytes are lost."""

    def __init__(self, path: Path, report: Report) -> None:
        self._report = report
        self._ended = False
        self._file = path.open("rb")
        self._stream = zstd().open(self._file)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            return 0 if self._ended else int(self._stream.readinto1(buffer))
        except (EOFError, zstd().ZstdError) as error:
            self._report(CUT_OFF if isinstance(error, EOFError) else DAMAGED)
            self._ended = True
            return 0

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
        super().close()


def open_unpacked(path: Path, report: Report) -> BinaryIO:
    """The contents of a storage file, to be read from start to end."""
    return io.BufferedReader(_Unpacked(path, report)) if path.suffix == ".zstd" else path.open("rb")


def unpack_message(data: bytes) -> bytes:
    """CDR begins with a zero byte, so no metadata is needed to tell a compressed message."""
    if not data.startswith(_ZSTD_MAGIC):
        return data
    try:
        return bytes(zstd().decompress(data))
    except zstd().ZstdError as error:
        raise ValueError(error) from None
