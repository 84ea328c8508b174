cmake_minimum_required(VERSION 3.21)
project(Triangle LANGUAGES CXX)

find_package(Hitchless 0.1 REQUIRED)

add_executable(triangle main.cpp)
target_compile_features(triangle PRIVATE cxx_std_17)
target_link_libraries(triangle PRIVATE Hitchless::static d3d12 d3dcompiler)
# The job system's threads run the driver's compiler, which needs a deep stack.
if(MINGW)
  target_link_options(triangle PRIVATE -municode -static -Wl,--stack,8388608)
else()
  target_link_options(triangle PRIVATE /STACK:8388608)
endif()

find_program(HITCHLESS_PROGRAM hitchless.exe HINTS "${Hitchless_DIR}/../../../bin" REQUIRED)
add_custom_command(OUTPUT triangle.bundle
  COMMAND ${CMAKE_CROSSCOMPILING_EMULATOR} "${HITCHLESS_PROGRAM}" build "${PROJECT_SOURCE_DIR}/pipelines.toml"
    --backend d3d12 --cache build-cache --bundle triangle.bundle
  DEPENDS pipelines.toml material.hlsl VERBATIM)
add_custom_target(triangle_bundle ALL DEPENDS triangle.bundle)
