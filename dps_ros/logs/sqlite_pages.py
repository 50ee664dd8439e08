"""Take rows straight from the pages of a broken SQLite file.

SQLite finds rows through interior pages, which it writes later than the leaves below them, so
a cut can hide every row that comes before it. See https://www.sqlite.org/fileformat2.html.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

Row = list[int | str | bytes | None]

_HEADER_SIZE = 100
_TABLE_LEAF = 0x0D
_NUMBER_SIZES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0)  # By serial type.


def is_cut_off(path: Path) -> bool:
    """Whether the file is shorter than its header says."""
    page_size, pages = _layout(path)
    size = path.stat().st_size
    return size < page_size * pages or size % page_size != 0


def rows(path: Path) -> Iterator[tuple[int, Row]]:
    """The id and the columns of each row of any table. A blob longer than a page is left empty."""
    page_size, _ = _layout(path)
    with path.open("rb") as file:
        file.seek(page_size)  # The first page holds only the schema.
        # A page fills from its end, so half of one would give rows that follow a gap.
        while len(page := file.read(page_size)) == page_size:
            if page[0] == _TABLE_LEAF:
                yield from _leaf_rows(page, page_size)


def _layout(path: Path) -> tuple[int, int]:
    """The size of a page, and the number of them."""
    with path.open("rb") as file:
        header = file.read(_HEADER_SIZE).ljust(_HEADER_SIZE, b"\0")
    page_size, pages = struct.unpack_from(">H10xI", header, 16)
    return 65536 if page_size == 1 else max(page_size, 512), pages


def _leaf_rows(page: bytes, page_size: int) -> Iterator[tuple[int, Row]]:
    try:
        (count,) = struct.unpack_from(">H", page, 3)
        cells = struct.unpack_from(f">{count}H", page, 8)
    except struct.error:
        return
    for cell in cells:
        with suppress(IndexError):
            size, at = _varint(page, cell)
            row_id, at = _varint(page, at)
            local = _local_size(size, page_size)
            if at + local <= len(page):
                yield row_id, _columns(page[at : at + local])


def _local_size(size: int, page_size: int) -> int:
    """How much of a record is in its leaf, the rest being on overflow pages."""
    most, least = page_size - 35, (page_size - 12) * 32 // 255 - 23
    if size <= most:
        return size
    local = least + (size - least) % (page_size - 4)
    return local if local <= most else least


def _columns(record: bytes) -> Row:
    header_size, at = _varint(record, 0)
    start = header_size
    row: Row = []
    while at < header_size:
        serial, at = _varint(record, at)
        size = _NUMBER_SIZES[serial] if serial < 12 else (serial - 12) // 2
        content = record[start : start + size] if start + size <= len(record) else b""
        start += size
        if serial >= 12:
            row.append(content.decode(errors="replace") if serial % 2 else content)
        elif serial in (8, 9):
            row.append(serial - 8)
        else:  # rosbag2 has no floating-point columns.
            row.append(int.from_bytes(content, "big", signed=True) if 0 < serial < 7 else None)
    return row


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """The number, and where the next thing begins."""
    value = 0
    for index in range(at, at + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    return value << 8 | data[at + 8], at + 9
