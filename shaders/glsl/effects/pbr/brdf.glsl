// glTF's BRDF (glTF 2.0, appendix B), and a sky. All vectors are unit length.

#include <frame.glsl>

const float PI = 3.14159265;

// What a surface reflects head on. That of a non-metal is 4% of every colour.
vec3 reflectance(vec3 albedo, float metallic) {
    return mix(vec3(0.04), albedo, metallic);
}

// `a2` is α², which is roughness⁴.
vec3 brdf(vec3 albedo, float metallic, float a2, vec3 n, vec3 l, vec3 v) {
    vec3 h = unit(l + v);
    float nl = abs(dot(n, l));
    float nv = abs(dot(n, v));
    float nh = max(dot(n, h), 0.0);

    // The share of microfacets that face along H (Trowbridge and Reitz, 1975).
    float spread = nh * nh * (a2 - 1.0) + 1.0;
    float distribution = a2 / (PI * spread * spread);
    // The share of those that both the light and the eye can see, over 4 N·L N·V (Smith, 1967).
    float visibility = 1.0 / ((nl + sqrt(a2 + (1.0 - a2) * nl * nl)) * (nv + sqrt(a2 + (1.0 - a2) * nv * nv)));
    // Everything is a mirror at a grazing angle (Schlick, 1994).
    float grazing = safe_pow(1.0 - abs(dot(v, h)), 5.0);

    vec3 diffuse = (1.0 - metallic) * (1.0 - mix(0.04, 1.0, grazing)) * albedo / PI;
    return diffuse + mix(reflectance(albedo, metallic), vec3(1.0), grazing) * distribution * visibility;
}

// Bright above and dark below. `blur` widens the horizon, as a rough surface sees it.
vec3 sky(vec3 direction, float blur) {
    float width = 0.05 + 1.5 * blur;
    return mix(vec3(0.3, 0.27, 0.24), vec3(0.9, 0.97, 1.1), smoothstep(-width, width, direction.y));
}

// Not an integral of the BRDF, only a guess that is good enough to keep metals from going black.
vec3 sky_light(vec3 albedo, float metallic, float roughness, vec3 n, vec3 v) {
    float grazing = safe_pow(1.0 - abs(dot(n, v)), 5.0) * (1.0 - roughness);
    vec3 mirrored = mix(reflectance(albedo, metallic), vec3(1.0), grazing);
    return (1.0 - metallic) * (1.0 - mirrored) * albedo * sky(n, 1.0) + mirrored * sky(reflect(-v, n), roughness * roughness);
}
