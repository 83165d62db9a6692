//! What a driver's compiler makes of each stage of a drawing.

use std::rc::Rc;

use ash::vk::ShaderStageFlags;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::drawing::Drawing;
use super::layouts::layout_of;
use crate::error::Result;
use crate::gpu::{Device, Executable, executables};
use crate::shader::description::Shader;

/// The names are the driver's own.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct CompilerReport {
    pub device: String,
    pub statistics: Map<String, Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub isa: Option<String>,
}

impl CompilerReport {
    /// Those that each thread has, as AMD, NVIDIA, NVK and Intel name them.
    pub fn registers(&self) -> Option<u64> {
        ["VGPRs", "Register Count", "Number of GPRs", "GRF registers"]
            .iter()
            .find_map(|name| self.statistics.get(*name)?.as_u64())
    }

    /// Each figure that tells of registers that did not fit, in words.
    pub fn spills(&self) -> Vec<String> {
        let spills = self
            .statistics
            .iter()
            .filter(|(name, value)| name.to_lowercase().contains("spill") && value.as_f64() > Some(0.0));
        spills.map(|(name, value)| format!("{name} {value}")).collect()
    }
}

impl Drawing {
    /// For each pass, its vertex and its fragment stage as `device` compiles them, where that tells. A pass
    /// with several pipelines gives its first.
    pub fn compiled(&self, device: &Rc<Device>, with_assembly: bool) -> Result<Vec<[Option<CompilerReport>; 2]>> {
        let mut all: Vec<[Option<CompilerReport>; 2]> = Vec::new();
        for step in &self.steps {
            let mut found: Vec<Executable> = Vec::new();
            if let Some(draw) = step.draws.first().filter(|_| device.adapter.has_executable_properties) {
                let (layout, [vertex, fragment]) = (
                    layout_of(device, "statistics", &step.pass.program)?,
                    step.pass.program.stages().map(Shader::stripped),
                );
                found = executables(&layout, [&vertex, &fragment], draw.pipeline.state.clone(), with_assembly)?;
            }
            all.push(
                [ShaderStageFlags::VERTEX, ShaderStageFlags::FRAGMENT]
                    .map(|stage| merged(&device.adapter.name, &found, stage)),
            );
        }
        Ok(all)
    }
}

/// The figures of any further executable of the stage have its name in front.
fn merged(device: &str, all: &[Executable], stage: ShaderStageFlags) -> Option<CompilerReport> {
    let mut own = all.iter().filter(|found| found.stages.contains(stage));
    let first = own.next()?;
    let further = own.flat_map(|found| {
        found.statistics.iter().map(|(name, value)| (format!("{}: {name}", found.name), value.clone()))
    });
    Some(CompilerReport {
        device: device.to_owned(),
        statistics: first.statistics.iter().cloned().chain(further).collect(),
        isa: first.assembly.clone(),
    })
}
