"""Mosquitto and wmbus-rx, as processes of a test."""

import asyncio
import json
import os
import socket
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

# Generous, since the machine may be loaded.
DEADLINE_S = 180


async def wait_until(what: str, condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + DEADLINE_S
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        await asyncio.sleep(0.1)


def decode(binary: str, telegrams: list[str]) -> list[dict[str, str]]:
    output = subprocess.check_output([binary, "decode", "--format=json", *telegrams])
    return [json.loads(line) for line in output.splitlines()]


class Broker:
    """A Mosquitto without persistence, so a restart makes it forget everything."""

    def __init__(self, folder: Path) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port: int = probe.getsockname()[1]
        self.configuration = folder / "mosquitto.conf"
        self.configuration.write_text(f"listener {self.port} 127.0.0.1\nallow_anonymous true\nlog_dest none\n")
        self.start()

    def start(self) -> None:
        environment = {"PATH": os.environ["PATH"] + ":/usr/sbin"}
        self.process = subprocess.Popen(["mosquitto", "-c", self.configuration], env=environment)
        while f"0100007F:{self.port:04X} 00000000:0000 0A" not in Path("/proc/net/tcp").read_text():
            assert self.process.poll() is None, "Mosquitto has ended"
            time.sleep(0.05)

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait()

    def retain(self, topic: str, payload: str) -> None:
        place = ["-h", "127.0.0.1", "-p", str(self.port)]
        subprocess.run(["mosquitto_pub", *place, "-q", "1", "-r", "-t", topic, "-m", payload], check=True)


class Gateway:
    """`wmbus-rx listen`, fed through a pipe. It ends with that pipe, and so with the test."""

    def __init__(self, binary: str, folder: Path, broker: Broker, name: str, keys: dict[str, str]) -> None:
        log, key_file = folder / f"{name}.jsonl", folder / f"{name}.csv"
        log.unlink(missing_ok=True)
        log.symlink_to("/dev/stdin")
        key_file.write_text("".join(f"{meter},{key}\n" for meter, key in keys.items()))
        options = [f"--keys={key_file}", f"--mqtt=mqtt://127.0.0.1:{broker.port}", f"--gateway={name}"]
        self.process = subprocess.Popen([binary, "listen", log, "--format=none", "-q", *options], stdin=subprocess.PIPE)

    def hear(self, telegram: str, **fields: object) -> None:
        assert self.process.stdin
        line = {"offset_s": time.time(), "snr_db": 12.5, "telegram": telegram} | fields
        self.process.stdin.write(json.dumps(line).encode() + b"\n")
        self.process.stdin.flush()

    def stop(self) -> None:
        self.process.communicate(timeout=DEADLINE_S)
        assert self.process.returncode == 0
