cmake_minimum_required(VERSION 3.25)
project(Backend LANGUAGES C CXX)

find_package(Partita 1.0 REQUIRED)
add_executable(backend backend.cc)
target_link_libraries(backend PRIVATE Partita::client)
