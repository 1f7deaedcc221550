#!/bin/sh
# enter.sh ROOT HOME PROGRAM [ARG...]: runs an arm64 program with ROOT as its writable root and HOME
# as /home, with no network and no privilege on the host.
#
# The quick way is a user namespace, in which Linux runs arm64 files itself or hands them to QEMU.
# From Linux 6.7 on, that can be set up for the namespace alone. Where it cannot, or with
# SOS_ROOT_ENGINE=sos, the program runs on SOS, which needs only Deno.
set -eu

if [ "$1" = --inside ]; then
  root=$2 home=$3
  shift 3
  PATH=$PATH:/usr/sbin:/sbin
  qemu=/usr/lib/binfmt.d/qemu-aarch64.conf
  if [ -e "$qemu" ] && mount -t binfmt_misc none /proc/sys/fs/binfmt_misc 2>/dev/null; then
    grep '^:' "$qemu" >/proc/sys/fs/binfmt_misc/register
  fi
  mount --bind "$home" "$root/home"
  mount --rbind /dev "$root/dev"
  mount -t tmpfs none "$root/tmp"
  mount -t proc none "$root/proc"
  # This shell stays as process 1, which ignores signals without a trap. Its end ends all the others.
  trap 'exit 130' INT TERM
  env -i unshare --root="$root" --wd=/ "$@" &
  wait $!
  exit
fi

root=$1 home=$2
shift 2
in_namespace() {
  unshare --map-root-user --mount --pid --net --ipc --uts --fork --kill-child \
    "$0" --inside "$root" "$home" "$@"
}
if [ "${SOS_ROOT_ENGINE:-}" != sos ] && in_namespace /bin/sh -c : 2>/dev/null; then
  in_namespace "$@"
  exit
fi

command -v deno >/dev/null || {
  echo "enter.sh: this host cannot run arm64 programs; install Deno, or qemu-user-static" >&2
  exit 127
}
here=$(cd "$(dirname "$0")" && pwd)
exec deno run -qA --config "$here/../../deno.json" "$here/../sos.ts" run \
  --system "$here/system.ts" --root "$root" --share "$home" "$@"
