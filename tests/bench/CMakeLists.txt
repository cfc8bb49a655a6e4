partita_library(partita_bench_harness SOURCES harness.cc PUBLIC partita_test_support)

foreach(name solver_bench learning_bench tastes_bench)
  add_executable(${name} ${name}.cc)
  target_link_libraries(${name} PRIVATE partita_bench_harness)
endforeach()
