#!/usr/bin/env bash
# ./dev lint [COMMIT]
set -euo pipefail
# shellcheck source=scripts/common.sh
source scripts/common.sh

step() { echo "== $1"; }

need clang-format clang-tidy flake8 git mypy mypy-protobuf python3-typeshed python3-yaml shellcheck
command -v promtool >/dev/null || {
  # Unpacked rather than installed, since installing it would start a Prometheus server.
  if [[ ! -x build/prometheus/usr/bin/promtool ]]; then
    as_root apt-get update -qq
    (cd "$scratch" && apt-get download -qq prometheus)
    mkdir -p build
    dpkg-deb --extract "$scratch"/prometheus_*.deb build/prometheus
  fi
  PATH=$PATH:$PWD/build/prometheus/usr/bin
}

step "the compiler, with warnings as errors"
need_build
cmake -S . -B build -G Ninja -DPARTITA_WERROR=ON --log-level=WARNING >/dev/null
build all

step clang-format
sources '*.cc' '*.h' | xargs clang-format --dry-run --Werror

step "include cycles"
sources '*.cc' '*.h' | xargs /usr/bin/python3 scripts/include_cycles.py

step shellcheck
sources '*.sh' dev .ci/run | xargs shellcheck

step "flake8 and mypy"
sources '*.py' | xargs /usr/bin/python3 -m flake8 --max-line-length 100
generate_python
protoc -Iproto --mypy_out=quiet:build/python proto/partita/v1/*.proto
MYPYPATH=build/python /usr/bin/python3 -m mypy --cache-dir build/mypy examples/python scripts/*.py

step buf
need_npm scripts/buf
scripts/buf/node_modules/.bin/buf lint
if (($# > 0)); then
  mkdir "$scratch/before"
  git archive "$1" proto buf.yaml | tar -x -C "$scratch/before"
  scripts/buf/node_modules/.bin/buf breaking --against "$scratch/before"
fi

step "deployment files"
promtool check rules deploy/prometheus/alerts.yaml
promtool test rules deploy/prometheus/alerts_test.yaml
sources 'deploy/*.yaml' | xargs /usr/bin/python3 -c \
  'import sys, yaml; [list(yaml.safe_load_all(open(name))) for name in sys.argv[1:]]'

# It needs a command for each source, and cannot read the precompiled headers.
step clang-tidy
cmake -S . -B build-tidy -G Ninja -DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON -DPARTITA_UNITY=OFF \
  --log-level=WARNING >/dev/null
cmake --build build-tidy --target partita_generated >/dev/null
sources '*.cc' | xargs /usr/bin/python3 scripts/clang_tidy.py build-tidy \
  2> >(grep -v 'warnings\? generated' >&2)
