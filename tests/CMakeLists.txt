find_package(GTest REQUIRED)

partita_library(partita_test_support FOLDERS support
  PUBLIC partita_learn partita_worlds)

# One binary and one CTest entry. Tests are built without optimisation, which halves their compile time.
function(partita_test name)
  cmake_parse_arguments(ARG "" "" "FOLDERS;LIBRARIES" ${ARGN})
  list(TRANSFORM ARG_FOLDERS APPEND /*.cc)
  file(GLOB sources CONFIGURE_DEPENDS ${ARG_FOLDERS})
  add_executable(${name} ${sources})
  target_compile_options(${name} PRIVATE -O0 -Wno-sign-compare)
  target_link_libraries(${name} PRIVATE ${ARG_LIBRARIES} GTest::gmock GTest::gtest_main)
  add_test(NAME ${name} COMMAND ${name})
  if(name STREQUAL solve_test)
    partita_precompile(${name} <gmock/gmock.h>)
  else()
    partita_share_precompiled(solve_test ${name})
  endif()
endfunction()

partita_test(solve_test FOLDERS core/problem core/solve LIBRARIES partita_test_support)
partita_test(learn_test FOLDERS core/learn LIBRARIES partita_test_support)
partita_test(store_test FOLDERS server/store LIBRARIES partita_store)
partita_test(session_test FOLDERS server/session LIBRARIES partita_session partita_test_support)
pkg_check_modules(ZIP REQUIRED IMPORTED_TARGET libzip)
partita_test(files_test FOLDERS client LIBRARIES partita_files PkgConfig::ZIP)
set_tests_properties(files_test PROPERTIES WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})

if(NOT PARTITA_SANITIZE)
  add_subdirectory(bench)
endif()

# The example is built against the package by a test; here it is built so that lint sees it.
if(NOT PARTITA_SANITIZE)
  add_library(example OBJECT ${PROJECT_SOURCE_DIR}/examples/cpp/backend.cc)
  target_link_libraries(example PRIVATE partita_client)
endif()
