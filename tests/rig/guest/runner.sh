# shellcheck shell=dash disable=SC1090,SC1091
# Runs each case on new devices. A case stops at the first command that fails.
. /rig/guest/helpers.sh
for file in /rig/cases/*.sh; do . "$file"; done

passed=0 failed=0
cases=$(sed -n 's/^test_\(.*\)() {$/\1/p' /rig/cases/*.sh | grep -E -f /rig/pattern)
for name in $cases; do
  rm -rf /tmp/case && mkdir -m 777 /tmp/case && cd /tmp/case && : >started || exit
  begun=$(date +%s)
  (
    set -e
    "test_$name"
  ) >case.log 2>&1
  status=$?
  if [ $status = 0 ]; then verdict=ok passed=$((passed + 1)); else verdict=FAILED failed=$((failed + 1)); fi
  echo "rig: $name ... $verdict ($(($(date +%s) - begun)) s)"
  [ $status = 0 ] || tail -n 12 ./*.log | cut -c -250
  xargs -r kill -KILL <started 2>/dev/null
  rig renew
  await "all is unplugged" has_devices 0
done
echo "rig: $passed passed, $failed failed"
[ $failed = 0 ] && [ $passed != 0 ]
