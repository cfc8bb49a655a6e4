# shellcheck shell=bash
# What ./dev and its scripts share. Source it from the project's root.

# A developer's own settings must not reach the servers started here.
for variable in "${!PARTITA_@}"; do
  [[ $variable == PARTITA_TEST_* ]] || unset "$variable"
done

scratch=$(mktemp -d)
chmod 755 "$scratch"
exit_steps=("rm -rf '$scratch'")
at_exit() { exit_steps=("$1" "${exit_steps[@]}"); }
run_exit_steps() {
  local step
  for step in "${exit_steps[@]}"; do eval "$step" || true; done
}
trap run_exit_steps EXIT

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Installs those of the Debian packages that are missing.
need() {
  local package missing=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  echo "Installing: ${missing[*]}" >&2
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
}

need_build() {
  local packages
  mapfile -t packages <scripts/build-packages.txt
  need "${packages[@]}" ccache libbenchmark-dev libgmock-dev libgtest-dev
}

# Installs the npm packages of a folder.
need_npm() {
  command -v npm >/dev/null || need ca-certificates nodejs npm
  [[ $1/node_modules -nt $1/package-lock.json ]] || (cd "$1" && npm ci --loglevel=error --no-audit --no-fund --ignore-scripts)
}

# build_in FOLDER SANITIZERS TARGET...
build_in() {
  need_build
  export CCACHE_BASEDIR=$PWD
  [[ -f $1/build.ninja ]] ||
    cmake -S . -B "$1" -G Ninja -DPARTITA_WERROR=ON -DPARTITA_SANITIZE="$2" --log-level=WARNING >/dev/null
  cmake --build "$1" --parallel "$(nproc)" --target "${@:3}"
}

build() { build_in build "" "$@"; }

# The API for Python, in build/python.
generate_python() {
  mkdir -p build/python
  protoc -Iproto --python_out=build/python --grpc_out=build/python \
    --plugin=protoc-gen-grpc="$(command -v grpc_python_plugin)" proto/partita/v1/*.proto
}

start_postgres() {
  mkdir "$scratch/postgres"
  PARTITA_TEST_POSTGRES=$(tests/support/postgres.sh start "$scratch/postgres")
  export PARTITA_TEST_POSTGRES
  at_exit "tests/support/postgres.sh stop '$scratch/postgres'"
}

# Retries a command for up to half a minute.
wait_for() {
  local _
  for _ in {1..30}; do
    "$@" &>/dev/null && return
    sleep 1
  done
  "$@"
}

sources() { git ls-files --cached --others --exclude-standard "$@"; }
