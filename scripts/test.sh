#!/usr/bin/env bash
# ./dev test
set -euo pipefail
# shellcheck source=scripts/common.sh
source scripts/common.sh

run_ctest() { ctest --output-on-failure --no-tests=error --parallel "$(nproc)" --test-dir "$@"; }

stage_unit() {
  build all
  run_ctest build
}

# run_e2e PYTEST_ARGUMENT...
run_e2e() {
  need chromium chromium-driver chromium-sandbox dpkg-dev file fonts-dejavu-core nginx-light openssl \
    python3-grpcio python3-openpyxl python3-protobuf python3-pytest python3-selenium
  need_npm examples/node
  generate_python
  /usr/bin/python3 -m pytest -q -p no:cacheprovider tests/e2e "$@"
}

# CI kills the server fewer times.
stage_e2e() {
  build partita partita-server
  [[ -n ${CI:-} ]] || local -x PARTITA_TEST_KILLS=${PARTITA_TEST_KILLS:-50}
  run_e2e
}

# The package is built from the ordinary binaries, so its test has nothing to add here.
stage_asan() {
  local -x LSAN_OPTIONS=suppressions=$PWD/tests/support/leaks.supp:print_suppressions=0
  build_in build-asan address,undefined all
  run_ctest build-asan
  PARTITA_TEST_BUILD=build-asan run_e2e -k 'not the_package'
}

# ThreadSanitizer cannot cope with the address randomisation of some kernels.
stage_tsan() {
  local prefix=()
  build_in build-tsan thread session_test
  if setarch -R true 2>/dev/null; then prefix=(setarch -R); fi
  "${prefix[@]}" build-tsan/bin/session_test --gtest_brief=1 --gtest_filter='*Concurrency*'
}

need postgresql
start_postgres
(($# > 0)) || set -- unit e2e asan tsan
for stage in "$@"; do
  "stage_$stage"
done
