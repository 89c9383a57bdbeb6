"""A robot's side of Surefoot: publish readings, obey commands, and stop when they do.

The "hardware" is a simulated pendulum. Replace Pendulum with your own driver.
"""

import argparse
import json
import math
import socket
import threading
import time
from typing import Any, Optional

import paho.mqtt.client as mqtt

PERIOD = 0.05  # seconds, as loop.period


class Pendulum:
    """A rod on a weak motor. The angle is zero upright."""

    def __init__(self) -> None:
        self.angle, self.rate = math.pi, 0.0

    def read(self) -> dict[str, float]:
        return {"cos": math.cos(self.angle), "sin": math.sin(self.angle), "rate": self.rate}

    def drive(self, torque: float) -> None:
        self.rate = max(-8.0, min(8.0, self.rate + PERIOD * (15 * math.sin(self.angle) + 3 * torque)))
        self.angle += PERIOD * self.rate


class DeadMan:
    """Holds the newest command, for as long as it may be obeyed."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.boot, self.seq, self.deadline = "", 0, 0.0
        self.action: Optional[list[float]] = None
        self.driven = False

    def offer(self, payload: bytes) -> None:
        try:
            command = json.loads(payload)
            boot, seq, action = command["boot"], int(command["seq"]), command["action"]
            active = command["state"] in ("active", "standing")
            life = command["ttl_ms"] / 1000
            # A broker that froze delivers old commands when it thaws. Their age
            # can be told only if the two clocks agree, as they do on one machine.
            # Any other state carries the safe action, which is never too old: as a
            # last will, it has the time at which it was left with the broker.
            if active:
                life -= max(0.0, time.time() - command["time"])
        except (ValueError, KeyError, TypeError):
            return
        with self.lock:
            now = time.monotonic()
            if active:
                repeated = boot == self.boot and seq <= self.seq
                # While one daemon drives, a second one's commands are not mixed in.
                foreign = boot != self.boot and self.driven and now < self.deadline
                if repeated or foreign or life <= 0:
                    return
                self.boot, self.seq = boot, seq
            elif boot == self.boot:
                self.seq = max(seq, self.seq)
            self.action, self.deadline, self.driven = action, now + life, active

    def current(self) -> Optional[list[float]]:
        """Return the action, or None if the motor is to go limp."""
        with self.lock:
            return self.action if time.monotonic() < self.deadline else None


def connect(args: argparse.Namespace, dead_man: DeadMan) -> Any:
    version = getattr(mqtt, "CallbackAPIVersion", None)  # since paho 2
    client = mqtt.Client(version.VERSION2) if version else mqtt.Client()
    if args.username:
        client.username_pw_set(args.username, args.password_file.read().rstrip("\r\n") if args.password_file else None)
    # Without this, a second message waits until the broker acknowledges the first. Each connection has a new socket.
    client.on_socket_open = lambda _client, _data, sock: sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # Subscriptions do not outlive a connection.
    client.on_connect = lambda client, *_: client.subscribe("arm/command")
    client.on_message = lambda _client, _data, message: dead_man.offer(message.payload)
    client.reconnect_delay_set(1, 2)
    client.connect_async(args.host, args.port)
    client.loop_start()
    return client


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=1883)
    parser.add_argument("--username")
    parser.add_argument("--password-file", type=argparse.FileType())
    pendulum, dead_man, was_driven = Pendulum(), DeadMan(), False
    client, due = connect(parser.parse_args(), dead_man), time.monotonic()
    while True:
        client.publish("arm/sensors/joint", json.dumps(pendulum.read()))
        due = max(due + PERIOD, time.monotonic())
        time.sleep(max(0.0, due - time.monotonic()))
        action = dead_man.current()
        if (action is not None) != was_driven:
            was_driven = not was_driven
            print("motor on" if was_driven else "motor off", flush=True)
        pendulum.drive(action[0] if action else 0.0)


if __name__ == "__main__":
    main()
