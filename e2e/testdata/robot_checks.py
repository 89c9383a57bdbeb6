"""Checks of examples/robot.py, which example_test.go runs."""

import argparse
import json
import socket
import unittest
from typing import Optional
from unittest import mock

import robot

NOW = 1000.0


class Obedience(unittest.TestCase):
    def setUp(self) -> None:
        self.dead_man = robot.DeadMan()
        patcher = mock.patch("robot.time")
        self.clock = patcher.start()
        self.addCleanup(patcher.stop)
        self.action_at(NOW)

    def action_at(self, now: float) -> Optional[list[float]]:
        self.clock.time.return_value = self.clock.monotonic.return_value = now
        return self.dead_man.current()

    def offer(self, boot: str, seq: int, sent: float, state: str, torque: float) -> None:
        command = {"boot": boot, "seq": seq, "time": sent, "ttl_ms": 100, "state": state, "action": [torque]}
        self.dead_man.offer(json.dumps(command).encode())

    def test_a_last_will_is_obeyed_for_its_ttl_from_each_arrival(self) -> None:
        self.offer("daemon", 7, NOW, "active", 2)
        for arrival in (NOW, NOW + 5):
            self.action_at(arrival)
            self.offer("will", 1, NOW - 600, "fault", -1)
            self.assertEqual(self.action_at(arrival + 0.09), [-1])
            self.assertIsNone(self.action_at(arrival + 0.11))

    def test_an_active_command_ages_from_when_it_was_sent(self) -> None:
        self.offer("daemon", 7, NOW - 0.06, "active", 2)
        self.offer("daemon", 6, NOW, "active", 3)
        self.assertEqual(self.action_at(NOW + 0.03), [2])
        self.assertIsNone(self.action_at(NOW + 0.05))

    def test_an_expired_command_does_not_cut_the_safe_action_short(self) -> None:
        self.offer("will", 1, NOW - 600, "fault", -1)
        self.offer("daemon", 8, NOW - 1, "active", 2)
        self.assertEqual(self.action_at(NOW), [-1])

    def test_a_last_will_does_not_let_a_repeated_command_in(self) -> None:
        self.offer("daemon", 7, NOW, "active", 2)
        self.offer("will", 1, NOW - 600, "fault", -1)
        self.offer("daemon", 7, NOW, "active", 2)
        self.assertEqual(self.action_at(NOW), [-1])

    def test_a_second_daemon_is_not_obeyed_while_the_first_drives(self) -> None:
        self.offer("first", 7, NOW, "standing", 2)
        self.offer("second", 9, NOW, "active", 3)
        self.assertEqual(self.action_at(NOW + 0.09), [2])
        self.assertIsNone(self.action_at(NOW + 0.11))


class Connection(unittest.TestCase):
    def test_every_connection_sends_without_delay(self) -> None:
        with socket.create_server(("127.0.0.1", 0)) as broker:
            broker.settimeout(60)
            args = argparse.Namespace(host="127.0.0.1", port=broker.getsockname()[1], username=None)
            client = robot.connect(args, robot.DeadMan())
            for _ in range(2):
                with broker.accept()[0] as connection:
                    connection.recv(1024)  # the client has set its socket up before it speaks
                    self.assertTrue(client.socket().getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY))


if __name__ == "__main__":
    unittest.main()
