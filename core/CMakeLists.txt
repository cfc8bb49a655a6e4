partita_library(partita_problem
  SOURCES problem/compatibility.cc problem/matrix.cc problem/objective.cc problem/packing.cc
          problem/pair_list.cc problem/parties.cc problem/problem.cc problem/scores.cc
          problem/shape.cc problem/vectors.cc
  PUBLIC partita_base)

# LEMON's matching does not compile as C++20.
find_library(LEMON_LIBRARY lemon REQUIRED)
partita_library(partita_edmonds SOURCES solve/edmonds.cc PRIVATE ${LEMON_LIBRARY})
set_target_properties(partita_edmonds PROPERTIES CXX_STANDARD 17)
# LEMON copies its own uninitialised handles, which GCC sees once it inlines them here.
target_compile_options(partita_edmonds PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)

partita_library(partita_solve
  SOURCES solve/bounds.cc solve/colouring.cc solve/cover.cc solve/exchange_annealing.cc
          solve/feasible.cc solve/layout.cc solve/pairs.cc solve/search.cc solve/seating.cc
          solve/solve.cc solve/sorted.cc solve/subsets.cc solve/swap_annealing.cc
          solve/swap_kernels.cc solve/swap_table.cc solve/task.cc solve/threshold.cc
          solve/transitive.cc
  PUBLIC partita_problem
  PRIVATE partita_edmonds)
set_source_files_properties(solve/swap_kernels.cc solve/swap_table.cc solve/swap_annealing.cc
  PROPERTIES COMPILE_OPTIONS "-ftree-vectorize;-fopenmp-simd;-fno-trapping-math")

find_package(Eigen3 REQUIRED NO_MODULE)
partita_library(partita_learn
  SOURCES learn/evidence.cc learn/history.cc learn/outlook.cc learn/rating_log.cc learn/record.cc
          learn/rehearsal.cc learn/running.cc learn/settings.cc learn/strategy.cc learn/totals.cc
          learn/models/blind_spot.cc learn/models/low_rank_model.cc learn/models/order_risk.cc
          learn/models/path_model.cc learn/models/score_fit.cc learn/models/score_model.cc
          learn/models/score_system.cc learn/models/taste_ensemble.cc learn/models/taste_fit.cc
          learn/models/taste_sampler.cc learn/strategies/earn.cc learn/strategies/explore.cc
          learn/strategies/learn_order.cc learn/strategies/learn_order_plan.cc
  PUBLIC partita_solve absl::inlined_vector
  PRIVATE Eigen3::Eigen)
# Matrix products are otherwise blocked by the processor's cache sizes, which changes their rounding.
target_compile_definitions(partita_learn PRIVATE EIGEN_NO_CPUID)
