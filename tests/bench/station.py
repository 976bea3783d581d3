"""A simulated receiver, the daemon that reads it, and the socket that takes its samples."""

import itertools
import os
import selectors
import socket
import struct
import subprocess
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Literal, Self

from host import SCRATCH, CannotMeasure, Tools
from truth import NANOS, Sample, Truth
from witness import Witness

Daemon = Literal["gt87", "gpsd"]
# What the daemons do besides serving time.
Job = Literal["plain", "history", "client"]

SO_TIMESTAMPNS = 35
DATAGRAM = struct.Struct("qqdiiii")
TIMESPEC = struct.Struct("qq")
FIRST_GPSD_PORT = 2947
PATIENCE_SECONDS = 30

numbers = itertools.count()


class Station(ExitStack):
    """The receiver's pulse comes `phase_ns` into each of the host's seconds."""

    def __init__(self, tools: Tools, phase_ns: int, scenario: Sequence[str] = ()) -> None:
        super().__init__()
        self.tools = tools
        self.number = next(numbers)
        self.folder = SCRATCH / str(self.number)
        self.folder.mkdir()
        self.tty = self.folder / "tty"
        self.pps = Path(f"/dev/pps{self.number}")
        self.truth = Truth(self.folder / "truth", phase_ns)
        self.samples: list[Sample] = []
        self.processes: dict[str, subprocess.Popen[bytes]] = {}

        self.sock = self.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self.sock.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self.sock.bind(f"/run/chrony.{self.pps.name}.sock")
        self.witness = self.enter_context(Witness(phase_ns))

        command: list[str | Path] = ["env", f"LD_PRELOAD={tools.edge_log}"]
        command += [f"EDGE_LOG={self.folder / 'edges'}", tools.simulator, "simulate"]
        command += ["--link", self.tty, "--pps-link", self.pps]
        command += ["--truth-log", self.truth.path, f"--offset=-{phase_ns}ns"]
        simulator = self.start("simulator", [*command, *scenario])
        try:
            # A real receiver does not wait for the host's scheduler.
            os.sched_setscheduler(simulator.pid, os.SCHED_FIFO, os.sched_param(1))
        except PermissionError as error:
            raise CannotMeasure("the simulator needs real-time priority (CAP_SYS_NICE)") from error
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not self.tty.exists():
            self.check_alive()
            if time.monotonic() > deadline:
                raise self.failure("simulator", "made no port")
            time.sleep(0.002)

    def serve(self, daemon: Daemon, witnessed: bool = False, job: Job = "plain") -> Self:
        """Starts it with SOCK, and with SHM for both the pulse and serial time."""
        command: list[str | Path]
        port = str(FIRST_GPSD_PORT + self.number)
        if daemon == "gpsd":
            command = [self.tools.gpsd, "-N", "-n", "-b", "-S", port, self.tty, self.pps]
        else:
            command = [self.tools.gt87, "run", "--device", self.tty, "--pps", self.pps]
            command += ["--sock", self.sock.getsockname(), "--shm", "1", "--shm-serial", "0"]
            command += ["--state-dir", self.folder / "state", "--not-before", "2020-01-01"]
            # The host's clock is no witness for a simulated receiver.
            command += ["--labels", "next"]
            if job == "history":
                command += ["--history", "7d"]
            if job == "client":
                command += ["--gpsd-listen", port]
            if witnessed:
                command += ["--witness", self.witness.address, "--require-witness"]
        shim = [f"LD_PRELOAD={self.tools.shim}", f"FAKE_PPS={self.pps}", "FAKE_PPS_ASSERT_ONLY=1"]
        self.start("daemon", ["unshare", "--ipc", "env", *shim, *command])
        return self

    def watch(self) -> None:
        """Starts a client that takes every report."""
        address = f"127.0.0.1:{FIRST_GPSD_PORT + self.number}"
        self.start("client", [self.tools.gpspipe, "-w", "-P", address])

    def check_watched(self, seconds: int) -> None:
        log = (self.folder / "client.log").read_text()
        if any(log.count(f'"class":"{kind}"') < seconds / 2 for kind in ["TPV", "SKY", "PPS"]):
            raise self.failure("client", "did not get its reports")

    def start(self, role: str, command: Sequence[str | Path]) -> subprocess.Popen[bytes]:
        with open(self.folder / f"{role}.log", "wb") as log:
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self.callback(process.wait)
        self.callback(process.kill)
        self.processes[role] = process
        return process

    def receive(self) -> None:
        data, control, _, _ = self.sock.recvmsg(DATAGRAM.size, socket.CMSG_SPACE(TIMESPEC.size))
        seconds, micros, offset, _, leap, _, _ = DATAGRAM.unpack(data)
        sent_seconds, sent_nanos = TIMESPEC.unpack(control[0][2])
        stamp, sent = seconds * NANOS + micros * 1000, sent_seconds * NANOS + sent_nanos
        self.samples.append(Sample(stamp, offset, leap, sent))

    def delays_ns(self) -> list[int]:
        """From handing each edge over to the datagram for it."""
        edges = map(int, (self.folder / "edges").read_text().split())
        handed_over = {self.truth.second_of(edge): edge for edge in edges}
        sent = ((self.truth.second_of(sample.stamp_ns), sample.sent_ns) for sample in self.samples)
        return [at - handed_over[second] for second, at in sent if second in handed_over]

    def check_alive(self) -> None:
        for role, process in self.processes.items():
            if process.poll() is not None:
                raise self.failure(role, f"ended with status {process.returncode}")

    def failure(self, role: str, what: str) -> CannotMeasure:
        log = (self.folder / f"{role}.log").read_text(errors="replace")
        return CannotMeasure(f"{self.processes[role].args!r} {what}. It said:\n{log}")


def listen(stations: Sequence[Station], seconds: float) -> None:
    """Takes samples as chronyd does: asleep until one comes."""
    end = time.monotonic() + seconds
    with selectors.DefaultSelector() as selector:
        for station in stations:
            selector.register(station.sock, selectors.EVENT_READ, station.receive)
            selector.register(station.witness, selectors.EVENT_READ, station.witness.answer)
        while (left := end - time.monotonic()) > 0:
            for key, _ in selector.select(left):
                key.data()
    for station in stations:
        station.check_alive()


def wait_until_serving(stations: Sequence[Station]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while waiting := [station for station in stations if len(station.samples) < 2]:
        if time.monotonic() > deadline:
            raise waiting[0].failure("daemon", "sends no samples")
        listen(stations, 1)


def listen_until_phase(stations: Sequence[Station], phase_ns: int) -> None:
    listen(stations, (phase_ns - time.time_ns()) % NANOS / NANOS)
