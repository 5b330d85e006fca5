"""Messages between a process and one child, over a socket that nobody else shares.

The usual process pools share one queue and its lock among their workers, and hang if a worker is
killed in mid-message. Here that only ends the dead worker's own channel.
"""

import copyreg
import io
import pickle
import socket
import sys
from typing import Any

from sppe_cert.support.lowest_terms import as_fraction

_HEADER = 8
_CHUNK = 2**20


class _Buffer(io.BytesIO):
    """Pickle calls these for each frame, and as they are Python, a time limit can step in."""

    def read(self, size: int | None = -1) -> bytes:
        return super().read(size)

    def write(self, data: Any) -> int:
        return super().write(data)


def pack(message: object) -> memoryview:
    """The message, as it is sent."""
    buffer = _Buffer()
    buffer.write(bytes(_HEADER))
    pickler = pickle.Pickler(buffer, pickle.HIGHEST_PROTOCOL)
    if kind := getattr(sys.modules.get("fractions"), "Fraction", None):  # or there is none to send
        ours = {kind: lambda value: (as_fraction, (*value.as_integer_ratio(), type(value)))}
        pickler.dispatch_table = copyreg.dispatch_table | ours
    pickler.dump(message)
    packet = buffer.getbuffer()
    packet[:_HEADER] = (len(packet) - _HEADER).to_bytes(_HEADER)
    return packet


def unpack(body: bytearray) -> Any:
    """The message that `Channel.receive` gave."""
    return pickle.load(_Buffer(body))


class Channel:
    """One end. The state is the part of the next message that has come."""

    def __init__(self, end: socket.socket) -> None:
        self.socket = end
        self._part = bytearray()
        self._length: int | None = None

    def receive(self, wait: bool) -> bytearray | None:
        """The next message, or None if it is not all here yet. Raises `EOFError` after the last."""
        self.socket.setblocking(wait)
        try:
            if self._length is None:
                self._length = int.from_bytes(self._take(_HEADER))
            body, self._length = self._take(self._length), None
            return body
        except BlockingIOError:
            return None
        except ConnectionError:
            raise EOFError from None
        finally:
            self.socket.setblocking(True)

    def _take(self, length: int) -> bytearray:
        while missing := length - len(self._part):
            if not (chunk := self.socket.recv(min(missing, _CHUNK))):
                raise EOFError
            self._part += chunk
        whole, self._part = self._part, bytearray()
        return whole
