//! How GLSL that is written for normlab is compiled. `build.rs` includes this file, so the built-in effects are
//! compiled as a user's are.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use shaderc::CompileOptions;
use spirv::{Decoration, StorageClass};

use super::spirv::Module;

/// Text files by name.
pub type Files = BTreeMap<String, String>;
pub type Macros = Vec<(String, usize)>;

pub const EFFECTS: &str = "shaders/glsl/effects";
pub const INTERNAL: &str = "shaders/glsl/internal";
/// How normlab's own include files are named in messages.
pub const STANDARD: &str = "<normlab>/";

/// It is defined for the translucent surfaces of a pass with weighted blending.
pub const WEIGHTED_BLEND: &str = "WEIGHTED_BLEND";
/// It is defined for a scene with no colour textures, masks or vertex colours.
pub const BARE_MATERIAL: &str = "BARE_MATERIAL";

/// All that `build.rs` embeds.
#[derive(Default, Serialize, Deserialize)]
pub struct Bundle {
    pub includes: Files,
    /// The files of each folder under `EFFECTS`, and of `INTERNAL`, by the folder's path.
    pub folders: BTreeMap<String, Files>,
    pub shaders: BTreeMap<Request, Precompiled>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Request {
    pub folder: String,
    pub file: String,
    pub macros: Macros,
}

/// Optimising drops the declarations that nothing uses, and those can be parameters too. So there are two modules.
#[derive(Serialize, Deserialize)]
pub struct Precompiled {
    pub path: String,
    pub declared: Vec<u32>,
    pub optimised: Vec<u32>,
}

pub fn shaderc_options<'a>(macros: &[(String, usize)]) -> shaderc::Result<CompileOptions<'a>> {
    let mut options = CompileOptions::new()?;
    options.set_target_env(shaderc::TargetEnv::Vulkan, shaderc::EnvVersion::Vulkan1_2 as u32);
    options.set_generate_debug_info();
    for (name, value) in macros {
        options.add_macro_definition(name, Some(&value.to_string()));
    }
    Ok(options)
}

pub fn optimise(options: &mut CompileOptions) {
    options.set_optimization_level(shaderc::OptimizationLevel::Performance);
}

pub fn standard_vertex_shader(is_fullscreen: bool) -> &'static str {
    if is_fullscreen { "fullscreen.vert" } else { "standard.vert" }
}

/// `STAGE_VERTEX` and the like, so that no shader repeats the order of a parameter's choices.
pub fn choice_macros(param: &str, values: &[String]) -> Macros {
    values.iter().map(|value| format!("{param}_{value}").replace('-', "_").to_uppercase()).zip(0..).collect()
}

/// `FRAGMENT_READS_2` and the like, so that a stage can skip what the optimised `next` one never reads.
pub fn varying_macros(next: &Module) -> Macros {
    let inputs = next.globals().into_iter().filter(|global| global.class == StorageClass::Input);
    let locations = inputs.filter_map(|input| next.decoration(input.id, Decoration::Location));
    locations.map(|location| (format!("FRAGMENT_READS_{}", location[0]), 1)).collect()
}
