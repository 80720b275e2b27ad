"""wmbus-rx as a user of Home Assistant sees it. `.ci/home-assistant` runs this with the binary and a table of telegrams."""

import asyncio
import csv
import json
import sys
import tempfile
from datetime import timedelta
from pathlib import Path

import core
from homeassistant.components import mqtt, recorder
from homeassistant.components.energy import data, validate
from homeassistant.components.recorder import statistics
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry, entity_registry
from programs import Broker, Gateway, decode, wait_until

RELEASED = Path(__file__).parent.parent / "product/promises/v1/mqtt.txt"

WATER = "wmbus_APA_70000001"
RARE = "wmbus_ELS_70000002"
# Units and quantities that the table of telegrams lacks, with the device class that each should get.
RARE_RECORDS = {
    "energy_mcal": ("01FB0D05", "energy"),
    "volume_ft3": ("01FB2005", "gas"),
    "reactive_energy_kvarh": ("01FB0205", "reactive_energy"),
    "reactive_power_kvar": ("01FB1705", "reactive_power"),
    "apparent_power_kva": ("01FB3705", "apparent_power"),
    "temperature_difference_k": ("016305", "temperature_delta"),
    "flow_temperature_f": ("01FB5B05", "temperature"),
    "relative_humidity__": ("01FB1B05", "humidity"),
    "frequency_hz": ("01FB2F32", "frequency"),
    "mass_kg": ("011B05", "weight"),
    "energy_import_minus_export_kwh": ("0186FC0C05", "energy"),
    "date_time": ("046D32173F35", "timestamp"),
}


def telegram(body: str) -> str:
    body = body.replace(" ", "")
    return f"{len(body) // 2:02x}{body}"


def water(litres: int, rest: str = "03FD17 000000 016714") -> str:
    """The flags are a leak's 800000, and the last record is a temperature."""
    return telegram(
        f"44 0106 01000070 2016 7A {litres % 256:02x} 00 0000 0413 {litres.to_bytes(4, 'little').hex()} {rest}"
    )


class Home:
    """The three programs."""

    hass: HomeAssistant

    def __init__(self, folder: Path, binary: str, table: str) -> None:
        with open(table) as file:
            self.rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
        self.keys = {row["id"]: "NOKEY" for row in self.rows} | dict.fromkeys(
            ["70000001", "70000002", "86178317"], "NOKEY"
        )
        self.keys |= {row["id"]: row["key"] for row in self.rows if row["key"] != "NOKEY"}
        self.folder, self.binary = folder, binary
        self.complaints = core.Complaints()
        self.broker = Broker(folder)

    def start_gateway(self, name: str = "attic") -> Gateway:
        return Gateway(self.binary, self.folder, self.broker, name, self.keys)

    def entities(self) -> dict[str, entity_registry.RegistryEntry]:
        """By unique id."""
        entries = entity_registry.async_get(self.hass).entities.values()
        return {entry.unique_id: entry for entry in entries if entry.platform == "mqtt"}

    def values(self) -> dict[str, str]:
        states = {name: self.hass.states.get(entry.entity_id) for name, entry in self.entities().items()}
        return {name: state.state for name, state in states.items() if state}

    async def shows(self, expected: dict[str, str]) -> None:
        def differences() -> dict[str, tuple[str | None, str]]:
            values = self.values()
            return {name: (values.get(name), value) for name, value in expected.items() if values.get(name) != value}

        try:
            await wait_until("the values are there", lambda: not differences())
        except AssertionError as error:
            raise AssertionError(f"is and should be: {differences()}, log: {self.complaints.take()}") from error

    def passed(self, what: str) -> None:
        complaints = self.complaints.take()
        assert not complaints, "\n".join(complaints)
        print(f"ok: {what}", flush=True)


async def upgrade(home: Home) -> None:
    released = [line.split(" ", 1) for line in RELEASED.read_text().splitlines()]
    for topic, payload in released:
        if topic.startswith(("homeassistant/", "wmbus/state/")):
            home.broker.retain(topic, payload)
    home.broker.retain("wmbus/status/attic", "online")
    kept, dropped = "wmbus_SIM_86178317_volume_m3", "wmbus_SIM_79050678_heat_cost_allocation_hca"
    await home.shows({kept: "365.525", dropped: "52655"})
    entity_id = home.entities()[kept].entity_id
    gateway = Gateway(home.binary, home.folder, home.broker, "attic", {"86178317": "NOKEY"})
    gateway.hear(telegram("44 2d4d 17831786 0106 7a 1b 00 0000 0413 d6930500"))
    await home.shows({kept: "365.526", "wmbus_SIM_86178317_volume_storage_1_m3": "0.831"})
    await wait_until(
        "the meters that are not listed are gone",
        lambda: all("SIM_8" in name or "attic" in name for name in home.entities()),
    )
    assert home.entities()[kept].entity_id == entity_id
    home.passed("the entities of the first release carry on, and those of meters that are not listed go")
    gateway.stop()


async def every_telegram(home: Home, gateway: Gateway) -> None:
    announced = set()

    @callback
    def note(message: mqtt.ReceiveMessage) -> None:
        if message.payload:
            announced.add(json.loads(message.payload)["unique_id"])

    await mqtt.async_subscribe(home.hass, "homeassistant/+/+/+/config", note)
    # Some rows have their CRCs in them, and some list a meter by its radio adapter.
    lines = decode(home.binary, [row["telegram"] for row in home.rows])
    for line in lines:
        gateway.hear(line["telegram"])
    gateway.hear(telegram("44 9315 02000070 0103 78" + "".join(record for record, _ in RARE_RECORDS.values())))
    gateway.hear(water(6408))
    await home.shows({f"{WATER}_volume_m3": "6.408", f"{RARE}_energy_import_minus_export_kwh": "5"})
    await wait_until("every entity is accepted", lambda: home.complaints.lines or announced <= home.entities().keys())
    await wait_until("every entity is available", lambda: "unavailable" not in home.values().values())
    entities = home.entities()
    for key, (_, device_class) in RARE_RECORDS.items():
        assert entities[f"{RARE}_{key}"].original_device_class == device_class, key
    heard = {name.split("_")[2].split("-")[0] for name in entities if name.endswith("_last_heard")}
    missing = {line["id"] for line in lines} - heard
    assert not missing, missing
    enabled = [entry for entry in entities.values() if not entry.disabled]
    readings = [entry for entry in enabled if not entry.entity_category and entry.domain == "sensor"]
    home.passed(
        f"{len(heard)} meters, {len(entities)} entities, {len(enabled)} enabled, {len(readings)} of them readings"
    )


async def dashboard(home: Home, periods_ahead: int) -> None:
    totals = [
        state for state in home.hass.states.async_all("sensor") if "total" in state.attributes.get("state_class", "")
    ]
    # Heat has no slot of its own.
    slots = {"water": "water", "gas": "gas", "energy": "gas"}
    sources = [
        {"type": slots[state.attributes["device_class"]], "stat_energy_from": state.entity_id}
        for state in totals
        if state.attributes.get("device_class") in slots
    ]
    manager = await data.async_get_manager(home.hass)
    await manager.async_update({"energy_sources": data.ENERGY_SOURCE_SCHEMA(sources)})
    # A period is compiled only once, and the last whole one has none of these states.
    start = statistics.get_start_time() + timedelta(minutes=5 * periods_ahead)
    instance = recorder.get_instance(home.hass)
    instance.queue_task(recorder.tasks.StatisticsTask(start, False))
    # The other way to wait for it returns as soon as the queue is empty.
    await home.hass.async_add_executor_job(instance.block_till_done)
    issues = [
        issue for source in (await validate.async_validate(home.hass)).as_dict()["energy_sources"] for issue in source
    ]
    assert len(sources) > 80 and not issues, issues
    home.passed(f"the energy dashboard takes all {len(sources)} totals")


async def alarms_and_faults(home: Home, gateway: Gateway) -> None:
    leak, problem, temperature = (f"{WATER}_{key}" for key in ("alarm_leak", "problem", "external_temperature_c"))
    await home.shows({leak: "off", problem: "off", temperature: "20"})
    gateway.hear(water(6409, "03FD17 800000 316714"))
    await home.shows({leak: "on", problem: "on", f"{WATER}_alarm_burst": "off", temperature: "unknown"})
    state = home.hass.states.get(home.entities()[problem].entity_id)
    assert state and state.attributes["alarms"] == ["leak"]
    gateway.hear(water(6410))
    await home.shows({leak: "off", problem: "off", temperature: "20"})
    home.passed("a leak turns a binary sensor on and off, and a value in error is unknown")


async def restart_of_the_gateway(home: Home, gateway: Gateway) -> Gateway:
    gateway.hear(water(6411, "03FD17 800000 016715"))
    await home.shows({f"{WATER}_volume_m3": "6.411"})
    before = {name: value for name, value in home.values().items() if name != f"{WATER}_last_heard"}
    gateway.stop()
    await home.shows(before | {"wmbus-rx_attic_running": "off"})
    gateway = home.start_gateway()
    gateway.hear(water(6412, ""))
    await home.shows(before | {f"{WATER}_volume_m3": "6.412"})
    home.passed(f"{len(before)} values survive a restart of wmbus-rx, and a shorter telegram after it")
    return gateway


async def restart_of_the_broker(home: Home) -> None:
    # It waits for a pause in discovery, and complains if the broker has gone by then.
    await wait_until(
        "Home Assistant has sent its birth message",
        lambda: not any("birth" in task.get_name() for task in asyncio.all_tasks()),
    )
    before = home.values()
    home.broker.stop()
    await home.shows({f"{WATER}_volume_m3": "unavailable"})
    home.broker.start()
    await home.shows(before)
    # Its own word on the lost connection.
    home.complaints.lines = [line for line in home.complaints.lines if "mqtt.client" not in line]
    home.passed("they survive a restart of the broker")


async def two_gateways_and_silence(home: Home) -> None:
    volume, cellar = f"{WATER}_volume_m3", home.start_gateway("cellar")
    # Gaps of two seconds, which shorten the expiry and so change every configuration.
    for litres in range(6413, 6418):
        cellar.hear(water(litres))
        await home.shows({volume: str(litres / 1000)})
        await asyncio.sleep(2)
    cellar.stop()
    await home.shows({"wmbus-rx_cellar_running": "off", volume: "6.417"})
    home.passed("a meter stays available when the gateway that announced it last stops")

    old = {"volume_m3": 6.417, "last_heard": "2026-01-05T00:00:00Z", "expires": "2026-01-05T00:15:00Z"}
    home.broker.retain(f"wmbus/state/{WATER}", json.dumps(old))
    await home.shows({volume: "unavailable", f"{WATER}_last_heard": "2026-01-05T00:00:00+00:00"})
    home.passed("a state that has expired does not revive its meter")


async def deletion(home: Home, gateway: Gateway) -> None:
    volume = f"{WATER}_volume_m3"
    device_registry.async_get(home.hass).async_remove_device(home.entities()[volume].device_id or "")
    await wait_until("it is deleted", lambda: volume not in home.entities())

    def has_returned() -> bool:
        gateway.hear(water(6500))
        return home.values().get(volume) == "6.5"

    await wait_until("it has returned", has_returned)
    home.passed("a meter that is deleted but still listed returns with its next telegram")


async def first_run(home: Home) -> tuple[Gateway, dict[str, str]]:
    async with core.running(home.folder, home.broker.port) as home.hass:
        await upgrade(home)
        gateway = home.start_gateway()
        await every_telegram(home, gateway)
        await dashboard(home, periods_ahead=1)
        await alarms_and_faults(home, gateway)
        gateway = await restart_of_the_gateway(home, gateway)
        await restart_of_the_broker(home)
        values = home.values()
        # So that the next start tries their templates too.
        for entry in home.entities().values():
            entity_registry.async_get(home.hass).async_update_entity(entry.entity_id, disabled_by=None)
        return gateway, values


async def second_run(home: Home, gateway: Gateway, values: dict[str, str]) -> None:
    async with core.running(home.folder, home.broker.port) as home.hass:
        await home.shows(values | {f"{RARE}_date_time": "2025-05-31T21:50:00+00:00"})
        await wait_until("every entity is available", lambda: "unavailable" not in home.values().values())
        await dashboard(home, periods_ahead=2)
        home.passed(f"they survive a restart of Home Assistant and the broker, with all {len(home.values())} enabled")
        await two_gateways_and_silence(home)
        await deletion(home, gateway)
        gateway.stop()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        home = Home(Path(folder), *sys.argv[1:])
        try:
            gateway, values = asyncio.run(first_run(home))
            home.broker.stop()
            home.broker.start()
            # Home Assistant would otherwise show what it has saved, and prove nothing.
            (home.folder / ".storage/core.restore_state").unlink()
            asyncio.run(second_run(home, gateway, values))
        finally:
            home.broker.stop()


if __name__ == "__main__":
    main()
