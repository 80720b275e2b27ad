# shellcheck shell=dash
# What the cases are written with. They run in an empty folder.

# The guest is slow, and slower still on a loaded host.
PATIENCE_S=$(cat /rig/patience)

fail() {
  echo "failed: $*"
  exit 1
}

# rig DEVICE.FIELD [LITERAL]: prints a field of an emulated device, or sets it.
rig() {
  echo "$*" >&3
  read -r answer <&3
  [ -z "$answer" ] || echo "$answer"
}

is() { [ "$(rig "$1")" = "$2" ]; }
expect() { is "$1" "$2" || fail "$1 is $(rig "$1"), not $2"; }
has_sent_more_than() { [ "$(rig rtl.sent)" -gt "$1" ]; }

# await WHAT COMMAND...
await() {
  local what="$1" deadline=$(($(date +%s) + PATIENCE_S))
  shift
  until "$@"; do
    [ "$(date +%s)" -lt $deadline ] || fail "gave up waiting until $what"
    sleep 0.5
  done
}

count_devices() { find /sys/bus/usb/devices -name '*-[1-9]:1.0' | wc -l; }
has_devices() { [ "$(count_devices)" = "$1" ]; }
count_ports() { find /dev -name 'ttyUSB*' | wc -l; }
has_ports() { [ "$(count_ports)" = "$1" ]; }

# Does what udev does with the package's rules.
grant() { chgrp plugdev /dev/bus/usb/*/* && chmod 660 /dev/bus/usb/*/*; }

plug() {
  local device before ports
  for device; do
    before=$(count_devices) ports=$(count_ports)
    rig "$device.plugged" True
    await "$device is plugged in" has_devices $((before + 1))
    case $device in ftdi | other) await "it has a port" has_ports $((ports + 1)) ;; esac
  done
  grant
}

# start NAME COMMAND...: runs it in the background, with its output in NAME.log.
start() {
  local name="$1"
  shift
  : >"$name.log"
  "$@" >>"$name.log" 2>&1 3>&- &
  echo $! | tee "$name.pid" >>started
}

is_running() { [ -e "/proc/$(cat "$1.pid")/fd/1" ]; }

# Ends it as a user would, and checks that it exits with 0.
stop() {
  kill "$(cat "$1.pid")"
  wait "$(cat "$1.pid")" || fail "$1 exited with $?"
}

# run NAME STATUS COMMAND...: runs it to its end, with its output in NAME.log.
run() {
  local name="$1" wanted="$2" status=0
  shift 2
  timeout "$PATIENCE_S" "$@" >"$name.log" 2>&1 || status=$?
  [ $status = "$wanted" ] || fail "$name exited with $status"
}

count() { grep -c -E -- "$2" "$1.log" || true; }
has() { [ "$(count "$1" "$2")" -ge "${3:-1}" ]; }
says() { has "$@" || fail "$1 does not say: $2"; }
never_says() { if has "$@"; then fail "$1 says: $2"; fi; }

# will_say NAME PATTERN [TIMES]
will_say() { await "$1 says: $2" has_or_ended "$@" && says "$@"; }
has_or_ended() { has "$@" || ! is_running "$1"; }

# Waits for one more telegram of the meter that both front ends hear.
hears() { will_say "$1" ';71200023;' $(($(count "$1" ';71200023;') + 1)); }

listen() {
  local name="$1"
  shift
  start "$name" wmbus-rx listen --format rtlwmbus "$@"
}

# A prefix for a command. That user cannot see what root has open.
# shellcheck disable=SC2034
AS_USER="/usr/bin/setpriv --reuid 900 --regid 900 --groups 46"
