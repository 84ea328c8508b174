cmake_minimum_required(VERSION 3.21)
project(Triangle LANGUAGES CXX)

find_package(Hitchless 0.1 REQUIRED)

add_executable(triangle main.cpp)
target_compile_features(triangle PRIVATE cxx_std_17)
target_link_libraries(triangle PRIVATE Hitchless::static d3d12 d3dcompiler)
if(MINGW)
  target_link_options(triangle PRIVATE -municode -static)
endif()
