find_package(benchmark REQUIRED)

partita_library(partita_bench_harness SOURCES harness.cc PUBLIC partita_test_support)

foreach(name learning_bench server_bench solver_bench speed_bench tastes_bench worlds_bench)
  add_executable(${name} ${name}.cc)
  target_compile_options(${name} PRIVATE -O1)
  target_link_libraries(${name} PRIVATE partita_bench_harness)
endforeach()
target_link_libraries(speed_bench PRIVATE benchmark::benchmark)
target_link_libraries(server_bench PRIVATE partita_client absl::synchronization)
target_compile_definitions(server_bench PRIVATE PARTITA_SERVER="$<TARGET_FILE:partita-server>")
add_dependencies(server_bench partita-server)
