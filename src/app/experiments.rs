//! The variants of the program's shaders that `--swap` and `--lines` call for.

use std::collections::HashMap;

use super::lines::{self, LineTrial};
use super::protocol::ORIGINAL;
use super::shaders::{ShaderIndex, Shaders};
use super::swap::Swap;
use crate::error::Result;
use crate::shader::spirv::Module;

/// One `--swap` or `--lines`.
pub struct Experiment {
    /// As the user gave it.
    pub id: String,
    /// `None` until the program has made a pipeline with it.
    pub shader: Option<ShaderIndex>,
    pub question: Question,
}

pub enum Question {
    Swap { swap: Swap, variant: u32 },
    Lines(Vec<LineTrial>),
}

#[derive(Default)]
pub struct Experiments {
    pub all: Vec<Experiment>,
    /// The code of each variant of a shader, with the variant's number.
    code: HashMap<ShaderIndex, Vec<(u32, Vec<u32>)>>,
    last_variant: u32,
}

impl Experiments {
    pub fn new(swaps: &[Swap], lines: Option<&str>) -> Self {
        let swaps =
            swaps.iter().map(|swap| (swap.id.clone(), Question::Swap { swap: swap.clone(), variant: ORIGINAL }));
        let lines = lines.map(|id| (id.to_owned(), Question::Lines(Vec::new())));
        let all = swaps.chain(lines).map(|(id, question)| Experiment { id, shader: None, question }).collect();
        Self { all, ..Self::default() }
    }

    /// They are made when the shader is first met.
    pub fn variants(&mut self, shaders: &Shaders, shader: ShaderIndex, api_version: u32) -> Result<&[(u32, Vec<u32>)]> {
        let id = &shaders.all[shader].id;
        for experiment in self.all.iter_mut().filter(|one| one.shader.is_none() && id.starts_with(&one.id)) {
            experiment.shader = Some(shader);
            let mut add = |module: Module| {
                self.last_variant += 1;
                self.code.entry(shader).or_default().push((self.last_variant, module.words()));
                self.last_variant
            };
            let mut prepare = || -> Result<()> {
                let (stage, module, sources) = shaders.open(shader)?;
                match &mut experiment.question {
                    Question::Swap { swap, variant } => *variant = add(swap.compile(stage, &module, api_version)?),
                    Question::Lines(trials) => *trials = lines::plan(stage, &module, id, &sources, &mut add)?,
                }
                Ok(())
            };
            prepare().map_err(|error| error.at(format!("shader {id}")))?;
        }
        Ok(self.code.get(&shader).map_or(&[], Vec::as_slice))
    }
}
