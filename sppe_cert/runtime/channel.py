"""Pickled messages between a process and one of its children, over a socket of their own.

The standard process pools share one queue and one lock among their workers, so they hang if a
worker is killed in the middle of a message. Here such a kill breaks only that worker's channel.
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
    """An in-memory file that lets a time limit interrupt the pickling of a large message.

    Pickle calls `read` or `write` for each frame. Overriding them in Python gives the interpreter a
    chance to run signal handlers between frames.
    """

    def read(self, size: int | None = -1) -> bytes:
        return super().read(size)

    def write(self, data: Any) -> int:
        return super().write(data)


def pack(message: object) -> memoryview:
    """Return the pickled message, preceded by its length, ready to be sent over a socket."""
    buffer = _Buffer()
    buffer.write(bytes(_HEADER))
    pickler = pickle.Pickler(buffer, pickle.HIGHEST_PROTOCOL)
    if kind := getattr(sys.modules.get("fractions"), "Fraction", None):  # None if not yet imported
        ours = {kind: lambda value: (as_fraction, (*value.as_integer_ratio(), type(value)))}
        pickler.dispatch_table = copyreg.dispatch_table | ours
    pickler.dump(message)
    packet = buffer.getbuffer()
    packet[:_HEADER] = (len(packet) - _HEADER).to_bytes(_HEADER)
    return packet


def unpack(body: bytearray) -> Any:
    """Return the message that is pickled in `body`, a result of `Channel.receive`."""
    return pickle.load(_Buffer(body))


class Channel:
    """The receiving end of a socket that carries length-prefixed messages.

    It buffers the bytes that have arrived so far of the next message.
    """

    def __init__(self, end: socket.socket) -> None:
        self.socket = end
        self._received = bytearray()
        self._length: int | None = None

    def receive(self, wait: bool) -> bytearray | None:
        """Return the bytes of the next message, or raise `EOFError` if the other end has closed.

        If `wait` is false and the message has not fully arrived, return None instead of blocking.
        """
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
        while missing := length - len(self._received):
            if not (chunk := self.socket.recv(min(missing, _CHUNK))):
                raise EOFError
            self._received += chunk
        whole, self._received = self._received, bytearray()
        return whole
