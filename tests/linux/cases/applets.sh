# busybox's file and text tools.
mkdir /tmp/applets; /bin/busybox --install -s /tmp/applets; PATH=/tmp/applets

set -e
mkdir -p tree/a/b 'tree/with space'
seq 1 3000 | awk '{ print ($1 * 7919) % 1009, "line", $1 }' >tree/a/numbers
echo 'déjà vu' >'tree/with space/été'
ln -s a/numbers tree/soft; ln tree/a/numbers tree/a/b/hard; chmod 600 tree/a/numbers
touch -d '2001-02-03 04:05:06' tree/a/numbers
tar -czf tree.tgz tree; mkdir /tmp/out; tar -xzf tree.tgz -C /tmp/out
diff -r tree /tmp/out/tree
find /tmp/out -type f -o -type l | sort
stat -c '%a %h %s %Y' /tmp/out/tree/a/b/hard; readlink /tmp/out/tree/soft
sort -n -k1,1 -k3,3 tree/soft | sed -n 's/line/#/; 1,3p; $p'
awk '{ sum += $1 / 3 } END { printf "%.4f\n", sum }' tree/soft
gzip -9 <tree/soft | gunzip | sha256sum
sed -i 's/vu/lu/' 'tree/with space/été'; grep -r lu tree
dd if=/dev/zero bs=1k count=3 seek=2 of=holes 2>/dev/null; wc -c <holes
find tree -name 'h*' -print0 | xargs -0 md5sum
mv /tmp/out/tree moved; rm -r tree; ls moved
set +e
rmdir moved; cat moved/none; touch /usr/new; mkdir moved/soft/x
