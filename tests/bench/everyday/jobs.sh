# The jobs of the everyday benchmark, for dash, in a folder that everyday.ts has filled.
#
#   jobs.sh JOB    runs JOB and then `true`, and prints a line "@" before and after each
#
# A job is a function. Untimed, JOB_reset runs before it, and JOB_result shows what it has made.
set -eu

python() { python3 -c 'import argparse, json, logging, pathlib, re, subprocess; print("ok")'; }

cc1() { /usr/lib/gcc/aarch64-linux-gnu/*/cc1 -quiet -O2 small.c -o -; }

sqlite_reset() { rm -f rows.db; }
sqlite() { sqlite3 rows.db <commits.sql; }

search() { grep -rc lambda tree/ | sort; }

archive_reset() { rm -f tree.tar; }
archive() { tar -cf tree.tar tree; }
archive_result() { wc -c <tree.tar; }

git_status_reset() { echo more >>repository/0.py; }
git_status() { git -C repository status --short; }

git_commit_reset() { for n in 1 2 3 4 5; do echo more >>"repository/$n.py"; done; }
git_commit() { git -C repository commit --quiet --all --message more; }
git_commit_result() { git -C repository status --short; }

build_reset() { rm -f project/*.out project/all; }
build() { make --no-print-directory -C project; }
build_result() { cat project/all; }

configure() { dash ./configure.sh; }

node_start() { node -e 'console.log(6 * 7)'; }

timed() {
  echo @
  "$@" >>"$output"
  echo @
}

if_defined() { ! command -v "$1" >/dev/null || "$1"; }

output=/tmp/output
/usr/bin/true
if_defined "$1_reset"
timed "$1"
timed /usr/bin/true
if_defined "$1_result" >>"$output"
md5sum <"$output"
