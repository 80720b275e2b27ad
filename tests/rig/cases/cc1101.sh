# shellcheck shell=dash disable=SC2086

test_cc1101_hears_its_meter() {
  plug ftdi
  listen rx cc1101
  will_say rx ';71200023;0x294468502300207172f0a0009f21000000a07d2202000100000000000000000000000400030203020000$'
  stop rx
}

test_cc1101_follows_the_carrier() {
  rig ftdi.chip.meter_hz 434.475e6
  plug ftdi
  listen rx cc1101 --carrier 434.475M
  hears rx
}

test_cc1101_comes_back_after_unplugging() {
  plug ftdi
  listen rx cc1101
  hears rx
  rig ftdi.plugged False
  will_say rx 'no FT232H or FT2232H adapter found'
  plug ftdi
  will_say rx 'receiving again'
  hears rx
}

test_wire_that_comes_loose_is_reported() {
  plug ftdi
  listen rx cc1101
  hears rx
  rig ftdi.stuck 255
  will_say rx 'SO stays high'
  rig ftdi.stuck None
  will_say rx 'receiving again'
  hears rx
}

test_idle_adapter_is_checked_and_given_back() {
  plug ftdi
  rig ftdi.latency 2
  run devices 0 $AS_USER wmbus-rx devices
  says devices '^cc1101:FT000001 .* wired right and locks'
  has_ports 1 || fail "the serial port is gone"
  expect ftdi.mode 0
  expect ftdi.latency 2
}

test_port_is_given_back_after_listening() {
  plug ftdi
  listen rx cc1101
  hears rx
  stop rx
  has_ports 1 || fail "the serial port is gone"
}

# Takes the prefix that the receiver runs with.
open_port_is_left_alone() {
  run devices 1 "$@" wmbus-rx devices
  expect ftdi.was_driven False
  says devices 'in use as the serial port /dev/ttyUSB0'
  run rx 1 "$@" wmbus-rx listen cc1101:FT000001 --duration 1s
  says rx 'in use as the serial port /dev/ttyUSB0'
  is_running holder || fail "the holder has lost its port"
}

hold_port() {
  start holder cat "$1"
  await "the port is open" test -e "/proc/$(cat holder.pid)/fd/3"
}

test_port_that_another_user_has_open_is_left_alone() {
  plug ftdi
  hold_port /dev/ttyUSB0
  open_port_is_left_alone $AS_USER
}

test_open_port_without_traffic_is_left_alone() {
  plug ftdi
  hold_port /dev/ttyUSB0
  rig ftdi.silent True
  open_port_is_left_alone
}

test_adapter_without_a_chip_gives_way_to_the_next() {
  rig other.stuck 255
  # In both orders, whichever the kernel lists first.
  for order in "other ftdi" "ftdi other"; do
    plug $order
    listen rx cc1101
    hears rx
    stop rx
    has_ports 2 || fail "a serial port is gone"
    rig other.plugged False
    rig ftdi.plugged False
    await "both are gone" has_devices 0
  done
}

test_adapter_with_an_open_port_gives_way_to_the_next() {
  plug other ftdi
  hold_port /dev/ttyUSB0
  start rx $AS_USER wmbus-rx listen --format rtlwmbus cc1101
  hears rx
  says rx 'cc1101:FT000001: receiving'
  expect other.was_driven False
}

descriptors() { find "/proc/$(cat rx.pid)/fd" -type l | wc -l; }

# The receiver has failed to open the adapter, and tries again at most 10 s apart.
leaks_nothing() {
  before=$(descriptors)
  sleep 25
  # An attempt that is under way has up to two open.
  [ "$(descriptors)" -le $((before + 2)) ] || fail "$before descriptors have become $(descriptors)"
}

test_adapter_in_use_by_another_program_is_left_alone() {
  plug ftdi
  listen rx cc1101
  hears rx
  rig ftdi.plugged False
  will_say rx 'no FT232H or FT2232H adapter found'
  # Paused, so that the other one gets the adapter.
  kill -STOP "$(cat rx.pid)"
  plug ftdi
  listen other cc1101
  hears other
  kill -CONT "$(cat rx.pid)"
  will_say rx 'in use'
  leaks_nothing
  run devices 1 wmbus-rx devices
  says devices 'in use'
  hears other
  never_says other warning
  stop other
  hears rx
}

test_forbidden_adapter_costs_no_descriptors() {
  plug ftdi
  start rx $AS_USER wmbus-rx listen --format rtlwmbus cc1101
  hears rx
  chmod 600 /dev/bus/usb/*/*
  rig ftdi.stuck 0
  will_say rx 'no permission'
  leaks_nothing
  rig ftdi.stuck None
  grant
  hears rx
}

test_hung_adapter_costs_no_descriptors() {
  plug ftdi
  listen rx cc1101
  hears rx
  rig ftdi.hung True
  rig ftdi.stuck 0
  will_say rx 'the adapter failed'
  leaks_nothing
}

test_stale_bytes_do_not_shift_the_answers() {
  rig ftdi.stale 'b"\xfa\x8b\x00"'
  plug ftdi
  run devices 0 wmbus-rx devices
}

test_ft2232d_is_refused_by_name() {
  rig ftdi.ids '(0x0403, 0x6010, 0x0500)'
  plug ftdi
  run devices 1 wmbus-rx devices
  says devices 'FT2232D'
  expect ftdi.was_driven False
}
