# Installs the header, and the libraries that Cargo has built, as a CMake package.
cmake_minimum_required(VERSION 3.21)
project(Hitchless VERSION 0.1.0 LANGUAGES NONE)

set(HITCHLESS_LIBRARY_DIR "${PROJECT_SOURCE_DIR}/../../target/release"
    CACHE PATH "Where `cargo build -p hitchless-capi` left the libraries")
set(HITCHLESS_MT_LIBRARY_DIR "" CACHE PATH
    "For MSVC's /MT: where a build with `-C target-feature=+crt-static` left the libraries")
if(NOT EXISTS "${HITCHLESS_LIBRARY_DIR}/hitchless_capi.dll")
  message(FATAL_ERROR "There is no hitchless_capi.dll in ${HITCHLESS_LIBRARY_DIR}. Run "
    "`cargo build --release -p hitchless-capi` for Windows, or set HITCHLESS_LIBRARY_DIR.")
endif()

if(EXISTS "${HITCHLESS_LIBRARY_DIR}/hitchless_capi.lib")
  set(FOR_MINGW OFF)
  set(STATIC_LIBRARY hitchless_capi.lib)
  set(IMPORT_LIBRARY hitchless_capi.dll.lib)
else()
  set(FOR_MINGW ON)
  set(STATIC_LIBRARY libhitchless_capi.a)
  set(IMPORT_LIBRARY libhitchless_capi.dll.a)
endif()

include(CMakePackageConfigHelpers)
configure_package_config_file(cmake/HitchlessConfig.cmake.in HitchlessConfig.cmake
  INSTALL_DESTINATION lib/cmake/Hitchless)
write_basic_package_version_file(HitchlessConfigVersion.cmake
  COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)

install(FILES include/hitchless.h include/hitchless.hpp DESTINATION include)
install(FILES "${HITCHLESS_LIBRARY_DIR}/hitchless_capi.dll" DESTINATION bin)
install(FILES "${HITCHLESS_LIBRARY_DIR}/${STATIC_LIBRARY}" "${HITCHLESS_LIBRARY_DIR}/${IMPORT_LIBRARY}"
  DESTINATION lib)
install(FILES "${PROJECT_BINARY_DIR}/HitchlessConfig.cmake" "${PROJECT_BINARY_DIR}/HitchlessConfigVersion.cmake"
  DESTINATION lib/cmake/Hitchless)
install(PROGRAMS "${HITCHLESS_LIBRARY_DIR}/hitchless.exe" DESTINATION bin OPTIONAL)
if(HITCHLESS_MT_LIBRARY_DIR)
  install(FILES "${HITCHLESS_MT_LIBRARY_DIR}/hitchless_capi.lib" DESTINATION lib RENAME hitchless_capi_mt.lib)
endif()
