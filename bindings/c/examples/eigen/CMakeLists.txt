# Builds the example against an installed spgsolve: cmake -B build -DCMAKE_PREFIX_PATH=PREFIX
cmake_minimum_required(VERSION 3.15)
project(membrane CXX)

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(spgsolve REQUIRED)

add_executable(membrane membrane.cpp)
target_link_libraries(membrane PRIVATE Eigen3::Eigen spgsolve::spgsolve)
