cmake_minimum_required(VERSION 3.25)
project(Pairs LANGUAGES C CXX)

find_package(Partita 1.0 REQUIRED)
add_executable(pairs pairs.cc)
target_link_libraries(pairs PRIVATE Partita::client)
