find_package(SQLite3 REQUIRED)
find_package(PostgreSQL REQUIRED)
find_package(nlohmann_json REQUIRED)

partita_library(partita_store
  SOURCES store/database.cc store/observed.cc store/postgres.cc store/schema.cc store/session_tables.cc
          store/sql_store.cc store/sqlite.cc store/turnstile.cc
  PUBLIC partita_base
  PRIVATE SQLite::SQLite3 PostgreSQL::PostgreSQL)

partita_library(partita_session
  SOURCES session/analysis.cc session/analyst.cc session/archive.cc session/background.cc
          session/cache.cc session/codec.cc session/draft.cc session/enrolment.cc session/image.cc
          session/ledger.cc session/limits.cc session/live_session.cc session/pools.cc
          session/roster.cc session/rounds.cc session/serving.cc session/sessions.cc
          session/sessions_read.cc session/standing.cc
  PUBLIC partita_learn partita_store absl::btree
  PRIVATE nlohmann_json::nlohmann_json)

if(PARTITA_SANITIZE)
  return()
endif()

find_package(OpenSSL REQUIRED)
find_package(spdlog REQUIRED)
find_package(CLI11 REQUIRED)
find_library(PROMETHEUS_CORE prometheus-cpp-core REQUIRED)
find_library(PROMETHEUS_PULL prometheus-cpp-pull REQUIRED)
find_library(GRPC_REFLECTION grpc++_reflection REQUIRED)

partita_library(partita_log SOURCES log.cc PUBLIC partita_base PRIVATE spdlog::spdlog)

partita_library(partita_rpc
  SOURCES rpc/admin_handlers.cc rpc/convert_archive.cc rpc/crypto.cc rpc/errors.cc rpc/from_proto.cc
          rpc/gate.cc rpc/keyring.cc rpc/matching_handlers.cc rpc/metrics.cc rpc/quotas.cc
          rpc/requests.cc rpc/services.cc rpc/solver_desk.cc rpc/solver_handlers.cc rpc/to_proto.cc
  PUBLIC partita_session partita_proto partita_log absl::node_hash_map
  PRIVATE OpenSSL::Crypto ${PROMETHEUS_PULL} ${PROMETHEUS_CORE})

add_executable(partita-server listener.cc main.cc options.cc safety.cc)
target_compile_definitions(partita-server PRIVATE PARTITA_VERSION="${PROJECT_VERSION}")
target_link_libraries(partita-server
  PRIVATE partita_rpc CLI11::CLI11 OpenSSL::SSL absl::synchronization ${GRPC_REFLECTION})
set_source_files_properties(options.cc PROPERTIES COMPILE_OPTIONS -O0)
