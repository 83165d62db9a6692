//! The program's shader modules and pipelines, and the variants that normlab wants of them.
//!
//! A variant is made within the call that makes the original. Only then is the whole description at hand, and the
//! program may destroy the modules and the layout straight after.

use std::collections::HashMap;
use std::ffi::c_void;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, RwLock};

use ash::vk::{self, Handle};

use crate::chain::{self, array};
use crate::pipe::Pipe;
use crate::protocol::{Event, KnownModule, Named, PipelineStage, Replacement};
use crate::{read, write};

#[derive(Default)]
pub struct Pipelines {
    /// normlab's number for each.
    pub modules: RwLock<HashMap<vk::ShaderModule, u32>>,
    all: RwLock<HashMap<vk::Pipeline, Arc<Pipeline>>>,
    count: AtomicU64,
}

pub struct Pipeline {
    pub number: u64,
    stages: Vec<PipelineStage>,
    pub variants: HashMap<u32, vk::Pipeline>,
}

/// The description of a graphics or a compute pipeline.
pub trait Description: Copy {
    unsafe fn stages(&self) -> &[vk::PipelineShaderStageCreateInfo<'_>];
    fn chain(&self) -> *const c_void;
    /// Makes the same pipeline with other stages. It uses no cache, since the program may save its own.
    unsafe fn create(&self, device: &ash::Device, stages: &[vk::PipelineShaderStageCreateInfo])
    -> Option<vk::Pipeline>;
}

/// A variant has no parent, and must be compiled now.
fn for_variant(flags: vk::PipelineCreateFlags) -> vk::PipelineCreateFlags {
    flags & !(vk::PipelineCreateFlags::DERIVATIVE | vk::PipelineCreateFlags::FAIL_ON_PIPELINE_COMPILE_REQUIRED)
}

impl Description for vk::GraphicsPipelineCreateInfo<'_> {
    unsafe fn stages(&self) -> &[vk::PipelineShaderStageCreateInfo<'_>] {
        // A library with no shaders may have anything in these fields, and so may a pipeline that only links others.
        type Parts = vk::GraphicsPipelineLibraryFlagsEXT;
        let has_shaders = match chain::find::<vk::GraphicsPipelineLibraryCreateInfoEXT>(self.p_next) {
            Some(parts) => parts.flags.intersects(Parts::PRE_RASTERIZATION_SHADERS | Parts::FRAGMENT_SHADER),
            None => libraries(self.p_next).is_empty(),
        };
        if has_shaders { array(self.p_stages, self.stage_count) } else { &[] }
    }

    fn chain(&self) -> *const c_void {
        self.p_next
    }

    unsafe fn create(
        &self,
        device: &ash::Device,
        stages: &[vk::PipelineShaderStageCreateInfo],
    ) -> Option<vk::Pipeline> {
        let info = self.flags(for_variant(self.flags)).stages(stages);
        device.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None).ok()?.pop()
    }
}

impl Description for vk::ComputePipelineCreateInfo<'_> {
    unsafe fn stages(&self) -> &[vk::PipelineShaderStageCreateInfo<'_>] {
        std::slice::from_ref(&self.stage)
    }

    fn chain(&self) -> *const c_void {
        self.p_next
    }

    unsafe fn create(
        &self,
        device: &ash::Device,
        stages: &[vk::PipelineShaderStageCreateInfo],
    ) -> Option<vk::Pipeline> {
        let info = self.flags(for_variant(self.flags)).stage(stages[0]);
        device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None).ok()?.pop()
    }
}

unsafe fn libraries<'a>(chain: *const c_void) -> &'a [vk::Pipeline] {
    let linked = chain::find::<vk::PipelineLibraryCreateInfoKHR>(chain);
    linked.map_or(&[], |linked| array(linked.p_libraries, linked.library_count))
}

pub unsafe fn show_module(pipe: &Pipe, info: &vk::ShaderModuleCreateInfo) -> Option<KnownModule> {
    pipe.ask(&Event::Module(array(info.p_code, (info.code_size / 4) as u32).to_vec()))
}

unsafe fn make_variant(
    device: &ash::Device,
    info: &impl Description,
    replacement: &Replacement,
) -> Option<vk::Pipeline> {
    let mut stages = info.stages().to_vec();
    let stage = stages.get_mut(replacement.stage)?;
    // The stage's own chain may hold its code. Of the rest, only the subgroup size changes what it does.
    let subgroups = chain::find::<vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo>(stage.p_next)
        .map(|&given| vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo { p_next: std::ptr::null_mut(), ..given });
    if stage.module.is_null() {
        stage.p_next = subgroups.as_ref().map_or(std::ptr::null(), |size| std::ptr::from_ref(size).cast());
    }
    let code = vk::ShaderModuleCreateInfo::default().code(&replacement.spirv);
    let module = device.create_shader_module(&code, None).ok()?;
    (stage.module, stage.p_name) = (module, c"main".as_ptr());
    let pipeline = info.create(device, &stages);
    device.destroy_shader_module(module, None);
    pipeline
}

impl Pipelines {
    pub fn get(&self, handle: vk::Pipeline) -> Option<Arc<Pipeline>> {
        read(&self.all).get(&handle).cloned()
    }

    unsafe fn describe(&self, pipe: &Pipe, stage: &vk::PipelineShaderStageCreateInfo) -> Option<PipelineStage> {
        let known = read(&self.modules).get(&stage.module).copied();
        let module = known.or_else(|| Some(show_module(pipe, chain::find(stage.p_next)?)?.number))?;
        Some(PipelineStage { module, stage: stage.stage.as_raw(), entry: chain::text(stage.p_name) })
    }

    /// `None` if a stage's code is not to be had, as where it is given by an identifier.
    pub unsafe fn add(
        &self,
        device: &ash::Device,
        pipe: &Pipe,
        handle: vk::Pipeline,
        info: &impl Description,
    ) -> Option<Arc<Pipeline>> {
        let own = info.stages().iter().map(|stage| self.describe(pipe, stage));
        let mut stages: Vec<PipelineStage> = own.collect::<Option<_>>()?;
        for &library in libraries(info.chain()) {
            stages.extend_from_slice(&self.get(library)?.stages);
        }
        let number = self.count.fetch_add(1, Ordering::Relaxed);
        let wanted: Vec<Replacement> = pipe.ask(&Event::Pipeline { number, stages: stages.clone() })?;
        let made = wanted.iter().filter_map(|one| Some((one.variant, make_variant(device, info, one)?)));
        let variants: HashMap<u32, vk::Pipeline> = made.collect();
        if !wanted.is_empty() {
            pipe.tell(&Event::Variants { are_made: variants.len() == wanted.len() });
        }
        let pipeline = Arc::new(Pipeline { number, stages, variants });
        write(&self.all).insert(handle, pipeline.clone());
        Some(pipeline)
    }

    /// The program has finished with the original, so the GPU has finished with the variants too.
    pub unsafe fn remove(&self, device: &ash::Device, handle: vk::Pipeline) -> Option<u64> {
        let pipeline = write(&self.all).remove(&handle)?;
        for &variant in pipeline.variants.values() {
            device.destroy_pipeline(variant, None);
        }
        Some(pipeline.number)
    }

    pub unsafe fn name(&self, pipe: &Pipe, info: &vk::DebugUtilsObjectNameInfoEXT) -> Option<()> {
        let object = match info.object_type {
            vk::ObjectType::SHADER_MODULE => {
                Named::Module(*read(&self.modules).get(&Handle::from_raw(info.object_handle))?)
            }
            vk::ObjectType::PIPELINE => Named::Pipeline(self.get(Handle::from_raw(info.object_handle))?.number),
            _ => return None,
        };
        pipe.tell(&Event::Name { object, name: chain::text(info.p_object_name) });
        Some(())
    }
}
