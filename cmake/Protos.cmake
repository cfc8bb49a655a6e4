# The API's generated code, as the library partita_proto.

find_package(Protobuf REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(GRPC REQUIRED IMPORTED_TARGET grpc++)
find_program(GRPC_CPP_PLUGIN grpc_cpp_plugin REQUIRED)

set(PARTITA_GENERATED ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${PARTITA_GENERATED})

# Sets `sources` to the C++ files generated from FILES, which are named from ROOT and without their
# ending. SERVICES generates the gRPC code, and MESSAGES the rest.
function(partita_generate sources)
  cmake_parse_arguments(ARG "MESSAGES;SERVICES" "ROOT" "FILES" ${ARGN})
  set(kind .pb)
  set(flags --cpp_out=${PARTITA_GENERATED})
  if(ARG_SERVICES)
    set(kind .grpc.pb)
    set(flags --grpc_out=${PARTITA_GENERATED} --plugin=protoc-gen-grpc=${GRPC_CPP_PLUGIN})
  endif()
  set(all)
  foreach(file ${ARG_FILES})
    set(outputs ${PARTITA_GENERATED}/${file}${kind}.cc ${PARTITA_GENERATED}/${file}${kind}.h)
    add_custom_command(OUTPUT ${outputs}
      COMMAND protobuf::protoc -I${ARG_ROOT} ${flags} ${ARG_ROOT}/${file}.proto
      DEPENDS ${ARG_ROOT}/${file}.proto)
    list(APPEND all ${outputs})
  endforeach()
  set(${sources} ${all} PARENT_SCOPE)
endfunction()

set(services partita/v1/admin_service partita/v1/matching_service partita/v1/solver_service)
partita_generate(messages MESSAGES ROOT ${PROJECT_SOURCE_DIR}/proto
  FILES ${services} partita/v1/archive partita/v1/grouping partita/v1/session)
partita_generate(stubs SERVICES ROOT ${PROJECT_SOURCE_DIR}/proto FILES ${services})
partita_generate(details MESSAGES ROOT ${PROJECT_SOURCE_DIR} FILES base/error_details)
find_path(GRPC_PROTOS grpc/health/v1/health.proto PATHS /usr/share/grpc-proto REQUIRED)
partita_generate(standard MESSAGES ROOT ${GRPC_PROTOS}
  FILES grpc/health/v1/health grpc/reflection/v1alpha/reflection)
add_custom_target(partita_generated DEPENDS ${messages} ${stubs} ${details} ${standard})
add_library(partita_proto STATIC ${messages} ${stubs} ${details})
target_include_directories(partita_proto SYSTEM PUBLIC $<BUILD_INTERFACE:${PARTITA_GENERATED}>)
target_link_libraries(partita_proto PUBLIC protobuf::libprotobuf PkgConfig::GRPC)
add_dependencies(partita_proto partita_generated)
target_compile_options(partita_proto PRIVATE -O1)

# The messages of gRPC's health and reflection services, which only the server has.
add_library(partita_standard_proto STATIC ${standard})
target_link_libraries(partita_standard_proto PUBLIC partita_proto)
target_compile_options(partita_standard_proto PRIVATE -O0)
