cmake_minimum_required(VERSION 3.25)
project(Partita VERSION 1.1.0 LANGUAGES C CXX
        DESCRIPTION "Learns who gets along from feedback on groups, and forms the best groups")

option(PARTITA_TESTS "Build the tests" ON)
option(PARTITA_WERROR "Treat warnings as errors" OFF)
option(PARTITA_UNITY "Compile the sources of a folder together, where that saves time" ON)
set(PARTITA_SANITIZE "" CACHE STRING "Sanitizers, as for -fsanitize")

include(GNUInstallDirs)
include(cmake/Toolchain.cmake)
include(cmake/BuildSpeed.cmake)

find_package(Threads REQUIRED)
find_package(absl REQUIRED)

include(cmake/Protos.cmake)
add_subdirectory(base)
add_subdirectory(core)
add_subdirectory(server)
add_subdirectory(client)
include(cmake/Package.cmake)
if(PARTITA_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
