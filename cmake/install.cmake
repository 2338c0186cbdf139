# Installs the core for find_package(quantail), which gives the target quantail::core.
include(GNUInstallDirs)
set(config_folder "${CMAKE_INSTALL_LIBDIR}/cmake/quantail")
set_target_properties(quantail_core PROPERTIES EXPORT_NAME core)
install(TARGETS quantail_core EXPORT quantail INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(EXPORT quantail NAMESPACE quantail:: FILE quantail-targets.cmake DESTINATION "${config_folder}")
install(FILES cmake/quantail-config.cmake DESTINATION "${config_folder}")
install(DIRECTORY cpp/quantail DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}" FILES_MATCHING PATTERN "*.hpp")
