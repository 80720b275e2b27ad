# shellcheck shell=bash
# Sourced by every script here.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

target_dir=$(realpath -m "${CARGO_TARGET_DIR:-target}")
# The rustc beside cargo goes first, since `install` adds Debian's as /usr/bin/rustc, for the ARM builds alone.
PATH=$target_dir/python/bin:$target_dir/tools/usr/bin:$(dirname "$(command -v cargo)"):$PATH
export RIG_CACHE=${RIG_CACHE:-$target_dir/rig} SCENE_CACHE=${SCENE_CACHE:-$target_dir/scenes}
# Nothing here is built twice, so the incremental state would only cost time and disk.
export CARGO_INCREMENTAL=0 PYTHONDONTWRITEBYTECODE=1

# package ARCHITECTURE: builds it, and prints its path.
package() {
  packaging/build-deb "$1" >&2 && find "$target_dir/debian" -name "*_$1.deb" | sort -V | tail -1
}
