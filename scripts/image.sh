#!/usr/bin/env bash
# ./dev image: builds the image "partita", runs it, and plays a session against it.
# It uses Docker if an engine answers, and otherwise buildah, which needs no registry.
set -euo pipefail
# shellcheck source=scripts/common.sh
source scripts/common.sh

# Runs in the container, beside the server and as its user.
# shellcheck disable=SC2016
play='set -e
  test "$(id -u)" != 0
  for try in $(seq 30); do partita health --server "$PARTITA_HEALTH_LISTEN" && break; done
  partita simulate --session image --server 127.0.0.1:50551
  test -s /data/partita.db'
settings=(--env PARTITA_LISTEN=127.0.0.1:50551 --env PARTITA_HEALTH_LISTEN=127.0.0.1:50552)

with_docker() {
  docker build --tag partita .
  container=$(docker run --detach "${settings[@]}" partita)
  at_exit "docker rm --force --volumes $container >/dev/null"
  docker exec "$container" sh -c "$play"
  docker stop "$container" >/dev/null
  [[ $(docker inspect --format '{{.State.ExitCode}}' "$container") == 0 ]]
}

buildah() { as_root env BUILDAH_ISOLATION=chroot STORAGE_DRIVER=vfs buildah "$@"; }

# A minimal Debian, from the mirror that this machine's apt uses.
make_base() {
  local mirror base
  as_root apt-get update -qq
  # shellcheck disable=SC2016
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Codename: bookworm' | sed -n 1p)
  at_exit "as_root rm -rf '$scratch/root'"
  as_root debootstrap --variant=minbase bookworm "$scratch/root" "$mirror" >/dev/null
  base=$(buildah from scratch)
  buildah add --quiet "$base" "$scratch/root" /
  buildah commit --quiet --rm "$base" partita-base
}

with_buildah() {
  need buildah debootstrap
  buildah inspect --type image localhost/partita-base &>/dev/null || make_base
  buildah bud --format docker --pull-never --build-arg BASE=localhost/partita-base --tag partita .
  container=$(buildah from --pull-never localhost/partita)
  at_exit "buildah rm $container >/dev/null"
  buildah run "${settings[@]}" "$container" -- sh -c "partita-server & trap 'kill \$!; wait \$!' EXIT; $play"
}

if docker info &>/dev/null; then with_docker; else with_buildah; fi
echo "The image partita was built, and served a session."
