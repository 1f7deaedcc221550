# The jobs of the everyday benchmark, for dash, in a folder that everyday.ts has filled.
#
#   jobs.sh JOB    runs JOB twice and then `true`, and prints a line "@" before and after each
#
# A job is a function. What it needs each time, untimed, is done by the function JOB_reset.
set -eu

python() { python3 -c 'import argparse, json, logging, pathlib, re, subprocess; print("ok")'; }

cc1() { /usr/lib/gcc/aarch64-linux-gnu/*/cc1 -quiet -O2 small.c -o -; }

sqlite_reset() { rm -f rows.db; }
sqlite() { sqlite3 rows.db <commits.sql; }

search() { grep -rc lambda tree/ | sort; }

archive() { tar -cf tree.tar tree; }

git_status_reset() { echo more >>repository/0.py; }
git_status() { git -C repository status --short; }

git_commit_reset() { for n in 1 2 3 4 5; do echo more >>"repository/$n.py"; done; }
git_commit() { git -C repository commit --quiet --all --message more; }

build_reset() { rm -f project/*.out project/all; }
build() { make --no-print-directory -C project; }

configure() { dash ./configure.sh; }

node_start() { node -e 'console.log(6 * 7)'; }

timed() {
  echo @
  "$@" >>"$output"
  echo @
}

output=/tmp/output
/usr/bin/true
for _ in first second; do
  ! command -v "$1_reset" >/dev/null || "$1_reset"
  timed "$1"
done
timed /usr/bin/true
md5sum <"$output"
