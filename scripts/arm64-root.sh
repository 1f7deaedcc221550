#!/bin/sh
# Makes a folder for `sos run --root` from Debian's arm64 packages and all that they depend on.
#
# The host's apt fetches the packages. The folder's own dpkg installs them, so that their scripts
# and triggers make the alternatives, users, caches and certificates that programs expect. That
# needs no privilege: see scripts/arm64_root/enter.sh. Running this again adds to the folder.
set -eu

die() {
  echo "arm64-root.sh: $1" >&2
  exit "${2:-1}"
}

[ $# -ge 2 ] || die "usage: arm64-root.sh DIR PACKAGE...   (for example: root python3 busybox)" 2
command -v apt-get >/dev/null && command -v dpkg-deb >/dev/null ||
  die "apt-get and dpkg-deb are missing; export a container image instead (see docs/linux.md)"
mkdir -p "$1"
root=$(cd "$1" && pwd -P)
shift
database=$root/var/lib/dpkg
enter=$(dirname "$0")/arm64_root/enter.sh
# A folder that dpkg did not fill may be somebody's system, or hold their work.
[ "$root" != / ] && { [ -e "$database/status" ] || [ -z "$(ls -A "$root")" ]; } ||
  die "$root is not a root that this script made; name a new or an empty folder"
mkdir -p "$database/info" "$database/updates" "$root/etc"
touch "$database/status"

# Prints the names of the packages in one state, such as "installed".
packages_that_are() {
  dpkg-query --admindir="$database" -W -f '${db:Status-Status} ${Package}\n' 2>/dev/null |
    sed -n "s/^\($1\) //p"
}
unfinished() { packages_that_are 'half-.*\|unpacked\|triggers-.*'; }

# Release 0.1.0 only extracted its packages, and dpkg has no list of their files. They are set
# aside here and installed again, as if the user had named them.
if [ -s "$database/status" ] && [ -z "$(ls "$database/info")" ]; then
  sed -n 's/^Package: //p' "$database/status" >"$database/sos-extracted"
  : >"$database/status"
fi

installed=$(packages_that_are installed)
missing=
for package; do
  echo "$installed" | grep -qxF -- "$package" || missing="$missing $package"
done
[ -n "$missing$(unfinished)" ] || [ -e "$database/sos-extracted" ] || exit 0

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 130' INT TERM
mkdir -p "$work/lists/partial" "$work/archives/partial" "$work/packages"
log=$work/log

apt_get() {
  apt-get --quiet --yes \
    -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Acquire::Languages=none \
    -o APT::Install-Recommends=false -o APT::Sandbox::User="$(id -un)" -o Debug::NoLocking=true \
    -o Dir::State="$work" -o Dir::State::status="$database/status" -o Dir::Cache="$work" "$@"
}

# An interrupted run may have left packages without what they depend on.
apt_install() { apt_get install --no-upgrade --fix-broken "$@"; }

# Prints the packages that a plan of apt's installs.
planned() { awk '$1 == "Inst" { sub(/:.*/, "", $2); print $2 }' "$1"; }

# Packages may use the essential ones without saying so. fakeroot lets them give files to other
# users. Where usr-is-merged exists, it keeps apt from choosing usrmerge.
set -f
base='?and(?essential,?not(?exact-name(apt))) fakeroot ?exact-name(usr-is-merged)'
# As patterns, the names of packages that Debian has dropped since are no error.
earlier=$(sed 's/.*/?and(?exact-name(&),?architecture(arm64),?not(?virtual))/' \
  "$database/sos-extracted" 2>/dev/null || true)

# A source that has no arm64 packages fails here, which matters only if the download does too.
apt_get update >"$log" 2>&1 || true
# shellcheck disable=SC2086
apt_install --simulate $base >"$work/base-plan" 2>>"$log" &&
  wanted="$(planned "$work/base-plan") $missing $earlier" &&
  apt_install --download-only $wanted >>"$log" 2>&1 &&
  apt_install --simulate $wanted >"$work/plan" 2>>"$log" || {
  cat "$log" >&2
  die "could not fetch$missing"
}
set +f

# Prints a file as a member of an ar archive, which is what a package is.
member() {
  printf '%-16s%-12s%-6s%-6s%-8s%-10s`\n' "$1" 0 0 0 100644 "$(wc -c <"$work/$1")"
  cat "$work/$1"
}

# Decompressing is slow under emulation, so the host does it beforehand.
echo 2.0 >"$work/debian-binary"
for archive in "$work"/archives/*.deb; do
  [ -e "$archive" ] || continue
  dpkg-deb --ctrl-tarfile "$archive" >"$work/control.tar"
  dpkg-deb --fsys-tarfile "$archive" >"$work/data.tar"
  { echo '!<arch>' && member debian-binary && member control.tar && member data.tar; } \
    >"$work/packages/$(dpkg-deb --field "$archive" Package).deb"
  rm "$archive"
done

# dpkg and the shell must be there before they can install themselves. They expect /bin, /lib and
# /sbin to be links into /usr.
if ! echo "$installed" | grep -qx fakeroot; then
  for folder in bin lib sbin; do
    [ ! -L "$root/$folder" ] || continue
    mkdir -p "$root/$folder" "$root/usr/$folder"
    tar -c -C "$root/$folder" . | tar -x -C "$root/usr/$folder" --skip-old-files
    rm -rf "${root:?}/$folder"
    ln -s "usr/$folder" "$root/$folder"
  done
  for name in $(planned "$work/base-plan"); do
    dpkg-deb --fsys-tarfile "$work/packages/$name.deb" |
      tar -x -C "$root" --keep-directory-symlink --no-same-owner --skip-old-files
  done
fi
# Packages count on Debian's standard users and groups.
for table in passwd group; do
  touch "$root/etc/$table"
  awk -F: '!seen[$1]++' "$root/etc/$table" "$root/usr/share/base-passwd/$table.master" >"$work/table"
  cat "$work/table" >"$root/etc/$table"
done
[ -e "$root/etc/hosts" ] || echo '127.0.0.1 localhost' >"$root/etc/hosts"
# By Debian's policy, this answer keeps packages from starting their daemons.
printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
chmod +x "$root/usr/sbin/policy-rc.d"
# C.UTF-8 is always there. Building another locale is slow, so only asking for `locales` does that.
case "$missing " in *" locales "*)
  [ -e "$root/etc/locale.gen" ] || echo 'en_US.UTF-8 UTF-8' >"$root/etc/locale.gen"
esac

# apt's plan has the order. Each run of like steps in it becomes one call of dpkg.
{
  printf 'dpkg="dpkg --force-depends --force-unsafe-io --force-confold --force-confdef"'
  awk '
    $1 != "Inst" && $1 != "Conf" && $1 != "Remv" { next }
    $1 != step {
      step = $1
      printf "\n$dpkg --no-triggers %s", step == "Inst" ? "--unpack" : step == "Conf" ? "--configure" : "--remove"
    }
    { sub(/:.*/, "", $2); printf step == "Inst" ? " /home/%s.deb" : " %s", $2 }
  ' "$work/plan"
  printf '\n$dpkg --configure --pending\n'
} >"$work/packages/install.sh"

echo "arm64-root.sh: installing $(planned "$work/plan" | wc -l) packages in $root" >&2
"$enter" "$root" "$work/packages" /usr/bin/env PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/root \
  DEBIAN_FRONTEND=noninteractive LC_ALL=C.UTF-8 FAKEROOTDONTTRYCHOWN=1 \
  /bin/sh /usr/bin/fakeroot-sysv /bin/sh /home/install.sh </dev/null >"$log" 2>&1 || true
# On SOS, /home is the home folder itself.
sed -i '/^root:/s|:/root:|:/home:|' "$root/etc/passwd"

failed=$(planned "$work/plan" | {
  grep -vxF "$(packages_that_are installed)" || true
  unfinished
} | sort -u)
if [ -n "$failed" ] || ! packages_that_are installed | grep -qx dpkg; then
  mkdir -p "$root/var/log"
  cp "$log" "$root/var/log/arm64-root.log"
  tail -n 20 "$log" >&2
  die "these packages are not set up: $(echo $failed). See $root/var/log/arm64-root.log"
fi
rm -f "$database/sos-extracted"
