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

if(PARTITA_SANITIZE)
  return()
endif()

find_package(OpenSSL REQUIRED)
find_package(spdlog REQUIRED)
find_package(CLI11 REQUIRED)
find_library(PROMETHEUS_CORE prometheus-cpp-core REQUIRED)
find_library(PROMETHEUS_PULL prometheus-cpp-pull REQUIRED)
find_library(GRPC_REFLECTION grpc++_reflection REQUIRED)


partita_library(partita_rpc
  FOLDERS admission auth rpc telemetry
  PUBLIC partita_session partita_proto absl::node_hash_map
  PRIVATE spdlog::spdlog OpenSSL::Crypto ${PROMETHEUS_PULL} ${PROMETHEUS_CORE})

add_executable(partita-server listener.cc main.cc options.cc option_checks.cc)
target_compile_definitions(partita-server PRIVATE PARTITA_VERSION="${PROJECT_VERSION}")
target_link_libraries(partita-server
  PRIVATE partita_rpc CLI11::CLI11 OpenSSL::SSL absl::synchronization ${GRPC_REFLECTION})
set_source_files_properties(options.cc PROPERTIES COMPILE_OPTIONS -O0 SKIP_PRECOMPILE_HEADERS ON)
partita_precompile(partita_rpc <partita/v1/matching_service.pb.h>)
