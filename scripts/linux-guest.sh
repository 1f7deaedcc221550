#!/bin/sh
# Makes a guest for `sos vm` in a folder: `Image` is Debian's arm64 kernel, unmodified, and `initrd`
# holds busybox, the kernel's virtio modules and scripts/linux_guest/init. It needs no privilege, and
# does nothing when the folder is up to date.
set -eu

die() {
  echo "linux-guest.sh: $1" >&2
  exit "${2:-1}"
}

[ $# -eq 1 ] || die "usage: linux-guest.sh DIR" 2
for tool in apt-get dpkg-deb cpio; do
  command -v $tool >/dev/null || die "$tool is missing; this script needs Debian's apt and cpio"
done
mkdir -p "$1"
folder=$(cd "$1" && pwd -P)
init=$(cd "$(dirname "$0")" && pwd -P)/linux_guest/init

version=$(cat "$0" "$init" | cksum)
if [ -s "$folder/Image" ] && [ -s "$folder/initrd" ] &&
  [ "$(cat "$folder/.version" 2>/dev/null)" = "$version" ]; then
  exit 0
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 130' INT TERM
cd "$work"
mkdir -p lists/partial archives/partial
touch status

# Runs one of apt's programs on lists of arm64 packages, apart from the host's own lists.
apt_arm64() {
  program=$1
  shift
  "$program" --quiet \
    -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Acquire::Languages=none \
    -o APT::Sandbox::User="$(id -un)" -o Debug::NoLocking=true \
    -o Dir::State="$work" -o Dir::State::status="$work/status" -o Dir::Cache="$work" "$@"
}

# A source that has no arm64 packages fails here, which matters only if the download does too.
apt_arm64 apt-get update >log 2>&1 || true
# This package is empty, and depends on the current kernel.
kernel=$(apt_arm64 apt-cache depends linux-image-cloud-arm64 2>>log |
  awk '$1 == "Depends:" && $2 ~ /^linux-image/ { print $2 }')
[ -n "$kernel" ] && apt_arm64 apt-get download "$kernel" busybox-static >>log 2>&1 || {
  cat log >&2
  die "could not fetch linux-image-cloud-arm64 and busybox-static"
}
for package in *.deb; do dpkg-deb --extract "$package" debian; done

mkdir -p root/bin root/dev root/etc root/lib/modules root/mnt root/proc root/sys root/tmp
cp "$(find debian -type f -path '*/bin/busybox')" root/bin/busybox
install -m 755 "$init" root/init
# Newer kernels compress their modules, and have some of these built in.
for module in virtio virtio_ring virtio_mmio virtio_blk virtio-rng; do
  find debian -name "$module.ko" -exec cp {} root/lib/modules \;
  find debian -name "$module.ko.xz" -exec sh -c 'xz -dc "$0" >"$1"' {} "root/lib/modules/$module.ko" \;
done

# The archive is not compressed, because the guest would have to unpack it under emulation.
find root -exec touch -d @0 {} +
(cd root && find . | LC_ALL=C sort | cpio --quiet -o -H newc -R 0:0 --reproducible) >initrd
cp debian/boot/vmlinuz-* "$folder/Image"
cp initrd "$folder/initrd"
echo "$version" >"$folder/.version"
echo "linux-guest.sh: $folder holds ${kernel#linux-image-} and its initrd" >&2
