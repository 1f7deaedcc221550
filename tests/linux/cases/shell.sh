# Pipelines, subshells, redirections, traps and jobs.
mkdir /tmp/applets; /bin/busybox --install -s /tmp/applets; PATH=/tmp/applets

echo one two three | tr ' ' '\n' | sort -r | head -n 2
(cd /tmp && x=inner && echo "$x in $(pwd)"); echo "${x:-unset} in $(pwd)"
echo "$(echo "$(echo nested)")" | { read -r word; echo "read $word"; }
cat <<END | wc -l
here
document
END
exec 3>descriptor; echo first >&3; echo second >>descriptor; exec 3>&-; cat <descriptor
false | true; echo "pipeline $?"
(exit 7); echo "subshell $?"
missing-program 2>/dev/null; echo "missing $?"
./descriptor 2>/dev/null; echo "not executable $?"
printf '#!/bin/sh -e\necho "script $0 $*"\n' >script; chmod +x script; ./script a 'b c'
yes | head -n 1

trap 'echo caught USR1' USR1; kill -USR1 $$; trap - USR1
(trap 'echo leaving' EXIT; exit 3); echo "trap $?"
mkfifo /tmp/ready
(trap 'echo terminated; exit 9' TERM; echo >/tmp/ready; while :; do :; done) &
read -r _ </tmp/ready; kill $!; wait $!; echo "handled $?"

sleep 100 & sleeper=$!
kill -STOP $sleeper; kill -CONT $sleeper; kill -KILL $sleeper
wait $sleeper 2>/dev/null; echo "killed $?"
for n in 1 2 3; do (exit $n) & eval "job$n=$!"; done
for job in $job3 $job1 $job2; do wait "$job"; echo "job $?"; done
umask 027; : >/tmp/masked; stat -c %a /tmp/masked
exit 42
