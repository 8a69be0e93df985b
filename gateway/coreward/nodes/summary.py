"""A node's configuration in words, with every default filled in and no password."""

from collections.abc import Iterator
from typing import Any

from coreward.nodes.settings import firmware_module


def describe(config: Any) -> Iterator[str]:
    """`config` is the firmware's `Config`."""
    broker, trip = config.broker, config.trip
    outbox = firmware_module("outbox").Outbox(
        config.outbox_bytes, len(config.thermocouples), len(config.voltages)
    )
    security = f"TLS, verified as {broker.tls_name}" if broker.ca_der else "not encrypted"
    level = "low" if trip.active_low else "high"
    output = "no pin" if trip.pin is None else f"GPIO {trip.pin} goes {level}"
    pins = {**config.bus_pins, "led": config.led}
    rows = [
        ("node", f"{config.site}/{config.node} on {config.board}, a sample every {config.period_ms} ms"),
        ("wifi", config.wifi_ssid + ("" if config.wifi_password else ", no password")),
        ("broker", f"{broker.host}:{broker.port}, {security}, {broker.username or 'anonymous'}"),
        ("clock", config.ntp_server or "none; the gateway works out the times"),
        ("outbox", f"{outbox.capacity} samples, {outbox.capacity * config.period_ms / 60_000:.1f} minutes"),
        ("trip", f"at {trip.limit_c:g} C or {trip.rise_k_s:g} K/s, {output}"),
        ("pins", ", ".join(f"{name} {pin}" for name, pin in pins.items())),
        *((channel.name, _thermocouple(channel)) for channel in config.thermocouples),
        *((channel.name, f"GPIO {channel.pin}, divider {channel.divider:g}") for channel in config.voltages),
    ]
    width = max(len(name) for name, _ in rows)
    return (f"{name:<{width}}  {text}" for name, text in rows)


def _thermocouple(channel: Any) -> str:
    place = f"select on GPIO {channel.cs}" if channel.on_spi else f"address {channel.address:#x}"
    offset = f", offset {channel.offset_k:+g} K" if channel.offset_k else ""
    return f"{channel.chip}, type {channel.type}, {place}{offset}{'' if channel.trips else ', does not trip'}"
