"""TensorBoard's file format.

Its own writer works out checksums byte by byte in Python, which takes half a second for each
megabyte of images.
"""

import itertools
import os
import socket
import struct
import time
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np
from tensorboard.compat.proto.event_pb2 import Event

BLOCK = 1024  # bytes that enter a checksum at once
CASTAGNOLI = 0x82F63B78
_serial_numbers = itertools.count()


class EventFile:
    """A new file in `folder`, named as TensorBoard names them: it reads them in that order."""

    def __init__(self, folder: str) -> None:
        Path(folder).mkdir(parents=True, exist_ok=True)
        writer = f"{socket.gethostname()}.{os.getpid()}.{next(_serial_numbers)}"
        path = Path(folder, f"events.out.tfevents.{int(time.time()):010d}.{writer}")
        self._file = path.open("ab")
        self.add_event(file_version="brain.Event:2")
        self.flush()

    def add_event(self, **fields: Any) -> None:
        data = Event(wall_time=time.time(), **fields).SerializeToString()
        length = struct.pack("<Q", len(data))
        self._file.write(length + checksum(length) + data + checksum(data))

    def flush(self) -> None:
        self._file.flush()

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def checksum(data: bytes) -> bytes:
    """CRC-32C, masked as the format asks. It is linear: each byte adds a term of its own."""
    crc = 0xFFFFFFFF
    for start in range(0, len(data), BLOCK):
        block = np.frombuffer(data[start : start + BLOCK], np.uint8).copy()
        head = block[:4]  # takes in the checksum so far
        head ^= np.frombuffer(struct.pack("<I", crc), np.uint8, len(head))
        terms = _terms()[np.arange(len(block))[::-1], block]
        crc = (crc >> 8 * len(head)) ^ int(np.bitwise_xor.reduce(terms))
    crc ^= 0xFFFFFFFF
    return struct.pack("<I", ((crc >> 15 | crc << 17) + 0xA282EAD8) & 0xFFFFFFFF)


@cache
def _terms() -> np.ndarray:
    """What a byte adds, by (number of bytes after it, its value)."""
    last = np.arange(256, dtype=np.uint32)
    for _ in range(8):
        last = (last >> 1) ^ (last & 1) * np.uint32(CASTAGNOLI)
    rows = [last]
    for _ in range(BLOCK - 1):
        rows.append((rows[-1] >> 8) ^ last[rows[-1] & 0xFF])
    return np.array(rows)
