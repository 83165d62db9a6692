//! The flags that `bench`, `render`, `view` and `explain` share.

use std::path::PathBuf;
use std::time::Duration;

use crate::color::parse_color;
use crate::effect::{Spec, catalogue};
use crate::error::{Result, usage_error};
use crate::gpu::DeviceOptions;
use crate::render::Renderer;
use crate::scene::{Light, SceneOptions, View, parse_size, shapes};
use crate::texture::TextureFormat;

#[derive(clap::Args)]
#[command(next_help_heading = "Scene")]
pub struct SceneArgs {
    /// The image's size [default: 1280x720]
    #[arg(long, value_name = "WxH", value_parser = parse_size)]
    pub size: Option<[u32; 2]>,
    /// Samples per pixel [default: 1 for bench and profile, else 4]
    #[arg(long, value_name = "N")]
    msaa: Option<u32>,
    /// Look through one of a glTF file's own cameras, which `inspect` lists
    #[arg(long, value_name = "NAME|INDEX", conflicts_with_all = ["eye", "target", "fov", "ortho"])]
    camera: Option<String>,
    /// Where the camera stands [default: it frames the model]
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = numbers::<3>)]
    eye: Option<[f64; 3]>,
    /// What the camera looks at [default: the model's centre]
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = numbers::<3>)]
    target: Option<[f64; 3]>,
    /// Degrees around and above the target, from --eye or else from +Z [default: 25,20]
    #[arg(long, value_name = "AZ,EL", allow_hyphen_values = true, value_parser = numbers::<2>)]
    orbit: Option<[f64; 2]>,
    /// Lean the camera to its left
    #[arg(long, value_name = "DEG", default_value_t = 0.0, allow_hyphen_values = true)]
    roll: f64,
    /// The vertical field of view
    #[arg(long, value_name = "DEG", default_value_t = View::default().fov, allow_hyphen_values = true)]
    fov: f64,
    /// An orthographic view this high
    #[arg(long, value_name = "HEIGHT", allow_hyphen_values = true)]
    ortho: Option<f64>,
    /// The model's up axis
    #[arg(long, value_name = "AXIS", default_value = "y", value_parser = ["y", "z"], ignore_case = true)]
    up: String,
    /// Scale the model; a negative value mirrors it
    #[arg(long, value_name = "S|X,Y,Z", allow_hyphen_values = true, value_parser = scale)]
    scale: Option<[f64; 3]>,
    /// Turn the model by degrees about X, Y and Z, in that order
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = numbers::<3>)]
    rotate: Option<[f64; 3]>,
    /// The direction toward the light [default: 0.4,0.7,0.6]
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = numbers::<3>, conflicts_with = "light_pos")]
    light_dir: Option<[f64; 3]>,
    /// A point light with no falloff
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = numbers::<3>)]
    light_pos: Option<[f64; 3]>,
    /// In view space, the light moves with the camera
    #[arg(long, value_name = "SPACE", default_value = "world", value_parser = ["world", "view"])]
    light_space: String,
    /// r,g,b in 0..1, #rrggbb, or transparent
    #[arg(long, value_name = "COLOR", allow_hyphen_values = true)]
    background: Option<String>,
    /// Replace the colour textures
    #[arg(long, value_name = "FILE")]
    albedo: Option<PathBuf>,
    /// Replace the normal maps
    #[arg(long, value_name = "FILE")]
    normal_map: Option<PathBuf>,
    /// The height for parallax, or none [default: the normal map's alpha, or else its integral]
    #[arg(long, value_name = "FILE")]
    height_map: Option<PathBuf>,
    /// Keep textures as their files have them, decode them, or compress them
    #[arg(long, value_name = "file|rgba8|bc", default_value = "file")]
    texture_format: TextureFormat,
    /// The normal map's green points down, as DirectX has it
    #[arg(long)]
    flip_green: bool,
    /// White is deep in the height map
    #[arg(long)]
    invert_height: bool,
    /// Recompute normals; edges sharper than this stay hard
    #[arg(long, value_name = "DEG", allow_hyphen_values = true)]
    smooth_angle: Option<f32>,
    /// The clock of animated effects
    #[arg(long, value_name = "SECONDS", default_value_t = 0.0, allow_hyphen_values = true)]
    time: f64,
    /// Pose a glTF file at --time by one of its animations, which `inspect` lists
    #[arg(long, value_name = "NAME|INDEX")]
    animation: Option<String>,
    /// Turn the model on the turntable, under a camera and light that stay put
    #[arg(long, value_name = "DEG", default_value_t = 0.0, allow_hyphen_values = true)]
    turn: f64,
    /// Use colours as they are and store the result as it is, with no sRGB conversion
    #[arg(long)]
    no_srgb: bool,
    /// Lay a line along each normal over the effect
    #[arg(long)]
    normal_lines: bool,
    /// Sort the mesh for the GPU's caches [default for bench and view]
    #[arg(long, overrides_with = "no_reorder")]
    reorder: bool,
    /// Keep the triangles in the order of the file
    #[arg(long)]
    no_reorder: bool,
    /// Draw a two-sided mesh's back faces even where it is closed, and they cannot be seen
    #[arg(long)]
    keep_back_faces: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Device")]
pub struct DeviceArgs {
    /// An index, or a part of a name, from `normlab devices`
    #[arg(long, value_name = "INDEX|NAME")]
    device: Option<String>,
    /// Turn on the validation layer, and fail on any message from it
    #[arg(long)]
    validate: bool,
    /// Give up when one frame, or the driver's compiler, takes longer than this
    #[arg(long, value_name = "SECONDS", default_value = "30", allow_hyphen_values = true, value_parser = seconds)]
    gpu_timeout: Duration,
}

fn numbers<const N: usize>(text: &str) -> Result<[f64; N]> {
    let numbers: Option<Vec<f64>> =
        text.split(',').map(|part| part.trim().parse().ok().filter(|number: &f64| number.is_finite())).collect();
    numbers
        .and_then(|numbers| numbers.try_into().ok())
        .ok_or_else(|| usage_error!("give {N} finite numbers with commas between"))
}

fn scale(text: &str) -> Result<[f64; 3]> {
    numbers::<1>(text)
        .map(|[all]| [all; 3])
        .or_else(|_| numbers(text))
        .map_err(|_| usage_error!("give one finite number, or three with commas between"))
}

pub fn seconds(text: &str) -> Result<Duration> {
    let duration = text.trim().parse().ok().and_then(|seconds: f64| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or_else(|| usage_error!("give a number of seconds above 0"))
}

impl SceneArgs {
    pub fn view(&self, default_msaa: u32) -> Result<View> {
        let default = View::default();
        let view = View {
            size: self.size.unwrap_or(default.size),
            msaa: self.msaa.unwrap_or(default_msaa),
            eye: self.eye,
            target: self.target,
            orbit: self.orbit,
            roll: self.roll,
            fov: self.fov,
            ortho: self.ortho,
            light: self
                .light_pos
                .map(Light::Position)
                .or(self.light_dir.map(Light::Direction))
                .unwrap_or(default.light),
            light_in_view_space: self.light_space == "view",
            background: match self.background.as_deref() {
                None => default.background,
                Some("transparent") => None,
                Some(color) => {
                    Some(parse_color(color).map_err(|error| usage_error!("--background: {error}, or transparent"))?)
                }
            },
            time: self.time,
            turn: self.turn,
            srgb: !self.no_srgb,
            normal_lines: self.normal_lines,
            texture_format: self.texture_format,
            ..default
        };
        view.check().map(|()| view)
    }

    /// Reordering pays only over many frames.
    pub fn options(&self, many_frames: bool) -> Result<SceneOptions> {
        let options = SceneOptions {
            z_up: self.up.eq_ignore_ascii_case("z"),
            scale: self.scale.unwrap_or([1.0; 3]),
            rotate: self.rotate.unwrap_or_default(),
            smooth_angle: self.smooth_angle,
            albedo: self.albedo.clone(),
            normal_map: self.normal_map.clone(),
            height_map: self.height_map.clone(),
            flip_green: self.flip_green,
            invert_height: self.invert_height,
            reorder: self.reorder || (many_frames && !self.no_reorder),
            keep_back_faces: self.keep_back_faces,
            camera: self.camera.clone(),
            animation: self.animation.clone(),
        };
        options.transform().map(|_| options)
    }
}

impl DeviceArgs {
    /// The flags that give another run of normlab the same device.
    pub fn flags(&self) -> Vec<String> {
        let mut flags = vec![format!("--gpu-timeout={}", self.gpu_timeout.as_secs_f64())];
        flags.extend(self.device.iter().map(|device| format!("--device={device}")));
        if self.validate {
            flags.push("--validate".to_owned());
        }
        flags
    }

    pub fn options(&self) -> DeviceOptions {
        DeviceOptions {
            device: self.device.clone(),
            validate: self.validate,
            timeout: self.gpu_timeout,
            ..DeviceOptions::default()
        }
    }

    /// Opens the device while another thread does `load`.
    pub fn open_while<T: Send>(&self, load: impl FnOnce() -> T + Send) -> (Result<Renderer>, T) {
        super::terminal::while_loading(load, || Renderer::new(&self.options()))
    }
}

/// Runs `work`, then closes the renderer, which reports what the validation layer has said.
pub fn using<T>(mut renderer: Renderer, work: impl FnOnce(&mut Renderer) -> Result<T>) -> Result<T> {
    match (work(&mut renderer), renderer.close()) {
        (Err(error), Err(closing)) => {
            super::terminal::error(&closing);
            Err(error)
        }
        (outcome, closed) => closed.and(outcome),
    }
}

/// A shader or an effect folder that is given where the model belongs is taken as `-e`.
pub fn move_shader_to_effects(model: &mut PathBuf, effects: &mut Vec<Spec>) {
    let spec = Spec::from(&*model.to_string_lossy());
    if catalogue::names_an_effect_file(spec.name.path()) {
        effects.insert(0, spec);
        *model = shapes::DEFAULT.into();
    }
}

#[derive(clap::Args)]
pub struct FrameArgs {
    /// Run frames 0 to N − 1, and take the last [default: 1, or 60 where a pass reads an earlier frame]
    #[arg(long, value_name = "N", help_heading = "Scene", value_parser = clap::value_parser!(u32).range(1..))]
    frames: Option<u32>,
}

impl FrameArgs {
    pub fn of(&self, view: View) -> View {
        View { frames: self.frames, ..view }
    }
}
