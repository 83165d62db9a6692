#ifndef OUTPUT_GLSL
#define OUTPUT_GLSL

// Writes a material's colour in a pass with blend = "weighted". Such a pass is compiled twice:
// as it is for opaque surfaces, and with WEIGHTED_BLEND for translucent ones.

#include <frame.glsl>
#include <material.glsl>

layout(location = 0) out vec4 out_color;
#ifdef WEIGHTED_BLEND
layout(location = 1) out vec4 out_weight;
#endif

// `opacity` fades the whole surface, and plays no part in the alpha test.
void write_color(vec4 color, float opacity) {
    if (ALPHA_MASK && color.a < material.alpha_cutoff) {
        discard;
    }
#ifdef WEIGHTED_BLEND
    // Weighted blended order-independent transparency (McGuire and Bavoil, 2013). Blending sums
    // the weighted colours and the weights, and multiplies up what shows through. Neither sums
    // nor products depend on order. The weights stay well inside a 16-bit float.
    float alpha = clamp(material.alpha_cutoff < 0.0 ? color.a * opacity : opacity, 0.0, 1.0);
    float nearness = clamp(gl_FragCoord.z * frame.nearness.x + frame.nearness.y, 0.0, 1.0);
    float weight = alpha * (0.5 + 30.0 * nearness * nearness * nearness);
    out_color = vec4(min(color.rgb, 1.0) * weight, alpha);
    out_weight = vec4(weight);
#else
    out_color = vec4(color.rgb, 1.0);
#endif
}

#endif
