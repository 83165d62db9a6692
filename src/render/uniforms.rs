//! The bytes that shaders read. Three structures mirror `shaders/glsl/include`; a test compares
//! their offsets with the compiled shaders.

use bytemuck::{Pod, Zeroable};
use glam::{DAffine3, DMat3, Vec4};

use crate::color::srgb_to_linear;
use crate::scene::View;
use crate::scene::camera::Projection;
use crate::scene::material::{Alpha, Material};

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct FrameBlock {
    view_projection: [f32; 16],
    view: [f32; 16],
    eye: [f32; 4],
    light: [f32; 4],
    viewport: [f32; 2],
    time: f32,
    pixel: f32,
    nearness: [f32; 2],
    padding: [f32; 2],
}

impl FrameBlock {
    pub fn new(view: &View, projection: &Projection) -> Self {
        // Widths in pixels stay what they are in the final image.
        let supersampling = f64::from(view.supersampling);
        Self {
            view_projection: projection.view_projection.as_mat4().to_cols_array(),
            view: projection.view.as_mat4().to_cols_array(),
            eye: projection.eye.as_vec4().into(),
            light: projection.light.as_vec4().into(),
            viewport: view.size.map(|side| (f64::from(side) / supersampling) as f32),
            time: view.time as f32,
            pixel: (projection.pixel * supersampling) as f32,
            nearness: projection.nearness.map(|term| term as f32),
            padding: [0.0; 2],
        }
    }
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct MaterialBlock {
    color: [f32; 4],
    alpha_cutoff: f32,
    normal_scale: f32,
    metallic: f32,
    roughness: f32,
    emission: [f32; 3],
    occlusion_strength: f32,
}

impl MaterialBlock {
    pub fn color(material: &Material, srgb: bool) -> Vec4 {
        if srgb && material.encoded { decoded(material.color) } else { material.color }
    }

    pub fn new(material: &Material, srgb: bool) -> Self {
        Self {
            color: Self::color(material, srgb).into(),
            alpha_cutoff: match material.alpha {
                Alpha::Opaque => 0.0,
                Alpha::Mask(cutoff) => cutoff,
                Alpha::Blend => -1.0,
            },
            normal_scale: material.normal_scale,
            metallic: material.physical.metallic,
            roughness: material.physical.roughness,
            emission: material.physical.emission.into(),
            occlusion_strength: material.physical.occlusion_strength,
        }
    }
}

pub fn decoded(color: Vec4) -> Vec4 {
    color.truncate().map(srgb_to_linear).extend(color.w)
}

/// The attributes at `interface::INSTANCE_LOCATIONS`, in order.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct InstanceData {
    model_rows: [[f32; 4]; 3],
    normal_columns: [[f32; 4]; 3],
}

impl InstanceData {
    pub fn new(place: DAffine3) -> Self {
        let DMat3 { x_axis: x, y_axis: y, z_axis: z } = place.matrix3;
        let handedness: f64 = if place.matrix3.determinant() < 0.0 { -1.0 } else { 1.0 };
        // The cofactors are the inverse-transpose times the determinant. They exist even for a
        // matrix that flattens, and the shader normalises the size away.
        let cofactors = [y.cross(z), z.cross(x), x.cross(y)];
        let scale = handedness / cofactors.iter().fold(0.0, |most: f64, column| most.max(column.abs().max_element()));
        Self {
            model_rows: [0, 1, 2].map(|row| place.matrix3.row(row).extend(place.translation[row]).as_vec4().into()),
            normal_columns: cofactors.map(|column| (column * scale).extend(handedness).as_vec4().into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::effect::catalogue;
    use crate::shader::description::Resource;
    use crate::shader::interface;
    use std::mem::offset_of;

    macro_rules! offsets {
        ($block:ty: $($field:ident)*) => { vec![$((stringify!($field).to_owned(), offset_of!($block, $field))),*] };
    }

    #[test]
    fn the_mirrored_structures_match_the_compiled_shaders() {
        let program = &catalogue::built_in("phong").unwrap().passes[0].program;
        let reflected = |name: &str| match &program.bindings().find(|binding| binding.name == name).unwrap().resource {
            Resource::Block { members, .. } => {
                members.iter().map(|member| (member.name.clone(), member.offset as usize)).collect::<Vec<_>>()
            }
            _ => panic!("{name} is a block"),
        };
        assert_eq!(
            reflected("Frame"),
            offsets!(FrameBlock: view_projection view eye light viewport time pixel nearness)
        );
        assert_eq!(
            reflected("Material"),
            offsets!(MaterialBlock: color alpha_cutoff normal_scale metallic roughness emission occlusion_strength)
        );
        assert_eq!(
            [size_of::<FrameBlock>(), size_of::<MaterialBlock>()],
            [interface::FRAME_BYTES, interface::MATERIAL_BYTES].map(|n| n as usize)
        );

        let offset = |name: &str| {
            let input = program.attributes().iter().find(|input| input.name == name).unwrap();
            16 * (input.location - interface::INSTANCE_LOCATIONS.start) as usize
        };
        assert_eq!(
            [offset("in_model_x"), offset("in_normal_x")],
            [offset_of!(InstanceData, model_rows), offset_of!(InstanceData, normal_columns)]
        );
        assert_eq!(offset("in_normal_z") + 16, size_of::<InstanceData>());
    }
}
