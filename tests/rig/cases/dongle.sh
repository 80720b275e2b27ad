# shellcheck shell=dash

test_dongle_hears_both_meters() {
  plug rtl
  run devices 0 wmbus-rx devices
  says devices '^rtlsdr:00000001 .*: works'
  listen rx rtlsdr
  will_say rx ';71200023;0x294468502300207172f0a0009f21000000a07d2202000100000000000000000000000400030203020000$'
  will_say rx ';64700082;'
  stop rx
}

test_dongle_comes_back_after_unplugging() {
  plug rtl
  listen rx rtlsdr
  hears rx
  rig rtl.plugged False
  will_say rx 'no RTL-SDR dongle found'
  says rx 'dongle driver: .*transfer error'
  plug rtl
  will_say rx 'receiving again'
  hears rx
}

test_dongle_in_use_by_another_program_is_left_alone() {
  plug rtl
  start holder rtl_sdr -f 868950000 -s 1600000 /dev/null
  await "rtl_sdr has it" is rtl.openings 1
  run devices 1 wmbus-rx devices
  says devices 'in use'
  run rx 1 wmbus-rx listen rtlsdr --duration 1s
  says rx 'in use'
  sent=$(rig rtl.sent)
  await "rtl_sdr reads on" has_sent_more_than "$sent"
  expect rtl.openings 1
}

test_dongle_in_use_gives_way_to_its_twin() {
  plug rtl twin
  # Each is held in turn, whichever the receiver tries first.
  for index in 0 1; do
    rig rtl.openings 0
    rig twin.openings 0
    start holder rtl_sdr -d $index -f 868950000 -s 1600000 /dev/null
    await "rtl_sdr has one" either_streams
    listen rx rtlsdr
    will_say rx ': receiving$'
    expect rtl.openings 1
    expect twin.openings 1
    stop rx
    stop holder
  done
}

both_stream() { is rtl.openings 1 && is twin.openings 1; }
either_streams() { is rtl.openings 1 || is twin.openings 1; }

test_two_sources_that_start_together_take_one_twin_each() {
  plug rtl twin
  listen rx rtlsdr rtlsdr:00000001
  await "both stream" both_stream
  will_say rx ': receiving$' 2
  expect rtl.openings 1
  expect twin.openings 1
}

# That is how another instance holds it from its first look until its driver has claimed it.
test_dongle_that_is_being_opened_is_left_alone() {
  plug rtl
  exec 4<>"$(find /dev/bus/usb/001 -type c | sort | tail -1)"
  /usr/bin/flock 4
  run devices 1 wmbus-rx devices
  says devices 'in use'
  expect rtl.openings 0
}

test_tuner_without_lock_is_reported() {
  rig rtl.locks False
  plug rtl
  run devices 1 wmbus-rx devices
  says devices 'tuner does not lock at 868.625 MHz'
  says devices 'dongle driver: PLL failed to lock'
}

test_silent_dongle_is_reported_and_heard_again() {
  rig rtl.silent True
  plug rtl
  run devices 1 wmbus-rx devices
  says devices 'gives no samples'
  listen rx rtlsdr
  will_say rx 'no samples for 3 s'
  rig rtl.silent False
  hears rx
}

test_dongle_that_does_not_stream_is_reset() {
  plug rtl
  rig rtl.stalled True
  listen rx rtlsdr
  will_say rx 'no samples for 3 s'
  await "it is reset" is rtl.stalled False
  hears rx
}

test_dongle_that_does_not_answer_is_reset() {
  plug rtl
  rig rtl.hung True
  run devices 0 wmbus-rx devices
}

test_bias_tee_goes_off_at_the_end() {
  plug rtl
  for sources in rtlsdr "coherent:rtlsdr discriminator:rtlsdr"; do
    # shellcheck disable=SC2086
    listen rx $sources --bias-tee
    will_say rx ': receiving$'
    expect rtl.high_pins 1
    stop rx
    expect rtl.high_pins 0
  done
}

test_bias_tee_goes_off_after_a_crash() {
  plug rtl
  listen crashed rtlsdr --bias-tee
  will_say crashed ': receiving$'
  kill -KILL "$(cat crashed.pid)"
  wait
  expect rtl.high_pins 1
  listen rx rtlsdr
  will_say rx ': receiving$'
  expect rtl.high_pins 0
}

test_blog_v4_gets_its_pin_set() {
  rig rtl.maker '"RTLSDRBlog"'
  rig rtl.product '"Blog V4"'
  rig rtl.tuner_address 0x74
  plug rtl
  listen rx rtlsdr
  will_say rx ': receiving$'
  expect rtl.high_pins 32
  hears rx
}

test_blog_v4l_is_refused_by_name() {
  rig rtl.maker '"RTLSDRBlog"'
  rig rtl.product '"Blog V4L"'
  plug rtl
  run devices 1 wmbus-rx devices
  says devices 'cannot tune an RTL-SDR Blog V4L'
}

test_a_second_of_samples_is_taken_while_the_program_stands_still() {
  rig rtl.silent True
  plug rtl
  listen rx rtlsdr
  await "the kernel takes a second" takes_a_second_while_stopped
}

# The guest cannot keep up with the air, so samples are held back until the program stops. It may stop while it opens
# the silent dongle anew, so one try can fail.
takes_a_second_while_stopped() {
  rig rtl.silent True
  kill -CONT "$(cat rx.pid)"
  sleep 2
  kill -STOP "$(cat rx.pid)"
  rig rtl.sent 0
  rig rtl.silent False
  sleep 3
  has_sent_more_than 3200000
}
