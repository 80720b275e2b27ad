"""Home Assistant's real core in this process, with MQTT, the recorder and the energy dashboard, and on loopback only."""

import functools
import logging
import re
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from types import MappingProxyType
from typing import Any
from unittest.mock import AsyncMock, MagicMock

import paho.mqtt.client as paho
from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.components import mqtt
from homeassistant.helpers import recorder
from homeassistant.setup import async_setup_component
from programs import wait_until

# What it says of its own speed.
ON_A_SLOW_MACHINE = re.compile(r"No ACK from MQTT server in|is taking over \d+ seconds|took [\d.]+ seconds")


def stay_on_loopback(event: str, arguments: tuple[Any, ...]) -> None:
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        assert arguments[1][0] == "127.0.0.1", f"{event} to {arguments[1]}"
    elif event == "socket.getaddrinfo":
        assert arguments[0] == "127.0.0.1", f"a look-up of {arguments[0]}"


sys.addaudithook(stay_on_loopback)
# It would bind to every address.
paho.Client.connect = functools.partialmethod(paho.Client.connect, bind_address="127.0.0.1")  # type: ignore


class Complaints(logging.Handler):
    """A rejected entity or a faulty template shows nowhere but in the log."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.lines: list[str] = []
        logging.getLogger().addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        if not ON_A_SLOW_MACHINE.search(record.getMessage()):
            self.lines.append(f"{record.name}: {self.format(record)}")

    def take(self) -> list[str]:
        lines, self.lines = self.lines, []
        return lines


@asynccontextmanager
async def running(folder: Path, port: int) -> AsyncIterator[core.HomeAssistant]:
    """Each start needs an event loop of its own."""
    (folder / "configuration.yaml").touch()
    hass = core.HomeAssistant(str(folder))
    loader.async_setup(hass)
    hass.config.skip_pip = True
    await hass.config.async_set_time_zone("Europe/Berlin")
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    assert await bootstrap.async_load_base_functionality(hass)
    # The real one would open a port.
    hass.http = MagicMock(async_register_static_paths=AsyncMock())
    hass.config.components.add("http")
    try:
        recorder.async_initialize_recorder(hass)
        for domain in ("recorder", "sensor", "energy", "mqtt"):
            assert await async_setup_component(hass, domain, {"recorder": {}}), domain
        if not hass.config_entries.async_entries("mqtt"):
            await hass.config_entries.async_add(mqtt_entry(port))
        await hass.async_start()
        await wait_until("Home Assistant is connected", lambda: mqtt.is_connected(hass))
        yield hass
    finally:
        await hass.async_stop(force=True)


def mqtt_entry(port: int) -> config_entries.ConfigEntry:
    return config_entries.ConfigEntry(
        data={"broker": "127.0.0.1", "port": port, "protocol": "5"},
        discovery_keys=MappingProxyType({}),
        domain="mqtt",
        minor_version=mqtt.CONFIG_ENTRY_MINOR_VERSION,
        options={},
        source="user",
        subentries_data=None,
        title="Mosquitto",
        unique_id=None,
        version=mqtt.CONFIG_ENTRY_VERSION,
    )
