#version 450

#include "shapes.glsl"
#include <surface_main.glsl>
