# Makes a cluster, starts the server, and uses it over a Unix socket. It must not run as root.
set -e
PATH=$(echo /usr/lib/postgresql/*/bin):$PATH
export PGDATA=/tmp/data PGHOST=/tmp PGDATABASE=postgres
cd /tmp
initdb --no-sync --locale=C.UTF-8 --auth=peer >initdb.log
pg_ctl start --silent --timeout=600 --log=server.log --options="-k /tmp -h '' -c jit=off"
psql -Atq -c 'create table item as select n from generate_series(1, 1000) n'
psql -Atq -c 'select current_user, sum(n) from item'
ipcs -m | grep -c postgres
pg_ctl stop --silent --timeout=600
ipcs -m | grep -c postgres || true
