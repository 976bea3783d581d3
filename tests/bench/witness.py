"""An NTP server on loopback that tells a simulated receiver's true time."""

import socket
import struct
import time

from truth import NANOS

NTP_TO_UNIX = 2_208_988_800
REPLY = struct.Struct("!BB10x4sQ8sQQ")


class Witness(socket.socket):
    """True time is `phase_ns` behind the host's clock."""

    def __init__(self, phase_ns: int) -> None:
        super().__init__(socket.AF_INET, socket.SOCK_DGRAM)
        self.bind(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self.getsockname()[1]}"
        self.phase_ns = phase_ns

    def answer(self) -> None:
        query, client = self.recvfrom(REPLY.size)
        now_ns = time.time_ns() - self.phase_ns + NTP_TO_UNIX * NANOS
        stamp = (now_ns << 32) // NANOS % 2**64
        self.sendto(REPLY.pack(0x24, 1, b"SIM", stamp, query[40:], stamp, stamp), client)
