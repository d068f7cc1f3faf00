"""TensorBoard's file format.

Its own writer works out checksums byte by byte in Python, which takes half a second for each
megabyte of images.
"""

import itertools
import os
import socket
import struct
import time
from pathlib import Path
from typing import Any, Self

import google_crc32c
from tensorboard.compat.proto.event_pb2 import Event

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
    """CRC-32C, masked as the format asks."""
    crc = google_crc32c.value(data)
    return struct.pack("<I", ((crc >> 15 | crc << 17) + 0xA282EAD8) & 0xFFFFFFFF)
