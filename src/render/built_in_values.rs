//! Works out the numbers that normlab supplies to uniforms. It does so in 64 bits, in the model's own units.

use glam::{DAffine3, DMat4, DVec3, DVec4, Vec4};
use std::collections::BTreeMap;

use crate::scene::camera::{Projection, to_unit_sphere};
use crate::scene::motion::Pose;
use crate::scene::{Bounds, View};
use crate::shader::built_in_uniform::{BuiltInUniform, Space};
use crate::shader::description::ValueType;

/// What stands for "infinitely far", in the model's radii.
const DISTANT: f64 = 1000.0;
pub const FRAMES_A_SECOND: f64 = 60.0;

/// What one draw call draws.
#[derive(Clone, Copy)]
pub struct Subject {
    /// Its index in the scene.
    pub part: usize,
    pub place: DAffine3,
    pub color: Vec4,
}

#[derive(Clone, Default, PartialEq)]
pub struct Sizes {
    /// Of what the pass draws to.
    pub target: [u32; 2],
    /// By the name of each of its samplers.
    pub textures: BTreeMap<String, [u32; 2]>,
    /// In the first open array of its storage buffers.
    pub elements: u32,
}

pub struct BuiltInValues<'a> {
    pub view: &'a View,
    pub bounds: &'a Bounds,
    pub projection: &'a Projection,
    /// Of each part, if the model moves.
    pub poses: &'a [Pose],
}

impl BuiltInValues<'_> {
    /// The numbers of a value of this type, for a pass with these `sizes`. A matrix's come column by column.
    pub fn numbers(&self, built_in: &BuiltInUniform, ty: &ValueType, subject: &Subject, sizes: &Sizes) -> [f64; 16] {
        let Self { view, bounds, projection, .. } = self;
        let sized = |[width, height]: [u32; 2]| DVec4::new(width.into(), height.into(), 1.0, 1.0);
        let columns = |matrix: DMat4, transposed: bool| -> [f64; 16] {
            let matrix = if transposed { matrix.transpose() } else { matrix };
            let rows = if let ValueType::Matrix { rows, .. } = *ty { rows as usize } else { 4 };
            std::array::from_fn(|index| matrix.col((index / rows).min(3))[index % rows])
        };
        let vector: DVec4 = match built_in {
            &BuiltInUniform::Matrix { from, to, transposed } => {
                return columns(self.world_to(to, subject) * self.to_world(from, subject), transposed);
            }
            &BuiltInUniform::Joint { index, transposed } => {
                let joint = self.poses.get(subject.part).and_then(|pose| pose.joints.get(index));
                return columns(joint.copied().unwrap_or(DMat4::IDENTITY), transposed);
            }
            BuiltInUniform::Eye => self.point(projection.eye).extend(1.0),
            BuiltInUniform::LightPosition => self.point(projection.light).extend(1.0),
            BuiltInUniform::TowardLight => projection.light.truncate().normalize_or(DVec3::Z).extend(0.0),
            BuiltInUniform::AwayFromLight => (-projection.light.truncate().normalize_or(DVec3::Z)).extend(0.0),
            &BuiltInUniform::OneOfManyLights(index) => {
                // Each is a golden angle further round. They are near, since such lights often fall off with distance.
                let first = if projection.light.w == 0.0 {
                    2.0 * projection.light.truncate()
                } else {
                    projection.light.truncate()
                };
                self.point(first.rotate_y(2.4 * f64::from(index)).extend(1.0)).extend(1.0)
            }
            BuiltInUniform::LightInView => self.light_in_view(),
            BuiltInUniform::HalfVectorInView => {
                let toward = (projection.view * projection.light.with_w(0.0)).truncate().normalize_or(DVec3::Z);
                (toward + DVec3::Z).normalize_or(DVec3::Z).extend(0.0)
            }
            BuiltInUniform::MaterialColor => subject.color.as_dvec4(),
            BuiltInUniform::Bounds => bounds.center().extend(bounds.radius),
            BuiltInUniform::Resolution => sized(sizes.target),
            BuiltInUniform::TextureSize(name) => sized(sizes.textures.get(name).copied().unwrap_or(sizes.target)),
            BuiltInUniform::Elements => DVec4::splat(sizes.elements.into()),
            BuiltInUniform::Time => DVec4::splat(view.time),
            BuiltInUniform::TimeDelta => DVec4::splat(1.0 / FRAMES_A_SECOND),
            BuiltInUniform::FrameRate => DVec4::splat(FRAMES_A_SECOND),
            BuiltInUniform::FrameNumber => DVec4::splat(view.input.frame.into()),
            BuiltInUniform::Date => DVec4::W * view.time,
            BuiltInUniform::Pointer => DVec4::new(view.input.pointer[0].into(), view.input.pointer[1].into(), 0.0, 0.0),
            BuiltInUniform::Drag => Vec4::from(view.input.drag).as_dvec4(),
        };
        std::array::from_fn(|index| vector[index % 4])
    }

    /// From the unit sphere's space, where w = 0 marks a direction.
    fn point(&self, place: DVec4) -> DVec3 {
        self.bounds.center() + place.truncate() * self.bounds.radius * if place.w == 0.0 { DISTANT } else { 1.0 }
    }

    fn light_in_view(&self) -> DVec4 {
        let light = self.projection.view * self.projection.light;
        if light.w == 0.0 { light } else { (light.truncate() * self.bounds.radius).extend(1.0) }
    }

    fn to_world(&self, space: Space, subject: &Subject) -> DMat4 {
        if space == Space::Object { subject.place.into() } else { self.world_to(space, subject).inverse() }
    }

    fn world_to(&self, space: Space, subject: &Subject) -> DMat4 {
        let (to_unit, radius) = (DMat4::from(to_unit_sphere(self.bounds)), self.bounds.radius);
        // Under perspective, w is then the distance in the model's own units, as in any other program.
        let scale = if self.view.ortho.is_some() { 1.0 } else { radius };
        let reversed = self.projection.view_projection * to_unit * scale;
        let [x, y, z, w] = [0, 1, 2, 3].map(|row| reversed.row(row));
        match space {
            Space::Object => DMat4::from(subject.place).inverse(),
            Space::World => DMat4::IDENTITY,
            Space::View => DMat4::from_scale(DVec3::splat(radius)) * self.projection.view * to_unit,
            Space::OpenGlClip => DMat4::from_cols(x, -y, w - 2.0 * z, w).transpose(),
            Space::Direct3dClip => DMat4::from_cols(x, -y, w - z, w).transpose(),
            Space::VulkanClip => DMat4::from_cols(x, y, w - z, w).transpose(),
        }
    }
}
