# shellcheck shell=dash

# The package's unit and configuration under the real systemd, in namespaces of its own.
boot_systemd() {
  cp -r /rig/package/etc/wmbus-rx /etc
  mkdir -p /etc/systemd/system/wmbus-rx.service.d
  cp /rig/package/lib/systemd/system/wmbus-rx.service /etc/systemd/system
  # The guest has no udev and no disks to set up, and the case should not wait for minutes.
  printf '%s\n' '[Unit]' DefaultDependencies=no '[Service]' WatchdogSec=20 RestartSec=1 \
    >/etc/systemd/system/wmbus-rx.service.d/rig.conf
  printf '%s\n' '[Unit]' DefaultDependencies=no 'Wants=systemd-journald.service' >/etc/systemd/system/rig.target
  ln -sf /dev/null /etc/systemd/system/network-online.target
  echo 0123456789abcdef0123456789abcdef >/etc/machine-id
  start systemd /usr/bin/unshare --pid --mount-proc --kill-child \
    /usr/bin/env container=rig /usr/lib/systemd/systemd --unit=rig.target --log-target=journal --show-status=no
  await "systemd runs" inside systemctl -q is-active systemd-journald 2>/dev/null
}

inside() { /usr/bin/nsenter --target "$(pgrep -P "$(cat systemd.pid)")" --pid --mount "$@"; }
journal() { inside journalctl -o cat >journal.log; }
journal_has() { journal && has journal "$@"; }
store_has() { wmbus-rx listen /var/lib/wmbus-rx/readings.db >store.log 2>&1 && has store "$@"; }

test_service_stores_quietly_and_is_restarted_after_a_hang() {
  plug rtl ftdi
  boot_systemd
  sed -i 's/^sources = .*/sources = ["rtlsdr", "cc1101"]/' /etc/wmbus-rx/config.toml
  inside systemctl start wmbus-rx || { journal && fail "it does not start"; }
  await "both receive" journal_has ': receiving$' 2
  await "the dongle's telegram is stored" store_has '"id":"84002112"'
  # Longer than the watchdog waits, which must leave a working service alone.
  sleep 25
  journal
  never_says journal '71200023|Watchdog timeout'
  inside systemctl kill --signal STOP wmbus-rx
  await "the watchdog barks" journal_has 'Watchdog timeout'
  await "both receive again" journal_has ': receiving$' 4
}
