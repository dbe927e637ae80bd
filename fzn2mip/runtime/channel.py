"""Messages between our own processes, over a pipe."""

from __future__ import annotations

import os
import pickle
from typing import Any

_HEADER = 8
_CHUNK = 1 << 20


def send(descriptor: int, message: object) -> None:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    rest = memoryview(len(body).to_bytes(_HEADER) + body)
    while rest:
        rest = rest[os.write(descriptor, rest) :]


class Receiver:
    """Hands out whole messages only, so a sender may be suspended or killed in the middle of one."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self.closed = False
        self._buffer = bytearray()

    def fileno(self) -> int:
        return self.descriptor

    def read(self) -> list[Any]:
        """The messages that one read completes. It blocks only if nothing is waiting."""
        chunk = os.read(self.descriptor, _CHUNK)
        self.closed = not chunk
        self._buffer += chunk
        messages = []
        while len(self._buffer) >= (end := _HEADER + int.from_bytes(self._buffer[:_HEADER])):
            messages.append(pickle.loads(self._buffer[_HEADER:end]))
            del self._buffer[:end]
        return messages

    def wait_for_one(self) -> Any:
        while not self.closed:
            for message in self.read():
                return message
        raise EOFError
