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
endfunction()

partita_test(solve_test
  SOURCES core/problem/problem_test.cc core/solve/methods_test.cc core/solve/solve_test.cc
  LIBRARIES partita_solve partita_test_support)

partita_test(learn_test
  SOURCES core/learn/learn_order_test.cc core/learn/low_rank_test.cc core/learn/score_model_test.cc
  LIBRARIES partita_test_support)

if(NOT PARTITA_SANITIZE)
  add_subdirectory(bench)
endif()
