"""The bytes of a flight log: a header, then frames that can be found from either end.

A frame's checksum covers its own offset, so a copy of one inside a body is never taken for a
frame. `back` links the banks and commands, so a restart never has to read the ticks.
"""

import mmap
import struct
import zlib
from typing import NamedTuple

FORMAT = 3
MAGIC = b"safehop-flight-log"
HEADER = MAGIC + b"\x00\x01"  # the version is raised by the first record that needs it
_MARK = b"\xc1SH\xc1"  # 0xc1 is in no UTF-8 text and starts no msgpack value
_HEAD = struct.Struct(">4sIIQ")  # mark, checksum, length of the body, back
_COVERED = struct.Struct(">QIQ")  # offset, length, back

Data = bytes | mmap.mmap


class Frame(NamedTuple):
    offset: int
    back: int  # the offset of the last bank or command before this frame; 0 if there is none
    body: bytes

    @property
    def end(self) -> int:
        return self.offset + _HEAD.size + len(self.body)

    def to_bytes(self) -> bytes:
        return _HEAD.pack(_MARK, self.checksum(), len(self.body), self.back) + self.body

    def checksum(self) -> int:
        covered = _COVERED.pack(self.offset, len(self.body), self.back)
        return zlib.crc32(self.body, zlib.crc32(covered))


def frame_at(data: Data, offset: int) -> Frame | None:
    """The whole, undamaged frame that starts here, if there is one."""
    start = offset + _HEAD.size
    if start > len(data):
        return None
    mark, checksum, length, back = _HEAD.unpack_from(data, offset)
    if mark != _MARK or start + length > len(data) or back >= offset:
        return None
    frame = Frame(offset, back, data[start : start + length])
    return frame if frame.checksum() == checksum else None


def next_frame(data: Data, offset: int) -> Frame | None:
    """The first frame at or after this offset."""
    while (offset := data.find(_MARK, offset)) >= 0:
        if frame := frame_at(data, offset):
            return frame
        offset += 1
    return None


def last_frame(data: Data) -> Frame | None:
    end = len(data)
    while (offset := data.rfind(_MARK, len(HEADER), end)) >= 0:
        if frame := frame_at(data, offset):
            return frame
        end = offset + len(_MARK) - 1
    return None
