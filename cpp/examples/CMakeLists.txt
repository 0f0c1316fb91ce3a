# A project of its own, which uses the installed package.
cmake_minimum_required(VERSION 3.21...4.1)
project(kresample_examples LANGUAGES CXX)

find_package(kresample 0.2 REQUIRED)

add_executable(shear_galaxy shear_galaxy.cpp)
target_link_libraries(shear_galaxy PRIVATE kresample::compiled)
