find_package(SQLite3 REQUIRED)
find_package(PostgreSQL REQUIRED)
find_package(nlohmann_json REQUIRED)

partita_library(partita_store
  FOLDERS store
  PUBLIC partita_base
  PRIVATE SQLite::SQLite3 PostgreSQL::PostgreSQL)

partita_library(partita_session
  FOLDERS api session
  PUBLIC partita_learn partita_store absl::btree
  PRIVATE nlohmann_json::nlohmann_json)
partita_share_precompiled(partita_base partita_store partita_session)

find_package(OpenSSL REQUIRED)
find_package(ZLIB REQUIRED)
find_package(spdlog REQUIRED)
find_package(CLI11 REQUIRED)
find_library(PROMETHEUS_CORE prometheus-cpp-core REQUIRED)
find_library(PROMETHEUS_PULL prometheus-cpp-pull REQUIRED)

partita_library(partita_rpc
  FOLDERS admission auth rpc telemetry transport
  SOURCES readiness.cc server.cc
  PUBLIC partita_session partita_proto absl::node_hash_map
  PRIVATE partita_standard_proto spdlog::spdlog OpenSSL::SSL ZLIB::ZLIB
          ${PROMETHEUS_PULL} ${PROMETHEUS_CORE})
target_compile_definitions(partita_rpc PUBLIC PARTITA_VERSION="${PROJECT_VERSION}")
partita_precompile(partita_rpc <partita/v1/matching_service.pb.h>)
partita_unity(partita_store partita_session partita_rpc)

add_executable(partita-server main.cc options.cc option_checks.cc)
target_link_libraries(partita-server PRIVATE partita_rpc CLI11::CLI11 absl::synchronization)
set_source_files_properties(options.cc PROPERTIES COMPILE_OPTIONS -O0)
