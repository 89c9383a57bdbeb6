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
MOTORS = 1
MAX_ROWS, MAX_PLAN = 200, 2.0  # of a plan, which delays a stop by as many seconds
DRIFT = 0.02  # seconds a second by which the link's usual transit may rise


class Pendulum:
    """A rod on a weak motor. The angle is zero upright."""

    def __init__(self) -> None:
        self.angle, self.rate = math.pi, 0.0

    def read(self) -> dict[str, float]:
        return {"cos": math.cos(self.angle), "sin": math.sin(self.angle), "rate": self.rate}

    def drive(self, torque: float) -> None:
        self.rate = max(-8.0, min(8.0, self.rate + PERIOD * (15 * math.sin(self.angle) + 3 * torque)))
        self.angle += PERIOD * self.rate


def read_rows(command: dict[str, Any]) -> tuple[list[list[float]], float]:
    """Return the action and then its plan, and the seconds that each lasts. No rows let the motor go limp."""
    try:
        plan = command.get("plan") or []
        period = command["period_ms"] / 1000 if plan else PERIOD
        rows = [command["action"], *plan]
        sound = all(len(row) == MOTORS and all(map(math.isfinite, row)) for row in rows)
        if sound and period > 0 and len(plan) <= MAX_ROWS and len(plan) * period <= MAX_PLAN:
            return rows, period
    except (KeyError, TypeError, OverflowError):
        pass
    return [], PERIOD


class DeadMan:
    """Holds the newest command and plays its plan, for as long as it may be obeyed."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.boot, self.seq, self.deadline = "", 0, 0.0
        self.rows: list[list[float]] = []
        self.period, self.driven = PERIOD, False
        self.sent, self.due = 0.0, 0.0  # the last active command's time, on the daemon's clock and on ours
        self.unechoed: Optional[int] = None

    def offer(self, payload: bytes) -> None:
        try:
            command = json.loads(payload)
            boot, seq, sent = command["boot"], int(command["seq"]), float(command["time"])
            active = command["state"] in ("active", "standing")
            life = command["ttl_ms"] / 1000
            # A broker that froze delivers old commands when it thaws. Their age
            # can be told only if the two clocks agree, as they do on one machine.
            # Any other state carries the safe action, which is never too old: as a
            # last will, it has the time at which it was left with the broker.
            if active:
                life -= max(0.0, time.time() - sent)
        except (ValueError, KeyError, TypeError):
            return
        rows, period = read_rows(command)
        with self.lock:
            now = time.monotonic()
            if active:
                repeated = boot == self.boot and seq <= self.seq
                # While one daemon drives, a second one's commands are not mixed in.
                foreign = boot != self.boot and self.driven and now < self.deadline
                if repeated or foreign:
                    return
                joins_late = not self.driven and life <= (len(rows) - 1) * period  # the move would start with a jump
                if life <= 0 or joins_late:
                    if self.driven and len(self.rows) > 1:  # the daemon no longer vouches for the older plan
                        self.deadline = min(self.deadline, now + self.period)
                    return
                # One from a backlog was due earlier: as long after the last one as it was sent.
                follows = boot == self.boot and sent >= self.sent
                self.due = min(now, self.due + (1 + DRIFT) * (sent - self.sent)) if follows else now
                self.boot, self.seq, self.sent = boot, seq, sent
            elif boot == self.boot:
                self.seq = max(seq, self.seq)
            self.rows, self.period = rows, period
            self.deadline, self.driven = now + life, active
            self.unechoed = seq if self.rows or not active else None

    def current(self) -> tuple[Optional[list[float]], Optional[int]]:
        """Return the action, or None if the motor is to go limp; and, the first time, its command's seq."""
        with self.lock:
            now = time.monotonic()
            seq, self.unechoed = self.unechoed, None
            if now >= self.deadline:
                return None, None
            row = int((now - self.due) / self.period) if self.driven else 0
            return self.rows[min(row, len(self.rows) - 1)] if self.rows else None, seq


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
        time.sleep(PERIOD / 4)  # for the daemon's answer
        action, seq = dead_man.current()
        if (action is not None) != was_driven:
            was_driven = not was_driven
            print("motor on" if was_driven else "motor off", flush=True)
        pendulum.drive(action[0] if action else 0.0)
        if seq is not None:
            client.publish("arm/sensors/echo", json.dumps({"seq": seq}))  # for action.echo
        due = max(due + PERIOD, time.monotonic())
        time.sleep(max(0.0, due - time.monotonic()))


if __name__ == "__main__":
    main()
