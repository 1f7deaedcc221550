# Saves in the background, and starts a second server from what was saved.
set -e
cd /tmp
client() { redis-cli -s /tmp/redis.sock "$@"; }
start() {
  : >redis.log
  redis-server --port 0 --unixsocket /tmp/redis.sock --save '' >>redis.log &
  until grep -qi "ready to accept" redis.log; do
    kill -0 $! || { cat redis.log; exit 1; }
    sleep 0.2
  done
}
start
client set fruit pear
client bgsave
until grep -q 'Background saving \(terminated\|error\)' redis.log; do sleep 0.2; done
client set fruit plum
client shutdown nosave
wait
start
client get fruit
client shutdown nosave
wait
