#!/bin/sh
# Installs everything from Debian that a test needs: the host's tools, a root folder of arm64
# programs in $SOS_TEST_ROOT, and a Linux guest in $SOS_TEST_GUEST. It does nothing, quickly, when
# all is there.
set -eu

tools="gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user qemu-user-static gdb-multiarch
  nfs-ganesha nfs-ganesha-vfs rpcbind iproute2 chromium tmux gcc libc6-dev python3 sqlite3
  haproxy python3-prometheus-client
  curl redis-tools postgresql-client-15 cpio device-tree-compiler e2fsprogs qemu-system-arm xz-utils"
programs="busybox-static lua5.4 sqlite3 python3 libpython3.11-testsuite coreutils dash bash musl
  musl-dev libc-bin ncurses-base bc diffutils file findutils gawk git grep gzip jq make perl sed tar
  xz-utils zstd fakeroot postgresql-15 redis-server nginx"
root=${SOS_TEST_ROOT:-/var/cache/sos/arm64}
guest=${SOS_TEST_GUEST:-/var/cache/sos/linux}

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

command -v apt-get >/dev/null || {
  echo "install-tools.sh: this needs Debian's apt-get; elsewhere, install the like of:" $tools >&2
  exit 1
}

missing=
for package in $tools; do
  [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
    missing="$missing $package"
done
if [ -n "$missing" ]; then
  # One unreachable source must not stop the others from being used.
  as_root apt-get --quiet=2 update || true
  # shellcheck disable=SC2086
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get --quiet=2 install --no-install-recommends $missing
fi

for folder in "$root" "$guest"; do
  mkdir -p "$folder" 2>/dev/null || as_root install -d -o "$(id -u)" -g "$(id -g)" "$folder"
done
# shellcheck disable=SC2086
"$(dirname "$0")/arm64-root.sh" "$root" $programs
"$(dirname "$0")/linux-guest.sh" "$guest"
