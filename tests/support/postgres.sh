#!/usr/bin/env bash
# A throwaway PostgreSQL cluster in an empty folder, reachable only by a socket there.
#   postgres.sh start FOLDER   makes it if need be, and prints its URL
#   postgres.sh stop FOLDER    stops it as a crash would
#   postgres.sh follow FOLDER PRIMARY   makes it a standby of the cluster in PRIMARY
set -euo pipefail

folder=$2
bin=$(find /usr/lib/postgresql -maxdepth 2 -name bin | sort -V | tail -n 1)

# PostgreSQL will not run as root.
run() {
  if ((EUID == 0)); then
    chown postgres "$folder"
    (cd / && runuser -u postgres -- "$bin/$1" "${@:2}")
  else
    "$bin/$1" "${@:2}"
  fi >/dev/null
}

case $1 in
  start)
    [[ -d $folder/data ]] || run initdb --no-sync -A trust -U partita -E UTF8 --locale=C -D "$folder/data"
    run pg_ctl -D "$folder/data" -l "$folder/log" -w -o "-k $folder -c listen_addresses=''" start
    echo "postgresql:///postgres?host=$folder&user=partita"
    ;;
  follow) run pg_basebackup -h "$3" -U partita -D "$folder/data" -R --checkpoint=fast --no-sync ;;
  stop) run pg_ctl -D "$folder/data" -m immediate -w stop ;;
  *) exit 2 ;;
esac
