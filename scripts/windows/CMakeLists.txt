# Builds the shaderc in $SOURCE for Windows. Precompiled headers halve the time that SPIRV-Tools takes.
cmake_minimum_required(VERSION 3.16)
project(shaderc-for-windows)
add_subdirectory(${SOURCE} source)
target_precompile_headers(SPIRV-Tools-opt PRIVATE ${SOURCE}/spirv-tools/source/opt/pass.h)
target_precompile_headers(SPIRV-Tools-static PRIVATE ${SOURCE}/spirv-tools/source/val/validation_state.h)
