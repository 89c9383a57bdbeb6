"""Checks of examples/robot.py, which example_test.go runs."""

import argparse
import json
import socket
import unittest
from typing import Any, Optional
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
        return self.dead_man.current()[0]

    def offer(self, boot: str, seq: int, sent: float, state: str, torque: float, **more: Any) -> None:
        command = {"boot": boot, "seq": seq, "time": sent, "ttl_ms": 100, "state": state, "action": [torque]}
        self.dead_man.offer(json.dumps(command | more).encode())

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

    def offer_plan(self, seq: int, sent: float, **more: Any) -> None:
        """Offer a command whose rows are 10 seq, 10 seq + 1 and so on."""
        plan = {"ttl_ms": 300, "period_ms": 50, "plan": [[10 * seq + k] for k in range(1, 5)]}
        self.offer("daemon", seq, sent, "active", 10 * seq, **plan | more)

    def test_a_plan_is_played_and_its_last_row_is_held(self) -> None:
        self.offer_plan(1, NOW)
        played = [self.action_at(NOW + 0.01 + 0.05 * k) for k in range(7)]
        self.assertEqual(played, [[10], [11], [12], [13], [14], [14], None])

    def test_a_backlog_is_played_from_the_present_whatever_the_daemons_clock_says(self) -> None:
        self.offer_plan(1, NOW + 500)
        self.action_at(NOW + 0.17)
        self.offer_plan(2, NOW + 500.05)
        self.assertEqual(self.action_at(NOW + 0.17), [22])
        self.offer_plan(3, NOW + 400)  # that clock has stepped back
        self.assertEqual(self.action_at(NOW + 0.17), [30])

    def test_a_late_command_ends_a_plan_and_starts_no_move(self) -> None:
        self.offer_plan(1, NOW - 0.15)
        self.assertIsNone(self.action_at(NOW))
        self.offer_plan(2, NOW)
        self.offer("daemon", 3, NOW - 1, "active", 2)
        self.assertIsNone(self.action_at(NOW + 0.06))

    def test_a_safe_action_ends_a_plan(self) -> None:
        self.offer_plan(1, NOW)
        self.offer("daemon", 2, NOW, "standby", -1)
        self.assertEqual(self.action_at(NOW + 0.06), [-1])

    def test_a_bad_plan_stops_the_motor_and_is_not_echoed(self) -> None:
        mistakes: list[dict[str, Any]] = [
            {"plan": [[1, 2]]}, {"plan": [[float("nan")]]}, {"plan": [["1"]]}, {"plan": 3},
            {"plan": [[1]] * 41}, {"plan": [[1]] * 201, "period_ms": 1}, {"period_ms": 0},
        ]
        for k, mistake in enumerate(mistakes):
            self.offer_plan(2 * k + 1, NOW)
            self.offer_plan(2 * k + 2, NOW, **mistake)
            self.assertEqual(self.dead_man.current(), (None, None), mistake)

    def test_only_the_newest_command_is_echoed_and_only_once(self) -> None:
        self.offer("daemon", 1, NOW, "standby", 0, action=None)
        self.assertEqual(self.dead_man.current(), (None, 1))
        for seq in (2, 4, 3):
            self.offer_plan(seq, NOW)
        self.assertEqual([self.dead_man.current()[1] for _ in range(2)], [4, None])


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
