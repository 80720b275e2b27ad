# shellcheck shell=bash
# Sourced with a Debian architecture in $architecture. Sets the environment in which cargo builds for it, and:
#   cargo_target  cargo's arguments for it
#   release_dir   where the release build lands
#   tools         the prefix of its binutils
#   emulator      the command that runs its programs here, which is empty for this machine's own

case ${architecture:?} in
amd64) triple=x86_64-unknown-linux-gnu gnu=x86_64-linux-gnu qemu=(qemu-x86_64) ;;
# The processors of the oldest Raspberry Pi that each is for, so that a newer instruction would show.
arm64) triple=aarch64-unknown-linux-gnu gnu=aarch64-linux-gnu qemu=(qemu-aarch64 -cpu cortex-a53) ;;
armhf) triple=armv7-unknown-linux-gnueabihf gnu=arm-linux-gnueabihf qemu=(qemu-arm -cpu cortex-a7) ;;
*)
  echo "there is no architecture $architecture: choose amd64, arm64 or armhf" >&2
  exit 2
  ;;
esac

target_dir=$(realpath -m "${CARGO_TARGET_DIR:-target}")
# shellcheck disable=SC2034
if [ "$architecture" = "$(dpkg --print-architecture)" ]; then
  cargo_target=() release_dir=$target_dir/release tools='' emulator=()
else
  has_std() { compgen -G "$("$1" --print target-libdir --target "$triple")/libstd-*" >/dev/null; } 2>/dev/null
  cross_dir=$target_dir
  if ! has_std "${RUSTC:-rustc}" && has_std /usr/bin/rustc; then
    # Debian's compiler gets a folder of its own, or the two would rebuild each other's build scripts in turn.
    cross_dir=$target_dir/cross
    export RUSTC=/usr/bin/rustc RUSTDOC=/usr/bin/rustdoc
  fi
  if ! has_std "${RUSTC:-rustc}"; then
    echo "Rust has no library for $triple: run \`rustup target add $triple\`, or see docs/install.md" >&2
    exit 1
  fi
  if ! command -v "$gnu-gcc" >/dev/null || ! command -v "${qemu[0]}" >/dev/null; then
    echo "to build for $architecture, install gcc-${gnu//_/-}, libc6-dev-$architecture-cross and qemu-user" >&2
    exit 1
  fi
  cargo_target=(--target "$triple" --target-dir "$cross_dir") release_dir=$cross_dir/$triple/release tools=$gnu-
  # The loader and the C library have to come from one place, also where the machine has a second set for the architecture.
  emulator=("${qemu[@]}" -L "/usr/$gnu" -E "LD_LIBRARY_PATH=/usr/$gnu/lib")
  prefix=CARGO_TARGET_$(tr a-z- A-Z_ <<<"$triple")
  export "${prefix}_LINKER=$gnu-gcc" "${prefix}_RUNNER=${emulator[*]}"
fi
