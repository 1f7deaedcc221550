# Debian programs that nothing in SOS was written for. Each argument names one to try.
export LC_ALL=C.UTF-8
seq 1 5000 | sed 's/$/ some text/' >text

try_bash() {
  bash -c 'declare -A a=([k]=v); coproc cat; echo "${a[k]}" >&"${COPROC[1]}"; read -r -u "${COPROC[0]}" x
    echo "$x" {1..3}; diff <(echo a) <(echo b); read -t 0.05 -u "${COPROC[0]}"; echo $?; ulimit -n 64; ulimit -n'
}
try_bc() { echo 'scale=60; 4*a(1); 2^200' | bc -l; }
try_coreutils() {
  cp -a text copy; truncate -s 100 copy; install -D -m 755 copy d/e/f; ls -lR --time-style=+ d | grep '^-' | cut -d' ' -f1,5-
  sort -R text | sort -n --parallel=2 -S 64k | cksum; split -n 3 text part; wc part*; tac text | head -n 1
  timeout 0.1 sleep 100; echo $?; realpath d/e/../../copy; date -u -d @1000000000; factor 600851475143
}
try_file() { gzip -c text >text.gz; file -b --mime-type text text.gz /usr/bin/file; }
try_find() { mkdir -p f/g; touch f/g/h; find f -depth -printf '%y %p\n' -execdir true \; -delete; }
try_gawk() { gawk '{ n[length($1)]++ } END { for (k in n) print k, n[k] |& "sort"; close("sort", "to"); while (("sort" |& getline l) > 0) print l }' text; }
try_git() (
  export GIT_AUTHOR_DATE='1000000000 +0000' GIT_COMMITTER_DATE='1000000000 +0000'
  git() { command git -c user.name=test -c user.email=test@example.invalid -c safe.directory='*' "$@"; }
  git init -q -b main repository && cd repository && cp ../text . && git add . && git commit -qm first
  echo more >>text; git commit -qam second; git gc -q; git fsck; git log --stat --format='%H %s'
  git clone -q --no-local . /tmp/clone; git -C /tmp/clone rev-parse HEAD
)
try_grep() { grep -cP '^\d*7{2}\b' text; grep -rl '^4999 ' --include='t*t' . | sort | tail -n 1; }
try_jq() { jq -nc '[range(1000) | {k: (. % 3), v: sqrt}] | group_by(.k) | map(map(.v) | add)'; }
try_make() {
  printf 'all: a.o b.o c.o\n\t@cat $^\n%%.o:\n\t@echo made $@ >$@\n' >Makefile
  make -j3; make -q a.o; echo $?
}
try_perl() {
  perl -MPOSIX -e 'pipe R, W; if (!fork) { print W "child\n"; exit 2 } close W; print <R>; wait; print $? >> 8, "\n";
    $SIG{ALRM} = sub { print "alarm\n" }; kill ALRM => $$; open F, "<text"; flock F, 2 or die; printf "%d %s\n", -s F, floor(2.5)'
}
try_tar() { tar --sort=name --mtime=@0 --owner=0 --group=0 --mode=644 -cJf text.txz text; tar -tvJf text.txz; }
try_xz() { xz -1 -T2 --block-size=20000 -c text | xz -d | cmp - text && echo same; }
try_zstd() { zstd -q -T2 -9 text -o text.zst; cksum text.zst; zstd -dc text.zst | cmp - text && echo same; }

for program; do
  echo "== $program"
  "try_$program"
  echo "status $?"
done
