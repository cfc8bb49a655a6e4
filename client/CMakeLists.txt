find_library(CSV_LIBRARY csv REQUIRED)
partita_library(partita_files
  SOURCES files/csv.cc files/decode.cc files/inputs.cc files/sheet.cc files/values.cc
  PUBLIC partita_base
  PRIVATE ${CSV_LIBRARY})

if(PARTITA_SANITIZE)
  return()
endif()

partita_library(partita_client SOURCES partita/client.cc
  PUBLIC partita_proto absl::statusor absl::str_format)
target_include_directories(partita_client PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(partita_client partita_proto PROPERTIES POSITION_INDEPENDENT_CODE ON)

find_package(CLI11 REQUIRED)
add_executable(partita
  cli/admin_commands.cc cli/archive_commands.cc cli/command.cc cli/context.cc
  cli/feedback_command.cc
  cli/grouping_commands.cc cli/main.cc cli/output.cc cli/parser.cc cli/roster_commands.cc
  cli/round_commands.cc cli/session_commands.cc cli/shared.cc cli/whole_file.cc
  report/chart.cc report/report_command.cc
  simulate/fixed_roster.cc simulate/simulate_command.cc simulate/traffic.cc simulate/truth.cc)
target_compile_definitions(partita PRIVATE PARTITA_VERSION="${PROJECT_VERSION}")
target_compile_options(partita PRIVATE -O1)  # It mostly waits for the server.
target_link_libraries(partita PRIVATE partita_client partita_files CLI11::CLI11)
set_source_files_properties(cli/parser.cc PROPERTIES COMPILE_OPTIONS -O0)
