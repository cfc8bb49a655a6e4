# `cmake --install` and the Debian package. The component "runtime" is the two programs alone.

include(CMakePackageConfigHelpers)

install(TARGETS partita partita-server RUNTIME COMPONENT runtime)

set_target_properties(partita_client PROPERTIES EXPORT_NAME client)
set_target_properties(partita_proto PROPERTIES EXPORT_NAME proto)
target_compile_features(partita_client INTERFACE cxx_std_17)
install(TARGETS partita_client partita_proto EXPORT PartitaTargets)
install(FILES client/partita/client.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/partita)
install(DIRECTORY proto/partita ${PARTITA_GENERATED}/partita DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}
        FILES_MATCHING PATTERN "*.proto" PATTERN "*.h")

set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/Partita)
write_basic_package_version_file(PartitaConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT PartitaTargets NAMESPACE Partita:: DESTINATION ${config_folder})
install(FILES cmake/PartitaConfig.cmake ${PROJECT_BINARY_DIR}/PartitaConfigVersion.cmake
        DESTINATION ${config_folder})

install(FILES deploy/systemd/partita.service DESTINATION lib/systemd/system)
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/partita)
install(DIRECTORY deploy docs examples proto DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/partita
        PATTERN node_modules EXCLUDE PATTERN __pycache__ EXCLUDE)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME partita)
set(CPACK_PACKAGE_CONTACT "Partita maintainers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libabsl-dev, libgrpc++-dev, libprotobuf-dev, openssl, pkgconf")
include(CPack)
