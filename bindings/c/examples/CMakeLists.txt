# Builds the example against an installed spgsolve: cmake -B build -DCMAKE_PREFIX_PATH=PREFIX
cmake_minimum_required(VERSION 3.15)
project(string C)

find_package(spgsolve 0.1 REQUIRED)

add_executable(string_shared string.c)
target_link_libraries(string_shared PRIVATE spgsolve::spgsolve m)

add_executable(string_static string.c)
target_link_libraries(string_static PRIVATE spgsolve::static)
