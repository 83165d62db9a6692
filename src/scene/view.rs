//! How a scene is looked at.

use serde::{Deserialize, Serialize};

use crate::error::{ErrorKind, Result, usage_error};
use crate::flags::{FOV, FRAMES, LIGHT_DIR, MSAA, ORTHO, SIZE};
use crate::limits;
use crate::texture::TextureFormat;

/// The one light.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Light {
    /// The direction toward a distant light.
    Direction([f64; 3]),
    /// A point light with no falloff.
    Position([f64; 3]),
}

/// What only a window has. Places are in pixels from the bottom left.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Input {
    pub frame: u32,
    pub pointer: [f32; 2],
    /// Where the last drag came to, and where it began. That is negated once the button is up.
    pub drag: [f32; 4],
}

/// The image, the camera and the light. Space is right-handed with Y up, in the model's own units.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct View {
    /// Width and height in pixels.
    pub size: [u32; 2],
    /// Samples per pixel.
    pub msaa: u32,
    /// Where the camera stands. By default it frames the model.
    pub eye: Option<[f64; 3]>,
    /// What the camera looks at. By default the model's centre.
    pub target: Option<[f64; 3]>,
    /// Degrees around and above the target, from `eye` or else from +Z. With neither: 25 and 20.
    pub orbit: Option<[f64; 2]>,
    /// Degrees that the camera leans to its left.
    pub roll: f64,
    /// The vertical field of view in degrees.
    pub fov: f64,
    /// Makes the view orthographic, and this high.
    pub ortho: Option<f64>,
    /// The light.
    pub light: Light,
    /// The light is given in view space, and moves with the camera.
    pub light_in_view_space: bool,
    /// An sRGB colour in 0..1, or `None` for a transparent background.
    pub background: Option<[f64; 3]>,
    /// The clock of animated effects, in seconds.
    pub time: f64,
    /// Degrees that the model has turned on a turntable, under a camera and light that stay put.
    pub turn: f64,
    /// Decode colours from sRGB, light in linear light and encode the result.
    pub srgb: bool,
    /// Lays a line along each normal over the effect.
    pub normal_lines: bool,
    /// How textures are kept on the GPU.
    pub texture_format: TextureFormat,
    /// Frames 0 to this less 1 are run, a sixtieth of a second apart, and the last is drawn. By default 1, or 60 where a
    /// pass reads an earlier frame.
    pub frames: Option<u32>,
    /// `size` is this many times that of the final image.
    #[serde(skip)]
    pub(crate) supersampling: u32,
    #[serde(skip)]
    pub(crate) input: Input,
}

impl Default for View {
    fn default() -> Self {
        Self {
            size: [1280, 720],
            msaa: 4,
            eye: None,
            target: None,
            orbit: None,
            roll: 0.0,
            fov: 40.0,
            ortho: None,
            light: Light::Direction([0.4, 0.7, 0.6]),
            light_in_view_space: false,
            background: Some([0.16, 0.17, 0.2]),
            time: 0.0,
            turn: 0.0,
            srgb: true,
            normal_lines: false,
            texture_format: TextureFormat::File,
            frames: None,
            supersampling: 1,
            input: Input::default(),
        }
    }
}

/// `WxH` or `W,H`.
pub fn parse_size(text: &str) -> Result<[u32; 2]> {
    let sides = text
        .split_once(['x', 'X', '×', ','])
        .and_then(|(width, height)| Some([width.trim().parse().ok()?, height.trim().parse().ok()?]));
    sides.ok_or_else(|| usage_error!("'{text}' is not a size; write WIDTHxHEIGHT, as in 1280x720"))
}

impl View {
    pub(crate) fn check(&self) -> Result<()> {
        let (Light::Direction(light) | Light::Position(light)) = self.light;
        let triples = [self.eye, self.target, self.background, Some(light)].into_iter().flatten().flatten();
        let mut numbers = triples.chain(self.orbit.into_iter().flatten()).chain([self.time, self.turn, self.roll]);
        let faults = [
            (self.size.contains(&0), format!("{SIZE} needs at least one pixel each way")),
            (self.frames == Some(0), format!("{FRAMES} must be at least 1")),
            (!self.msaa.is_power_of_two() || self.msaa > 64, format!("{MSAA} takes 1, 2, 4, 8, 16, 32 or 64")),
            (!(0.01..=179.0).contains(&self.fov), format!("{FOV} must be from 0.01 to 179 degrees")),
            (
                self.ortho.is_some_and(|height| !(height > 0.0 && height.is_finite())),
                format!("{ORTHO} must be a height above 0"),
            ),
            (self.light == Light::Direction([0.0; 3]), format!("{LIGHT_DIR} 0,0,0 points nowhere; give a direction")),
            (
                numbers.any(|number| !number.is_finite()),
                "the camera, the light and the time must be finite numbers".to_owned(),
            ),
        ];
        if let Some((_, fault)) = faults.iter().find(|(found, _)| *found) {
            return Err(usage_error!("{fault}"));
        }
        let side = self.size[0].max(self.size[1]);
        limits::IMAGE_SIDE
            .check(side)
            .and(limits::EARLIER_FRAMES.check(self.frames.unwrap_or(1)))
            .map_err(|error| error.with_kind(ErrorKind::UsageError))
    }
}
