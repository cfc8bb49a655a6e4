find_package(GTest REQUIRED)

partita_library(partita_test_support SOURCES support/brute_force.cc support/world.cc
  PUBLIC partita_learn)

# One binary and one CTest entry. Tests are built without optimisation, which halves their compile time.
function(partita_test name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LIBRARIES" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  target_compile_options(${name} PRIVATE -O0 -Wno-sign-compare)
  target_link_libraries(${name} PRIVATE ${ARG_LIBRARIES} GTest::gmock GTest::gtest_main)
  add_test(NAME ${name} COMMAND ${name})
  if(name STREQUAL solve_test)
    partita_precompile(${name} <gmock/gmock.h>)
  else()
    partita_share_precompiled(solve_test ${name})
  endif()
endfunction()

partita_test(solve_test
  SOURCES core/problem/problem_test.cc core/solve/methods_test.cc core/solve/solve_test.cc
  LIBRARIES partita_solve partita_test_support)

partita_test(learn_test
  SOURCES core/learn/learn_order_test.cc core/learn/low_rank_test.cc core/learn/online_test.cc
          core/learn/score_model_test.cc
  LIBRARIES partita_test_support)

partita_test(store_test SOURCES server/store/contract_test.cc LIBRARIES partita_store)

partita_test(session_test
  SOURCES server/session/concurrency_test.cc server/session/rules_test.cc
  LIBRARIES partita_session)

partita_test(files_test SOURCES client/files_test.cc client/fuzz_target.cc LIBRARIES partita_files)

if(NOT PARTITA_SANITIZE)
  add_subdirectory(bench)
endif()

# The example is built against the package by a test; here it is built so that lint sees it.
if(NOT PARTITA_SANITIZE)
  add_library(example OBJECT ${PROJECT_SOURCE_DIR}/examples/cpp/pairs.cc)
  target_link_libraries(example PRIVATE partita_client)
endif()
