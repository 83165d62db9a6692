//! What a driver's compiler has made of a pipeline, through `VK_KHR_pipeline_executable_properties`.

use std::ffi::CStr;
use std::rc::Rc;

use ash::khr::pipeline_executable_properties::Device as Api;
use ash::vk::{self, PipelineCreateFlags as Flags, PipelineExecutableStatisticFormatKHR as Format};
use serde_json::Value;

use super::call::call;
use super::{Layout, Pipeline, PipelineState, StageCode};
use crate::error::Result;

/// A stage may have several, such as one for each width of wave.
pub struct Executable {
    pub name: String,
    pub stages: vk::ShaderStageFlags,
    /// In the driver's own words.
    pub statistics: Vec<(String, Value)>,
    pub assembly: Option<String>,
}

fn text(found: std::result::Result<&CStr, std::ffi::FromBytesUntilNulError>) -> String {
    found.unwrap_or_default().to_string_lossy().into_owned()
}

/// It makes a pipeline of its own, since asking for these may change how one is compiled or cached.
pub fn executables(
    layout: &Rc<Layout>,
    stages: &[StageCode],
    state: PipelineState,
    with_assembly: bool,
) -> Result<Vec<Executable>> {
    let device = &layout.handle.device;
    if !device.adapter.has_executable_properties {
        return Ok(Vec::new());
    }
    let flags = Flags::CAPTURE_STATISTICS_KHR
        | if with_assembly { Flags::CAPTURE_INTERNAL_REPRESENTATIONS_KHR } else { Flags::empty() };
    let pipeline = Pipeline::with_flags("statistics", layout, stages, state, flags)?;
    let (api, raw) = (Api::new(&device.instance.raw, &device.raw), pipeline.handle.raw);
    // SAFETY: the extension is enabled, and the pipeline is this device's.
    let listed = call("describe a pipeline", || unsafe {
        api.get_pipeline_executable_properties(&vk::PipelineInfoKHR::default().pipeline(raw))
    })?;
    let describe = |(found, index): (&vk::PipelineExecutablePropertiesKHR, u32)| {
        let info = vk::PipelineExecutableInfoKHR::default().pipeline(raw).executable_index(index);
        // SAFETY: as above, and the pipeline has captured its statistics.
        let statistics = call("describe a pipeline", || unsafe { api.get_pipeline_executable_statistics(&info) })?;
        Ok(Executable {
            name: text(found.name_as_c_str()),
            stages: found.stages,
            statistics: statistics
                .iter()
                .map(|statistic| (text(statistic.name_as_c_str()), value(statistic)))
                .collect(),
            assembly: if with_assembly { assembly(&api, &info)? } else { None },
        })
    };
    listed.iter().zip(0..).map(describe).collect()
}

fn value(statistic: &vk::PipelineExecutableStatisticKHR) -> Value {
    // SAFETY: the format says which member of the union holds the value.
    unsafe {
        match statistic.format {
            Format::BOOL32 => (statistic.value.b32 == vk::TRUE).into(),
            Format::INT64 => statistic.value.i64.into(),
            Format::UINT64 => statistic.value.u64.into(),
            _ => statistic.value.f64.into(),
        }
    }
}

/// The last text that the driver offers, since it lists them in the order that it makes them.
fn assembly(api: &Api, info: &vk::PipelineExecutableInfoKHR) -> Result<Option<String>> {
    // SAFETY: the pipeline has captured these. With no room given, the driver says how much each needs.
    let mut forms =
        call("disassemble a pipeline", || unsafe { api.get_pipeline_executable_internal_representations(info) })?;
    let mut texts: Vec<Vec<u8>> = forms.iter().map(|form| vec![0; form.data_size]).collect();
    forms.iter_mut().zip(&mut texts).for_each(|(form, text)| form.p_data = text.as_mut_ptr().cast());
    let (fill, mut count) = (api.fp().get_pipeline_executable_internal_representations_khr, forms.len() as u32);
    // SAFETY: each form points to as many bytes as it says.
    call("disassemble a pipeline", || unsafe { fill(api.device(), info, &mut count, forms.as_mut_ptr()) }.result())?;
    let readable = forms.iter().zip(&texts).filter(|(form, _)| form.is_text == vk::TRUE);
    Ok(readable.map(|(_, bytes)| text(CStr::from_bytes_until_nul(bytes))).rfind(|text| !text.is_empty()))
}
