//! The forms of shader that normlab does not run. Naming one says more than the compiler's first error would.

use super::source::Text;

struct Form {
    /// Any of these in the text gives it away.
    marks: &'static [&'static str],
    name: &'static str,
    remedy: &'static str,
}

const PLAIN_GLSL: &str = "declare its inputs as uniforms, and give it a main function";

const FORMS: [Form; 12] = [
    Form {
        marks: &["ISFVSN", "isf_FragNormCoord", "IMG_NORM_PIXEL", "IMG_THIS_PIXEL", "\"INPUTS\""],
        name: "an ISF (Interactive Shader Format) shader",
        remedy: PLAIN_GLSL,
    },
    Form { marks: &["getFromColor", "getToColor"], name: "a gl-transitions shader", remedy: PLAIN_GLSL },
    Form { marks: &["shader_type "], name: "a Godot shader", remedy: PLAIN_GLSL },
    Form {
        marks: &["SubShader", "CGPROGRAM", "HLSLPROGRAM", "UnityCG.cginc"],
        name: "a Unity ShaderLab shader",
        remedy: "give the HLSL alone, with what it includes",
    },
    Form {
        marks: &["/Engine/P", "FMaterialPixelParameters"],
        name: "an Unreal shader",
        remedy: "give the HLSL alone, with what it includes",
    },
    Form {
        marks: &["ReShade.fxh", "ReShade::"],
        name: "a ReShade effect",
        remedy: "give its pixel shader as plain HLSL",
    },
    Form {
        marks: &["metal_stdlib", "namespace metal"],
        name: "a Metal shader",
        remedy: "give it as GLSL, HLSL, Slang or WGSL",
    },
    Form { marks: &["TDOutputSwizzle", "sTD2DInputs"], name: "a TouchDesigner shader", remedy: PLAIN_GLSL },
    Form { marks: &["vec4 effect(", "love_ScreenSize"], name: "a LÖVE shader", remedy: PLAIN_GLSL },
    Form {
        marks: &["$input ", "bgfx_shader.sh"],
        name: "a bgfx shader",
        remedy: "give the SPIR-V or the GLSL that bgfx's compiler makes of it",
    },
    Form {
        marks: &["#import bevy", "#define_import_path"],
        name: "a Bevy shader",
        remedy: "give it with its imports pasted in",
    },
    Form {
        marks: &["GL_EXT_ray_tracing", "GL_EXT_mesh_shader", "TraceRay(", "SetMeshOutputCounts"],
        name: "a ray tracing or mesh shader",
        remedy: "give a fragment or a compute shader",
    },
];

/// Ask it only of a text that has failed to compile, since a comment can hold any mark.
pub fn refusal(text: &Text) -> Option<String> {
    let found = FORMS.iter().find(|form| form.marks.iter().any(|mark| text.source.content.contains(mark)))?;
    Some(format!("{}: this is {}, which normlab does not run; {}", text.source.resolved_name, found.name, found.remedy))
}
