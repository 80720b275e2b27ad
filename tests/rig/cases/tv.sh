# shellcheck shell=dash disable=SC2086
# The kernel's driver for TV sticks, which takes every dongle unless it is blacklisted. It stays loaded, so these run last.

plug_as_tv_stick() {
  [ -e /sys/module/dvb_usb_rtl28xxu ] || for module in /rig/tv/*; do insmod "$module"; done
  plug rtl
  await "the driver has it" is_tv_stick
}

is_tv_stick() { [ -e /dev/dvb/adapter0/frontend0 ] && [ -e /sys/bus/usb/drivers/dvb_usb_rtl28xxu/1-1:1.0 ]; }

test_idle_tv_stick_is_checked_and_given_back() {
  plug_as_tv_stick
  await "the driver polls the remote control" test -e /sys/class/rc/rc0
  run devices 0 $AS_USER wmbus-rx devices
  says devices ': works'
  is_tv_stick || fail "the driver has not got it back"
}

test_tv_stick_in_use_is_left_alone() {
  plug_as_tv_stick
  start holder sleep 1000 4</dev/dvb/adapter0/frontend0
  run devices 1 wmbus-rx devices
  says devices 'in use'
}
