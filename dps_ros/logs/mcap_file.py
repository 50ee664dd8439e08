"""Read an MCAP file from start to end, as far as it goes.

The rosbags reader needs the footer, which a recorder that was killed never writes.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from dps_ros.logs.compression import open_unpacked
from dps_ros.logs.libraries import lz4, zstd
from dps_ros.logs.storage import (
    CUT_OFF,
    DAMAGED,
    Message,
    Report,
    StorageError,
    Topic,
    Wanted,
    absolute,
)

_MAGIC = b"\x89MCAP0\r\n"
_HEADER, _FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = range(1, 7)
_RECORD_START = struct.Struct("<BQ")  # Opcode, length.
_MESSAGE_START = struct.Struct("<H4xQ8x")  # Channel, log time.
_CHUNK_START = struct.Struct("<16xQI")  # Size and CRC of the uncompressed records.
# A longer record is taken for garbage, and not read into memory.
_LONGEST_RECORD = 2**30


def read_mcap(path: Path, wanted: Wanted, report: Report) -> Iterator[Message]:
    """Every message of the file, in the order of writing."""
    types: dict[int, str] = {}
    channels: dict[int, tuple[Topic, bool]] = {}
    with open_unpacked(path, report) as stream:
        if stream.read(len(_MAGIC)) != _MAGIC:
            raise StorageError("is not an MCAP file")
        for opcode, body in _unchunked(stream, report):
            try:
                if opcode == _MESSAGE:
                    channel, time = _MESSAGE_START.unpack_from(body)
                    topic, keep = channels[channel]
                    yield topic, time, body[_MESSAGE_START.size :] if keep else None
                elif opcode == _CHANNEL:
                    channel, schema = struct.unpack_from("<HH", body)
                    topic = Topic(absolute(_string(body, 4)), types.get(schema, "no type"))
                    channels[channel] = topic, wanted(topic)
                elif opcode == _SCHEMA:
                    types[struct.unpack_from("<H", body)[0]] = _string(body, 2)
                elif opcode == _HEADER and _string(body, 0) == "ros1":
                    raise StorageError("holds ROS 1 messages, not those of ROS 2")
            except (struct.error, KeyError):
                report(DAMAGED)


def _records(stream: BinaryIO) -> Iterator[tuple[int, bytes, bool]]:
    """Each record's opcode and body and whether it is whole, up to the end or to garbage."""
    while len(start := stream.read(_RECORD_START.size)) == _RECORD_START.size:
        opcode, length = _RECORD_START.unpack(start)
        if opcode == 0 or length > _LONGEST_RECORD:
            return
        body = stream.read(length)
        yield opcode, body, len(body) == length


def _unchunked(stream: BinaryIO, report: Report) -> Iterator[tuple[int, bytes]]:
    for opcode, body, whole in _records(stream):
        if opcode == _FOOTER:
            return
        if opcode == _CHUNK:
            yield from _chunk_records(body, whole, report)
        elif whole:
            yield opcode, body
    report(CUT_OFF)


def _chunk_records(chunk: bytes, whole: bool, report: Report) -> list[tuple[int, bytes]]:
    try:
        size, crc = _CHUNK_START.unpack_from(chunk)
        compression = _string(chunk, _CHUNK_START.size)
        start = _CHUNK_START.size + 4 + len(compression)
        (length,) = struct.unpack_from("<Q", chunk, start)
        data = _decompress(compression, chunk[start + 8 : start + 8 + length])
    except (struct.error, ValueError, RuntimeError, zstd().ZstdError):  # lz4 raises RuntimeError.
        report(DAMAGED if whole else CUT_OFF)
        return []
    records = [(opcode, body) for opcode, body, complete in _records(io.BytesIO(data)) if complete]
    parsed = sum(_RECORD_START.size + len(body) for _, body in records)
    if whole and (parsed != size or crc not in (0, zlib.crc32(data))):
        report(DAMAGED)
        # Any of its values may be wrong, but later chunks need the channels that it defines.
        return [record for record in records if record[0] != _MESSAGE]
    return records


def _decompress(compression: str, data: bytes) -> bytes:
    """Unlike the one-shot functions, the decompressors give what there is of a cut frame."""
    if compression == "zstd":
        return bytes(zstd().ZstdDecompressor().decompress(data))
    if compression == "lz4":
        return bytes(lz4().LZ4FrameDecompressor().decompress(data))
    if compression:
        raise ValueError(compression)
    return data


def _string(body: bytes, offset: int) -> str:
    (length,) = struct.unpack_from("<I", body, offset)
    return body[offset + 4 : offset + 4 + length].decode(errors="replace")
