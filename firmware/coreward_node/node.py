"""The main loop. Sampling owns the time, and the network gets what is left between samples."""

import gc
import time

from machine import WDT

from coreward_node import led
from coreward_node.clock import Clock, advance_calendar
from coreward_node.config import Config
from coreward_node.health import Health
from coreward_node.net import ntp
from coreward_node.net.job import Deadline, Job
from coreward_node.net.names import Host
from coreward_node.net.uplink import Uplink
from coreward_node.net.wifi import Wifi
from coreward_node.outbox import Outbox
from coreward_node.sensors import Sensors
from coreward_node.trip import Trip

WATCHDOG_MS = 8000
POLL_MS = 10
COLLECT_MS = 900  # Collecting early keeps the top of the heap in one piece, which TLS needs.
NAME_WAIT_MS = 10_000
MAX_RETRY_MS = 10_000
MAX_NTP_RETRY_MS = 120_000


class Node:
    def __init__(self, config: Config) -> None:
        self._period_ms = config.period_ms
        self._trip = trip = Trip(config)
        self._sensors = Sensors(config)
        self._led = led.Led(config.led)
        self._sensor_fault = False
        self._collect_ms = 0
        self._clock = clock = Clock()
        advance_calendar(config.deployed_unix_s)

        self._wifi = wifi = Wifi(config.wifi_ssid, config.wifi_password, clock)
        self._wifi_job = Job("wifi", wifi.run, clock, MAX_RETRY_MS)
        self._wifi_job.step()  # Waking the radio is slow, and it must have its memory before the outbox does.
        self._outbox = outbox = Outbox(config.outbox_bytes, len(config.thermocouples), len(config.voltages))
        self._uplink = Uplink(config, clock, wifi, outbox, Health(clock, wifi, outbox, trip))
        self._jobs = [self._wifi_job, Job("broker", self._uplink.run, clock, MAX_RETRY_MS)]
        if config.ntp_server:
            server = Host(config.ntp_server, ntp.PORT, wifi, clock)
            self._jobs.insert(1, Job("ntp", lambda: ntp.keep_time(server, clock), clock, MAX_NTP_RETRY_MS))

    def run(self) -> None:
        if self._uplink.host.named:
            self._look_up_broker()
        watchdog = WDT(timeout=WATCHDOG_MS)
        now_ms, conversion_ms = self._clock.uptime_ms, self._sensors.conversion_ms
        due_ms = now_ms() + conversion_ms
        while True:
            self._serve_until(due_ms - conversion_ms)
            try:
                self._sensors.start()
                self._serve_until(max(due_ms, now_ms() + conversion_ms))
                self._sample()
                watchdog.feed()
            except MemoryError:
                gc.collect()
                self._outbox.dropped += 1
            # After a hold-up the beat starts again from now, with no burst to catch up.
            due_ms = max(due_ms + self._period_ms, now_ms() + self._period_ms // 2)

    def _look_up_broker(self) -> None:
        """This blocks, so it is done before the first sample."""
        deadline = Deadline(self._clock, NAME_WAIT_MS)
        while not self._wifi.up and not deadline.passed():
            time.sleep_ms(POLL_MS)
            self._wifi_job.step()
        if self._wifi.up:
            self._uplink.host.resolve_blocking()

    def _sample(self) -> None:
        uptime_ms = self._clock.uptime_ms()
        readings = self._sensors.read()
        self._trip.update(uptime_ms, readings)
        self._sensor_fault = any(isinstance(reading, str) for reading in readings)
        self._outbox.put(uptime_ms, readings)
        if uptime_ms >= self._collect_ms:
            self._collect_ms = uptime_ms + COLLECT_MS
            gc.collect()

    def _serve_until(self, end_ms: int) -> None:
        while True:
            try:
                for job in self._jobs:
                    job.step()
                self._led.show(self._status(), self._clock.uptime_ms())
            except MemoryError:
                gc.collect()
            left_ms = end_ms - self._clock.uptime_ms()
            if left_ms > 0:
                time.sleep_ms(min(left_ms, POLL_MS))
            if left_ms <= POLL_MS or self._clock.uptime_ms() >= end_ms:
                return

    def _status(self) -> str:
        if self._trip.tripped:
            return led.TRIPPED
        if not self._wifi.up:
            return led.NO_WIFI
        if not self._uplink.online:
            return led.NO_BROKER
        return led.SENSOR_FAULT if self._sensor_fault else led.ONLINE
