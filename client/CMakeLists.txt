find_library(CSV_LIBRARY csv REQUIRED)
find_package(pugixml REQUIRED)
pkg_check_modules(ZIP REQUIRED IMPORTED_TARGET libzip)
partita_library(partita_files
  FOLDERS files
  PUBLIC partita_base
  PRIVATE ${CSV_LIBRARY} pugixml::pugixml PkgConfig::ZIP)
partita_library(partita_worlds FOLDERS simulate/worlds PUBLIC partita_base)
partita_share_precompiled(partita_base partita_files partita_worlds)

partita_library(partita_client SOURCES partita/client.cc
  PUBLIC partita_proto absl::statusor absl::str_format)
target_include_directories(partita_client PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(partita_client partita_proto PROPERTIES POSITION_INDEPENDENT_CODE ON)

find_package(CLI11 REQUIRED)
pkg_check_modules(HTTPLIB REQUIRED IMPORTED_TARGET cpp-httplib)
file(GLOB command_sources CONFIGURE_DEPENDS cli/*.cc report/*.cc simulate/*.cc)
add_executable(partita ${command_sources})
target_compile_definitions(partita PRIVATE PARTITA_VERSION="${PROJECT_VERSION}")
target_compile_options(partita PRIVATE -O1)  # It mostly waits for the server.
target_link_libraries(partita PRIVATE partita_client partita_files partita_worlds CLI11::CLI11
  PkgConfig::HTTPLIB)
set_source_files_properties(cli/parser.cc PROPERTIES COMPILE_OPTIONS -O0 SKIP_PRECOMPILE_HEADERS ON)
partita_precompile(partita <partita/v1/matching_service.pb.h>)
partita_unity(partita_files partita)
