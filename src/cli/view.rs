//! `normlab view`

use std::path::PathBuf;

use super::input_args::InputArgs;
use super::scene_args::{DeviceArgs, SceneArgs};
use super::status::Status;
use crate::effect::Spec;
use crate::error::Result;
use crate::scene::shapes;

#[derive(clap::Args)]
pub struct Args {
    /// A glTF, GLB, OBJ, STL or PLY file, or knot, sphere, torus, cube or plane
    #[arg(default_value = shapes::DEFAULT)]
    model: PathBuf,
    /// An effect, as `NAME:key=value:...`; two are shown side by side [default: phong]
    #[arg(short, long = "effect", value_name = "SPEC")]
    effects: Vec<Spec>,
    /// Quit after drawing this many frames
    #[arg(long, value_name = "N")]
    frames: Option<u64>,
    #[command(flatten)]
    inputs: InputArgs,

    #[command(flatten)]
    scene: SceneArgs,
    #[command(flatten)]
    device: DeviceArgs,
}

impl Args {
    #[cfg(not(feature = "viewer"))]
    pub fn run(self) -> Result<Status> {
        Err(crate::error::failure!("this build has no window; build it again without --no-default-features"))
    }

    #[cfg(feature = "viewer")]
    pub fn run(mut self) -> Result<Status> {
        use crate::error::usage_error;
        use crate::viewer::{self, Start};

        super::scene_args::move_shader_to_effects(&mut self.model, &mut self.effects);
        if self.effects.is_empty() {
            self.effects.push("phong".into());
        }
        if self.effects.len() > 2 {
            return Err(usage_error!("the window shows one effect or two; `normlab render --sheet` shows more"));
        }
        let (view, options) = (self.scene.view(4)?, self.scene.options(true)?);
        viewer::run(Start {
            model: self.model,
            specs: self.effects,
            run: self.inputs.read()?,
            frames: self.frames,
            view,
            options,
            device: self.device.options(),
        })
        .map(|()| Status::Done)
    }
}
