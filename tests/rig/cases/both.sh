# shellcheck shell=dash

# Programs that know the real devices have to accept the emulated ones, or the other cases prove little.
test_witnesses_accept_the_devices() {
  plug rtl ftdi
  run rtl_sdr 0 rtl_sdr -f 868950000 -s 1600000 -n 1600000 a_868.95M_1600k.cu8
  run rx 0 wmbus-rx listen a_868.95M_1600k.cu8 --format rtlwmbus
  says rx ';71200023;'
  run pyftdi 0 python3 -c '
import usb.backend.libusb1
from pyftdi.spi import SpiController
usb.backend.libusb1.get_backend(find_library=lambda _: "libusb-1.0.so.0")
adapter = SpiController()
adapter.configure("ftdi://ftdi:232h/1")
print("version", adapter.get_port(0, freq=3e6, mode=0).exchange(b"\xf1\0", duplex=True)[1:].hex())'
  says pyftdi 'version 14'
}

test_both_front_ends_are_compared() {
  plug rtl ftdi
  start compare wmbus-rx compare rtlsdr cc1101 --format json
  # More than all queues hold, so the receiver has been through the recording.
  await "three seconds are taken" has_sent_more_than 10000000
  stop compare
  says compare '"name":"rtlsdr"[^}]*,"heard":[1-9]'
  says compare '"name":"cc1101"[^}]*,"heard":[1-9]'
  says compare '"id":"71200023"[^}]*"heard":\[[1-9][0-9]*,[1-9]'
}
