# Uses the installed package as an engine would. `cargo xtask test` builds and runs this.
cmake_minimum_required(VERSION 3.21)
project(HitchlessTests LANGUAGES C CXX)
enable_testing()

find_package(Hitchless REQUIRED)
set(CMAKE_CXX_STANDARD 17)
if(MSVC)
  add_compile_options(/utf-8)
endif()
if(MINGW)
  # `= {sizeof options}` leaves the other members out on purpose.
  add_compile_options(-Wall -Wextra -Werror -Wno-missing-field-initializers)
  add_link_options(-static)
endif()
file(COPY "${Hitchless_DIR}/../../../bin/hitchless_capi.dll" DESTINATION .)

# The example, on the static library.
add_subdirectory(../../examples/triangle triangle)
add_test(NAME example_start COMMAND "${CMAKE_COMMAND}" -E rm -rf "cache é")
add_test(NAME example_first_run COMMAND triangle triangle/triangle.bundle "cache é")
add_test(NAME example_second_run COMMAND triangle triangle/triangle.bundle "cache é")
set(colors "ff0000 00ff00 0000ff[\r\n]+")
set_tests_properties(example_start PROPERTIES FIXTURES_SETUP no_cache)
set_tests_properties(example_first_run PROPERTIES FIXTURES_REQUIRED no_cache FIXTURES_SETUP cache
  PASS_REGULAR_EXPRESSION "warmed 0 of 0.*${colors}0 pipelines made while loading, [34] while playing, in [1-9][0-9]* jobs")
set_tests_properties(example_second_run PROPERTIES FIXTURES_REQUIRED cache
  PASS_REGULAR_EXPRESSION "\\[#+\\] warmed 4 of 4[\r\n]+frame 1: ${colors}4 pipelines made while loading, 0 while playing, in [1-9][0-9]* jobs")

# Each function, on the dynamic library.
add_executable(api main.cpp arguments.cpp bundles.cpp creation.cpp drawing.cpp events.cpp
  settings.cpp state_objects.cpp threads.cpp transparent.cpp warm_up.cpp wrapper.cpp)
set_target_properties(api PROPERTIES UNITY_BUILD ON)
target_include_directories(api PRIVATE ../../examples/triangle)
target_link_libraries(api PRIVATE Hitchless::shared d3d12 d3dcompiler)
add_test(NAME api COMMAND api)
file(GLOB shipped_shaders ../../../hitchless-d3d12/tests/d3d12/shaders/draw.*.dxbc)
file(COPY ../../../hitchless-d3d12/tests/d3d12/shaders/rays.dxil DESTINATION .)
file(COPY ../../../hitchless-fixtures/v2/without-shaders.seed ${shipped_shaders} DESTINATION .)
configure_file(../../../hitchless-fixtures/v1/pipelines.seed format-1.seed COPYONLY)

add_test(NAME msvc_runtimes COMMAND "${CMAKE_CTEST_COMMAND}"
  --build-and-test "${PROJECT_SOURCE_DIR}/runtimes" runtimes --build-generator "${CMAKE_GENERATOR}"
  --build-config Debug --build-options -DCMAKE_BUILD_TYPE=Debug -DCMAKE_SYSTEM_NAME=Windows
    "-DCMAKE_C_COMPILER=${CMAKE_C_COMPILER}")

add_executable(isolated WIN32 isolated_warm_up.cpp)
target_include_directories(isolated PRIVATE ../../examples/triangle)
target_link_libraries(isolated PRIVATE Hitchless::shared d3d12 d3dcompiler)
add_test(NAME isolated COMMAND isolated)

add_executable(c99 c99.c)
set_target_properties(c99 PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF NO_SYSTEM_FROM_IMPORTED ON)
target_compile_options(c99 PRIVATE $<$<C_COMPILER_ID:GNU>:-pedantic-errors -Wpadded>)
target_compile_definitions(c99 PRIVATE PACKAGE_VERSION="${Hitchless_VERSION}")
target_link_libraries(c99 PRIVATE Hitchless::shared)
add_test(NAME c99 COMMAND c99)

if(TARGET Hitchless::static_mt)
  add_executable(c99_mt c99.c)
  set_target_properties(c99_mt PROPERTIES MSVC_RUNTIME_LIBRARY "MultiThreaded$<$<CONFIG:Debug>:Debug>")
  target_compile_definitions(c99_mt PRIVATE PACKAGE_VERSION="${Hitchless_VERSION}")
  target_link_libraries(c99_mt PRIVATE Hitchless::static_mt)
  add_test(NAME c99_mt COMMAND c99_mt)
endif()

# The manual's C++ blocks are compiled, in order, as the body of one function.
set(manual "${PROJECT_SOURCE_DIR}/../../../../docs/c-api.md")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${manual}")
file(READ "${manual}" rest)
while(rest MATCHES "```cpp\r?\n([^`]*)```(.*)")
  string(APPEND BLOCKS "${CMAKE_MATCH_1}")
  set(rest "${CMAKE_MATCH_2}")
endwhile()
configure_file(manual.cpp.in manual.cpp @ONLY)
add_library(manual OBJECT "${PROJECT_BINARY_DIR}/manual.cpp")
target_link_libraries(manual PRIVATE Hitchless::shared)
