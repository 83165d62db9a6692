//! Writes the vertex shader for a fragment shader that has none.

use super::names::{self, Varying};
use super::ports::{Field, Port};
use crate::error::{Result, failure};
use crate::shader::description::Orientation;

#[derive(Clone, Copy)]
pub struct Style {
    pub orientation: Orientation,
    pub is_fullscreen: bool,
    /// An unknown name counts by its location, as in `standard.vert`.
    pub by_location: bool,
    /// Positions stay in the unit sphere's space, as `standard.vert` has them.
    pub in_unit_sphere: bool,
    /// A plain normal or position is in view space, as the light is.
    pub in_view: bool,
}

pub fn meaning(port: &Port, field: &Field, style: Style) -> Option<Varying> {
    let by_location =
        || Varying::STANDARD.get(port.location? as usize).copied().filter(|_| style.by_location && !port.is_block);
    let found = names::varying(&field.name).or_else(|| names::varying(port.semantic.as_ref()?)).or_else(by_location)?;
    Some(match found {
        Varying::Normal if style.in_view => Varying::NormalInView,
        Varying::Position if style.in_view => Varying::PositionInView,
        Varying::TowardEye if style.in_view => Varying::TowardEyeInView,
        _ => found,
    })
}

pub fn describe(varying: Varying) -> &'static str {
    match varying {
        Varying::Normal => "the normal, in world space",
        Varying::Position => "the position, in world space",
        Varying::Uv => "the UV",
        Varying::Color => "the vertex colour",
        Varying::Tangent => "the tangent, in world space",
        Varying::NormalUv => "the normal map's UV",
        Varying::Bitangent => "the bitangent, in world space",
        Varying::TangentFrame => "the matrix from tangent to world space",
        Varying::TowardEye => "the way to the eye, in world space",
        Varying::TowardLight => "the way to the light, in world space",
        Varying::NormalInView => "the normal, in view space",
        Varying::PositionInView => "the position, in view space",
        Varying::TowardEyeInView => "the way to the eye, in view space",
    }
}

/// A `vec4`, or the frame's `mat3`. The optimiser drops whatever no varying needs.
fn expression(varying: Varying, style: Style) -> Option<&'static str> {
    Some(match varying {
        Varying::Uv | Varying::NormalUv if style.is_fullscreen => "vec4(uv, 0, 1)",
        Varying::Color if style.is_fullscreen => "vec4(1)",
        _ if style.is_fullscreen => return None,
        Varying::Position if style.in_unit_sphere => "vec4(position, 1)",
        Varying::Position => "vec4(GL_Bounds.xyz + GL_Bounds.w * position, 1)",
        Varying::Normal => "vec4(normal, 0)",
        Varying::Uv => "vec4(in_uv, 0, 1)",
        Varying::NormalUv => "vec4(in_normal_uv, 0, 1)",
        Varying::Color => "in_color",
        Varying::Tangent => "tangent",
        Varying::Bitangent => "vec4(bitangent, 0)",
        Varying::TangentFrame => "mat3(tangent.xyz, bitangent, normal)",
        Varying::TowardEye => "vec4(toward_eye(position) * GL_Bounds.w, 0)",
        Varying::TowardLight => "vec4(toward_light(position) * (POINT_LIGHT ? GL_Bounds.w : 1.0), 0)",
        Varying::NormalInView => "frame.view * vec4(normal, 0)",
        Varying::PositionInView => "vec4(in_view, 1)",
        Varying::TowardEyeInView => "vec4(-in_view, 0)",
    })
}

/// Its outputs are at the locations of these `inputs`.
pub fn source(inputs: &[Port], style: Style) -> Result<String> {
    let (mut outputs, mut assignments) = (String::new(), String::new());
    for (index, port) in inputs.iter().enumerate() {
        let mut members = String::new();
        for (number, field) in port.fields.iter().enumerate() {
            let found = meaning(port, field, style);
            let fits = |ty: &&String| ty.starts_with("mat") == (found == Some(Varying::TangentFrame));
            let (Some(value), Some(ty)) =
                (found.and_then(|found| expression(found, style)), field.ty.as_ref().filter(fits))
            else {
                return Err(failure!(
                    "no stage supplies the input '{}' at location {}; give its vertex shader with :vertex=FILE, or a name that normlab knows",
                    field.name,
                    port.location.unwrap_or(0)
                ));
            };
            members += &format!("{ty} v{index}_{number};");
            assignments += &format!("v{index}_{number} = {ty}({value});\n");
        }
        let declared = if port.is_block { format!("Block{index} {{ {members} }};") } else { members };
        outputs += &format!("layout(location = {}) out {declared}\n", port.location.unwrap_or(0));
    }
    let Orientation { forward_depth, reads_bottom_up, draws_bottom_up, .. } = style.orientation;
    let (declarations, start) = if style.is_fullscreen {
        let up = if reads_bottom_up && !draws_bottom_up { "uv.y = 1.0 - uv.y;" } else { "" };
        (
            "",
            format!(
                "vec2 uv = vec2(gl_VertexIndex & 2, (gl_VertexIndex & 1) * 2);\ngl_Position = vec4(uv * 2.0 - 1.0, 0.5, 1.0); {up}"
            ),
        )
    } else {
        let depth = if forward_depth { "gl_Position.z = gl_Position.w - gl_Position.z;" } else { "" };
        let turn = if draws_bottom_up { "gl_Position.y = -gl_Position.y;" } else { "" };
        let start = format!(
            "vec3 position = world_position(in_position), normal = world_normal(in_normal);
            vec4 tangent = world_tangent(in_tangent);
            vec3 bitangent = cross(normal, tangent.xyz) * tangent.w, in_view = (frame.view * vec4(position, 1)).xyz * GL_Bounds.w;
            gl_Position = clip_position(position); {depth} {turn}"
        );
        ("#include <vertex.glsl>\nlayout(set = 1, binding = 0) uniform Bounds { vec4 GL_Bounds; };", start)
    };
    Ok(format!("#version 450\n{declarations}\n{outputs}void main() {{\n{start}\n{assignments}}}\n"))
}
