#!/bin/sh
# Makes a folder for `sos run --root` from Debian's arm64 packages and all that they depend on.
#
# It needs apt and dpkg but not root: apt works in a temporary folder with the host's sources, and
# no package's scripts are run. Running it again adds to the folder, and fetches only what is new.
set -eu

die() {
  echo "arm64-root.sh: $1" >&2
  exit "${2:-1}"
}

[ $# -ge 2 ] || die "usage: arm64-root.sh DIR PACKAGE...   (for example: root python3 busybox)" 2
command -v apt-get >/dev/null && command -v dpkg-deb >/dev/null ||
  die "apt-get and dpkg-deb are missing; make the folder on Debian, or in a Debian container"
mkdir -p "$1"
root=$(cd "$1" && pwd)
shift

# dpkg's own record of what is installed, which is how apt knows what to leave out.
status=$root/var/lib/dpkg/status
mkdir -p "$root/var/lib/dpkg" "$root/etc"
touch "$status"

missing=
for package; do
  grep -qxF "Package: $package" "$status" || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 130' INT TERM
mkdir -p "$work/lists/partial" "$work/archives/partial"

apt_get() {
  apt-get --quiet=2 --yes \
    -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Acquire::Languages=none \
    -o APT::Install-Recommends=false -o APT::Sandbox::User="$(id -un)" -o Debug::NoLocking=true \
    -o Dir::State="$work" -o Dir::State::status="$status" -o Dir::Cache="$work" "$@"
}

# A source that has no arm64 packages fails here, which matters only if the download does too.
apt_get update >"$work/log" 2>&1 || true
# shellcheck disable=SC2086
apt_get install --download-only $missing >>"$work/log" 2>&1 || {
  cat "$work/log" >&2
  die "could not fetch$missing"
}

for archive in "$work"/archives/*.deb; do
  [ -e "$archive" ] || continue
  dpkg-deb --fsys-tarfile "$archive" | tar -x -C "$root" --keep-directory-symlink --no-same-owner
  # A newer version replaces the record of the older.
  name=$(dpkg-deb --field "$archive" Package)
  awk -v RS= -v ORS='\n\n' -v name="$name" '$2 != name' "$status" >"$work/status"
  dpkg-deb --field "$archive" | sed '1a Status: install ok installed' >>"$work/status"
  cat "$work/status" >"$status"
done

# The rest is what the packages' scripts would have done, as far as programs notice.

present() { [ -e "$root/$1" ] || [ -L "$root/$1" ]; }

# link PATH CANDIDATE...: makes PATH a relative link to the first candidate that is there.
link() {
  path=$1
  shift
  for candidate; do
    if present "$candidate" && ! present "$path"; then
      mkdir -p "$(dirname "$root/$path")"
      ln -s "$(dirname "$path" | sed 's|[^/][^/]*|..|g')/$candidate" "$root/$path"
    fi
  done
}

# Where /usr is merged, packages leave these links to base-files.
link lib/ld-linux-aarch64.so.1 usr/lib/ld-linux-aarch64.so.1
link bin/sh bin/dash usr/bin/dash bin/bash usr/bin/bash bin/busybox usr/bin/busybox
link usr/bin/awk usr/bin/gawk usr/bin/mawk
link usr/bin/lua usr/bin/lua5.4
link usr/bin/php usr/bin/php8.2 usr/bin/php8.4
link usr/bin/vi usr/bin/vim.basic usr/bin/vim.tiny
link usr/bin/which usr/bin/which.debianutils

present etc/passwd || printf '%s\n' 'root:x:0:0:root:/home:/bin/sh' \
  'nobody:x:65534:65534:nobody:/nonexistent:/bin/false' >"$root/etc/passwd"
present etc/group || printf '%s\n' 'root:x:0:' 'nogroup:x:65534:' >"$root/etc/group"
present etc/hosts || echo '127.0.0.1 localhost' >"$root/etc/hosts"

# The root is read-only, so without its bytecode Python would compile its library at every start.
# Bytecode is the same on every architecture: the host's Python of that version will do.
for library in "$root"/usr/lib/python3.*; do
  python=$(basename "$library")
  [ -d "$library" ] || continue
  if command -v "$python" >/dev/null; then
    set -- "$python"
  elif command -v qemu-aarch64 >/dev/null; then
    set -- qemu-aarch64 -L "$root" "$root/usr/bin/$python"
  else
    echo "arm64-root.sh: Python will start slowly: install $python or qemu-user first" >&2
    continue
  fi
  # Its test suite holds files that are wrong on purpose.
  "$@" -m compileall -qq -s "$root" -p / "$library" >/dev/null 2>&1 || true
done
