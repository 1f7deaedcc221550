#!/bin/sh
# reference.sh ROOT SHARE PROGRAM [ARG...]: runs PROGRAM on the host's Linux under QEMU, with the
# files and environment that `sos run --root ROOT --share SHARE` would give it.
#
# Programs start other programs, so the kernel must hand arm64 files to QEMU. From Linux 6.7 on that
# can be set up for one user namespace alone; before, the host must do so already.
set -eu

if [ "${1:-}" != --inside ]; then
  exec unshare --map-root-user --mount --pid --net --fork --kill-child "$0" --inside "$@"
fi
root=$2 share=$3
shift 3
PATH=$PATH:/usr/sbin:/sbin

if mount -t binfmt_misc none /proc/sys/fs/binfmt_misc 2>/dev/null; then
  grep '^:' /usr/lib/binfmt.d/qemu-aarch64.conf >/proc/sys/fs/binfmt_misc/register
fi
mount --bind -o ro "$root" "$root"
mount --bind "$share" "$root/home"
mount --rbind /dev "$root/dev"
mount -t tmpfs none "$root/dev/shm"
mount -t tmpfs none "$root/tmp"
mount -t proc none "$root/proc"
# This shell stays as process 1, which signals treat differently, and keeps quiet about them.
exec 3>&2 2>/dev/null
(env -i PATH=/usr/bin:/bin:/boot HOME=/home TERM="${TERM:-dumb}" \
  unshare --root="$root" --wd=/home "$@" 2>&3 3>&-)
