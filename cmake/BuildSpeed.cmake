# Precompiled headers and unity builds, which shorten a cold build.

# Only headers from outside the project, and the generated API, are precompiled.
set(PARTITA_STANDARD_HEADERS
  <algorithm> <cmath> <deque> <functional> <map> <memory> <mutex> <numeric> <optional> <span>
  <string> <thread> <vector> <absl/container/flat_hash_map.h> <absl/container/flat_hash_set.h>
  <absl/status/statusor.h> <absl/strings/str_cat.h> <absl/strings/str_format.h> <absl/time/time.h>)

# Gives `target` a precompiled header of its own: the standard headers and any further ones.
function(partita_precompile target)
  target_precompile_headers(${target} PRIVATE ${PARTITA_STANDARD_HEADERS} ${ARGN})
endfunction()

# Lets the targets, which must be compiled with the same flags as `owner`, use its header.
function(partita_share_precompiled owner)
  foreach(target ${ARGN})
    target_precompile_headers(${target} REUSE_FROM ${owner})
  endforeach()
endfunction()

# Compiles each folder of the targets as one file, so that the templates which its sources share are
# instantiated once. Two sources of such a folder cannot have private names in common.
function(partita_unity)
  foreach(target ${ARGN})
    set_target_properties(${target} PROPERTIES UNITY_BUILD ${PARTITA_UNITY} UNITY_BUILD_MODE GROUP)
    get_target_property(sources ${target} SOURCES)
    foreach(source ${sources})
      cmake_path(GET source PARENT_PATH folder)
      cmake_path(GET folder FILENAME folder)
      set_source_files_properties(${source} PROPERTIES UNITY_GROUP folder_${folder})
    endforeach()
  endforeach()
endfunction()
