# Checks the link options that the package gives for each of MSVC's runtimes. It links nothing, so
# it runs without MSVC, on a package of empty files.
cmake_minimum_required(VERSION 3.21)
project(Runtimes LANGUAGES C)

file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/built")
foreach(name hitchless_capi.dll hitchless_capi.lib hitchless_capi.dll.lib)
  file(TOUCH "${PROJECT_BINARY_DIR}/built/${name}")
endforeach()
execute_process(COMMAND_ERROR_IS_FATAL ANY WORKING_DIRECTORY "${PROJECT_BINARY_DIR}"
  COMMAND "${CMAKE_COMMAND}" -S "${PROJECT_SOURCE_DIR}/../../.." -B package
    "-DHITCHLESS_LIBRARY_DIR=${PROJECT_BINARY_DIR}/built" "-DHITCHLESS_MT_LIBRARY_DIR=${PROJECT_BINARY_DIR}/built")
execute_process(COMMAND_ERROR_IS_FATAL ANY WORKING_DIRECTORY "${PROJECT_BINARY_DIR}"
  COMMAND "${CMAKE_COMMAND}" --install package --prefix prefix)
set(MINGW OFF)
find_package(Hitchless REQUIRED PATHS "${PROJECT_BINARY_DIR}/prefix" NO_DEFAULT_PATH)

function(expect library runtime option)
  string(MAKE_C_IDENTIFIER "${library}_${runtime}" name)
  add_executable(${name} EXCLUDE_FROM_ALL ../c99.c)
  set_target_properties(${name} PROPERTIES MSVC_RUNTIME_LIBRARY "${runtime}")
  target_link_libraries(${name} PRIVATE Hitchless::${library})
  add_custom_target(check_${name} ALL VERBATIM COMMAND "${CMAKE_COMMAND}" -E
    "$<IF:$<STREQUAL:$<TARGET_PROPERTY:${name},LINK_OPTIONS>,${option}>,true,false>")
endfunction()

# This is built as Debug.
expect(static "" LINKER:/NODEFAULTLIB:msvcrt)
expect(static MultiThreadedDLL "")
expect(static MultiThreadedDebugDLL LINKER:/NODEFAULTLIB:msvcrt)
expect(static_mt MultiThreaded "")
expect(static_mt "MultiThreaded$<$<CONFIG:Debug>:Debug>" LINKER:/NODEFAULTLIB:libcmt)
expect(shared MultiThreadedDebug "")
