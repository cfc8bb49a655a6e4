partita_library(partita_problem
  FOLDERS math problem
  PUBLIC partita_base)

# LEMON does not compile as C++20.
find_library(LEMON_LIBRARY lemon REQUIRED)
partita_library(partita_lemon SOURCES solve/exact/edmonds.cc solve/set_packing/min_cut.cc PRIVATE ${LEMON_LIBRARY})
set_target_properties(partita_lemon PROPERTIES CXX_STANDARD 17)
# LEMON copies its own uninitialised handles, which GCC sees once it inlines them here.
target_compile_options(partita_lemon PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)

# Only the libraries that are used are linked, and not Cbc's own command line.
find_path(COIN_HEADERS CbcModel.hpp PATH_SUFFIXES coin REQUIRED)
foreach(name Cbc Cgl OsiClp Clp Osi CoinUtils)
  find_library(COIN_${name} ${name} REQUIRED)
  list(APPEND COIN_LIBRARIES ${COIN_${name}})
endforeach()

partita_library(partita_solve
  FOLDERS solve EXCEPT solve/exact/edmonds.cc solve/set_packing/min_cut.cc
  PUBLIC partita_problem
  PRIVATE absl::node_hash_map partita_lemon ${COIN_LIBRARIES})
target_include_directories(partita_solve SYSTEM PRIVATE ${COIN_HEADERS})
set_source_files_properties(solve/local_search/swap_kernels.cc solve/local_search/swap_table.cc
  solve/local_search/swap_annealing.cc solve/local_search/swap_mask.cc
  PROPERTIES COMPILE_OPTIONS "-ftree-vectorize;-fopenmp-simd;-fno-trapping-math"
             SKIP_PRECOMPILE_HEADERS ON)

find_package(Eigen3 REQUIRED NO_MODULE)
partita_library(partita_learn
  FOLDERS learn
  PUBLIC partita_solve
  PRIVATE Eigen3::Eigen)

partita_share_precompiled(partita_base partita_problem partita_solve partita_learn)
partita_unity(partita_problem partita_learn)
