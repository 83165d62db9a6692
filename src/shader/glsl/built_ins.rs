//! What other programs declare for a shader: OpenGL's fixed pipeline, Shadertoy and three.js. Each is
//! declared here as the user might have, and is then bound like any other input.
//!
//! The compiler reserves `gl_`, so those names are written `GL_`.

use crate::shader::description::Stage;

const MATRICES: [&str; 3] = ["GL_ModelViewMatrix", "GL_ProjectionMatrix", "GL_ModelViewProjectionMatrix"];

/// The structure's declaration, then a uniform of it, or an array whose other elements are all `dark`.
fn structure(name: &str, members: &str, first: &str, dark: Option<&str>) -> String {
    const LIGHTS: usize = 8;
    let ty = format!("{name}_t");
    let declared = format!("struct {ty} {{ {members} }};");
    match dark {
        None => format!("{declared} uniform {ty} {name} = {ty}({first});"),
        Some(dark) => format!(
            "{declared} uniform {ty} {name}[{LIGHTS}] = {ty}[]({ty}({first}){});",
            format!(", {ty}({dark})").repeat(LIGHTS - 1)
        ),
    }
}

/// The defaults are OpenGL's own, but for the material, which is white and has `phong`'s highlight.
pub fn fixed_pipeline(name: &str, stage: Stage) -> Option<String> {
    const BLACK: &str = "vec4(0, 0, 0, 1)";
    let is_vertex = stage == Stage::Vertex;
    let varying = if is_vertex { "out" } else { "in" };
    Some(match name {
        "GL_Vertex" | "GL_Color" if is_vertex => format!("in vec4 {name};"),
        "GL_Normal" if is_vertex => "in vec3 GL_Normal;".to_owned(),
        _ if is_vertex && name.starts_with("GL_MultiTexCoord") => format!("in vec4 {name};"),
        "GL_FrontColor" => format!("{varying} vec4 {name};"),
        _ if name.starts_with("GL_TexCoord_") => format!("{varying} vec4 {name};"),
        "GL_FogFragCoord" => format!("{varying} float {name};"),
        "GL_BackColor" | "GL_SecondaryColor" | "GL_FrontSecondaryColor" | "GL_BackSecondaryColor" | "GL_ClipVertex" => {
            format!("vec4 {name};")
        }
        "GL_FragColor" if !is_vertex => "layout(location = 0) out vec4 GL_FragColor;".to_owned(),
        _ if let Some(index) = name.strip_prefix("GL_FragData_") => {
            format!("layout(location = {index}) out vec4 {name};")
        }
        "GL_NormalMatrix" => "uniform mat3 GL_NormalMatrix;".to_owned(),
        _ if MATRICES.iter().any(|matrix| name.starts_with(matrix)) => format!("uniform mat4 {name};"),
        "GL_TextureMatrix" => "const mat4 GL_TextureMatrix[2] = mat4[](mat4(1), mat4(1));".to_owned(),
        "GL_MaxLights" => "const int GL_MaxLights = 8;".to_owned(),
        "GL_FragCoordSize" => "uniform vec2 GL_FragCoordSize;".to_owned(),
        "GL_LightSource" => {
            let members = "vec4 ambient, diffuse, specular, position, halfVector; vec3 spotDirection; \
                float spotExponent, spotCutoff, spotCosCutoff, constantAttenuation, linearAttenuation, quadraticAttenuation;";
            let light = |color: &str| {
                format!(
                    "{BLACK}, {color}, {color}, vec4(0, 0, 1, 0), vec4(0, 0, 1, 0), vec3(0, 0, -1), 0., 180., -1., 1., 0., 0."
                )
            };
            structure(name, members, &light("vec4(1)"), Some(&light(BLACK)))
        }
        "GL_FrontMaterial" | "GL_BackMaterial" => structure(
            name,
            "vec4 emission, ambient, diffuse, specular; float shininess;",
            &format!("{BLACK}, vec4(1), vec4(1), vec4(1), 48."),
            None,
        ),
        "GL_FrontLightProduct" | "GL_BackLightProduct" => structure(
            name,
            "vec4 ambient, diffuse, specular;",
            &format!("{BLACK}, vec4(1), vec4(1)"),
            Some(&[BLACK; 3].join(", ")),
        ),
        "GL_LightModel" => structure(name, "vec4 ambient;", "vec4(.2, .2, .2, 1)", None),
        "GL_FrontLightModelProduct" | "GL_BackLightModelProduct" => {
            structure(name, "vec4 sceneColor;", "vec4(.2, .2, .2, 1)", None)
        }
        "GL_Fog" => {
            structure(name, "vec4 color; float density, start, end, scale;", "vec4(0), 0., 0., 1e6, 1e-6", None)
        }
        "GL_DepthRange" => structure(name, "float near, far, diff;", "0., 1., 1.", None),
        _ => return None,
    })
}

/// `cubes` are the channels that are taken to be cube maps.
pub fn shadertoy(name: &str, cubes: &[String]) -> Option<String> {
    let ty = match name {
        "iResolution" => "vec3",
        "iTime" | "iGlobalTime" | "iTimeDelta" | "iFrameRate" => "float",
        "iFrame" => "int",
        "iMouse" | "iDate" => "vec4",
        "iChannelResolution" => "vec3[4]",
        "iChannelTime" => "float[4]",
        "iSampleRate" => return Some("const float iSampleRate = 44100.;".to_owned()),
        _ if cubes.iter().any(|cube| cube == name) => "samplerCube",
        _ if CHANNELS.contains(&name) => "sampler2D",
        _ => return None,
    };
    Some(format!("uniform {ty} {name};"))
}

pub const CHANNELS: [&str; 4] = ["iChannel0", "iChannel1", "iChannel2", "iChannel3"];

pub fn three_js(name: &str, stage: Stage) -> Option<String> {
    let declared = match name {
        "position" | "normal" | "color" if stage == Stage::Vertex => "in vec3",
        "uv" | "uv1" | "uv2" if stage == Stage::Vertex => "in vec2",
        "tangent" if stage == Stage::Vertex => "in vec4",
        "modelMatrix" | "modelViewMatrix" | "viewMatrix" | "projectionMatrix" => "uniform mat4",
        "normalMatrix" => "uniform mat3",
        "cameraPosition" => "uniform vec3",
        "isOrthographic" => "uniform bool",
        _ => return None,
    };
    Some(format!("{declared} {name};"))
}
