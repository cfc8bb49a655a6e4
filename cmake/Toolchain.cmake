# Compiler settings for every target.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

find_program(CCACHE ccache)
if(CCACHE)
  # ccache needs these settings to cache files that use a precompiled header.
  set(CMAKE_CXX_COMPILER_LAUNCHER
      env CCACHE_SLOPPINESS=pch_defines,time_macros,include_file_mtime,include_file_ctime
      CCACHE_INODECACHE=1 CCACHE_DEPEND=1 ${CCACHE})
endif()

# Designated initialisers leave fields at their defaults on purpose. Without fused multiply-adds,
# a seed gives the same groups on every processor.
add_compile_options(-Wall -Wextra -Wno-missing-field-initializers -ffp-contract=off
                    -ffile-prefix-map=${PROJECT_SOURCE_DIR}/=)
add_compile_definitions(
  # Eigen otherwise blocks products by the processor's cache sizes, which changes their rounding.
  EIGEN_NO_CPUID)
if(PARTITA_WERROR)
  add_compile_options(-Werror)
endif()
if(PARTITA_SANITIZE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -g1 -D_GLIBCXX_ASSERTIONS")
  add_compile_options(-fsanitize=${PARTITA_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${PARTITA_SANITIZE})
endif()

# A static library of the SOURCES, and of every source under the FOLDERS but those in EXCEPT. All
# includes are written from the project's root.
function(partita_library name)
  cmake_parse_arguments(ARG "" "" "SOURCES;FOLDERS;EXCEPT;PUBLIC;PRIVATE" ${ARGN})
  foreach(folder ${ARG_FOLDERS})
    file(GLOB_RECURSE found CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} ${folder}/*.cc)
    list(APPEND ARG_SOURCES ${found})
  endforeach()
  list(REMOVE_ITEM ARG_SOURCES ${ARG_EXCEPT} "")
  add_library(${name} STATIC ${ARG_SOURCES})
  target_include_directories(${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
  target_link_libraries(${name} PUBLIC ${ARG_PUBLIC} PRIVATE ${ARG_PRIVATE})
endfunction()
