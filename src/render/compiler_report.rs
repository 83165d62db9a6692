//! What a driver's compiler makes of each stage of a drawing.

use std::collections::BTreeMap;
use std::rc::Rc;

use ash::vk::ShaderStageFlags;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::drawing::Drawing;
use super::layouts::{layout_of, stage_codes, stage_flag};
use crate::error::Result;
use crate::gpu::{Device, Executable, executables};
use crate::shader::description::Stage;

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
    /// Those that each thread has, as RADV, AMD's own driver, NVIDIA, NVK and Intel name them.
    pub fn registers(&self) -> Option<u64> {
        ["VGPRs", "numUsedVgprs", "Register Count", "Number of GPRs", "GRF registers"]
            .iter()
            .find_map(|name| self.statistics.get(*name)?.as_u64())
    }

    pub fn instructions(&self) -> Option<i64> {
        ["Instructions", "Instruction Count", "Instruction count"]
            .iter()
            .find_map(|name| self.statistics.get(*name)?.as_i64())
    }

    /// How many subgroups can share a SIMD unit, which the registers limit.
    pub fn occupancy(&self) -> Option<u64> {
        ["Subgroups per SIMD", "Max warps/SM"].iter().find_map(|name| self.statistics.get(*name)?.as_u64())
    }

    /// Each figure that tells of registers that did not fit, in words.
    pub fn spills(&self) -> Vec<String> {
        let in_words = |(name, value): (&String, &Value)| {
            // NVIDIA's figure has a stray bit at 2^36.
            let amount = value.as_u64()? & u64::from(u32::MAX);
            (is_spill(name) && amount > 0).then(|| format!("{name} {amount}"))
        };
        self.statistics.iter().filter_map(in_words).collect()
    }
}

/// NVK also counts "Spills to reg", which never reach memory.
fn is_spill(name: &str) -> bool {
    ["scratchMemUsageInBytes", "Local Memory Size"].contains(&name)
        || (name.to_lowercase().contains("spill") && !name.ends_with("to reg"))
}

impl Drawing {
    /// For each pass, each of its stages as `device` compiles them, where that tells. A pass
    /// with several pipelines gives its first.
    pub fn compiled(&self, device: &Rc<Device>, with_assembly: bool) -> Result<Vec<BTreeMap<Stage, CompilerReport>>> {
        let mut all: Vec<BTreeMap<Stage, CompilerReport>> = Vec::new();
        for step in &self.steps {
            let (pass, reports) = (&step.pass.plan, all.push_mut(BTreeMap::new()));
            let Some(&(pipeline, _)) = step.calls().first().filter(|_| device.adapter.has_executable_properties) else {
                continue;
            };
            let layout = layout_of(device, "statistics", &pass.program)?;
            let found =
                executables(&layout, &stage_codes(pass, &pipeline.state), pipeline.state.clone(), with_assembly)?;
            for shader in pass.program.stages() {
                if let Some(report) = merged(&device.adapter.name, &found, stage_flag(shader.stage)) {
                    reports.insert(shader.stage, report);
                }
            }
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

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn each_drivers_registers_and_spills_are_known_by_its_own_names() {
        for (statistics, registers, spills) in [
            (json!({ "VGPRs": 24, "Spilled VGPRs": 0, "Pre-Sched VGPRs": 30 }), 24, 0),
            (json!({ "numUsedVgprs": 256, "scratchMemUsageInBytes": 64 }), 256, 1),
            (json!({ "Register Count": 32, "Local Memory Size": 1u64 << 36 }), 32, 0),
            (json!({ "Register Count": 255, "Local Memory Size": (1u64 << 36) + 96 }), 255, 1),
            (json!({ "Number of GPRs": 40, "Spills to reg": 3, "Spills to memory": 0 }), 40, 0),
            (json!({ "Number of GPRs": 255, "Spills to reg": 3, "Spills to memory": 9 }), 255, 1),
        ] {
            let report: CompilerReport = serde_json::from_value(json!({ "statistics": statistics })).unwrap();
            assert_eq!((report.registers(), report.spills().len()), (Some(registers), spills), "{statistics}");
        }
    }
}
