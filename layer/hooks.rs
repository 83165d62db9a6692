//! The device functions that the layer stands in for. The program's other calls never reach it.

#![allow(non_snake_case)]

use std::ffi::{c_char, c_void};
use std::mem::transmute;
use std::sync::atomic::Ordering;

use ash::vk::{self, Buffer, CommandBuffer as Commands, DeviceSize as Size, Image, ImageLayout as Layout};

use crate::chain::{array, text};
use crate::device::Device;
use crate::pipelines::show_module;
use crate::protocol::Event;
use crate::recorder::Recorder;
use crate::write;

type Host<'a> = *const vk::AllocationCallbacks<'a>;
/// A pointer that is only passed on.
type Opaque = *const c_void;

/// One hook. Its body is given the layer's `Device`, and the next layer's function of the same name. A body that is
/// only a method of `Recorder` calls that, and then passes the command on as it is.
macro_rules! hook {
    ($name:ident ($first:ident: $handle:ty $(, $arg:ident: $ty:ty)* $(=> $result:ty)?) { |$device:ident, $next:ident| $($body:tt)* }) => {
        unsafe extern "system" fn $name($first: $handle $(, $arg: $ty)*) $(-> $result)? {
            let $device = Device::of($first);
            let $next: unsafe extern "system" fn($handle $(, $ty)*) $(-> $result)? =
                transmute($device.next.hooked[Hook::$name as usize]);
            $($body)*
        }
    };
    ($name:ident ($($arg:ident: $ty:ty),*) { $method:ident }) => {
        hook!($name (commands: Commands $(, $arg: $ty)*) { |device, next|
            device.record(commands, |recorder| Recorder::$method(recorder));
            next(commands $(, $arg)*)
        });
    };
}

/// The list of hooks. A function that an extension had first has several names.
macro_rules! hooks {
    ($($($name:ident)|+: $parameters:tt $body:tt)*) => {
        #[allow(non_camel_case_types, clippy::enum_variant_names)]
        enum Hook { $($($name,)+)* }
        const ALL: &[(&str, *const ())] = &[$($((concat!(stringify!($name), "\0"), $name as *const ()),)+)*];
        $($(hook!($name $parameters $body);)+)*
    };
}

pub fn named(name: &[u8]) -> Option<*const ()> {
    ALL.iter().find(|(known, _)| known.trim_end_matches('\0').as_bytes() == name).map(|&(_, hook)| hook)
}

pub fn names() -> impl Iterator<Item = *const c_char> {
    ALL.iter().map(|(name, _)| name.as_ptr().cast())
}

hooks! {
    vkDestroyDevice: (on: vk::Device, host: Host) { |device, next|
        device.safely(|| device.remove());
        next(on, host)
    }

    // Shaders and pipelines.

    vkCreateShaderModule: (on: vk::Device, info: &vk::ShaderModuleCreateInfo, host: Host, made: &mut vk::ShaderModule => vk::Result) { |device, next|
        let Some(known) = device.safely(|| show_module(&device.pipe, info)).flatten() else {
            return next(on, info, host, made);
        };
        let info = known.stripped.as_ref().map_or(*info, |code| info.code(code));
        device.after(next(on, &info, host, made), || _ = write(&device.pipelines.modules).insert(*made, known.number))
    }
    vkDestroyShaderModule: (on: vk::Device, module: vk::ShaderModule, host: Host) { |device, next|
        write(&device.pipelines.modules).remove(&module);
        next(on, module, host)
    }
    vkCreateGraphicsPipelines: (on: vk::Device, cache: vk::PipelineCache, count: u32, infos: *const vk::GraphicsPipelineCreateInfo, host: Host, made: *mut vk::Pipeline => vk::Result) { |device, next|
        let result = next(on, cache, count, infos, host, made);
        device.safely(|| device.add_pipelines(array(infos, count), made));
        result
    }
    vkCreateComputePipelines: (on: vk::Device, cache: vk::PipelineCache, count: u32, infos: *const vk::ComputePipelineCreateInfo, host: Host, made: *mut vk::Pipeline => vk::Result) { |device, next|
        let result = next(on, cache, count, infos, host, made);
        device.safely(|| device.add_pipelines(array(infos, count), made));
        result
    }
    vkDestroyPipeline: (on: vk::Device, pipeline: vk::Pipeline, host: Host) { |device, next|
        device.safely(|| device.remove_pipeline(pipeline));
        next(on, pipeline, host)
    }
    vkCmdBindPipeline: (commands: Commands, point: vk::PipelineBindPoint, pipeline: vk::Pipeline) { |device, next|
        let variant = device.record(commands, |recorder| recorder.bind(point, device.pipelines.get(pipeline).as_deref()));
        next(commands, point, variant.flatten().unwrap_or(pipeline))
    }
    vkCmdBindShadersEXT: (commands: Commands, count: u32, stages: *const vk::ShaderStageFlags, shaders: Opaque) { |device, next|
        device.record(commands, |recorder| recorder.bind_shader_objects(array(stages, count)));
        next(commands, count, stages, shaders)
    }

    // Command buffers.

    vkCreateCommandPool: (on: vk::Device, info: &vk::CommandPoolCreateInfo, host: Host, made: &mut vk::CommandPool => vk::Result) { |device, next|
        device.after(next(on, info, host, made), || device.add_pool(*made, info))
    }
    vkDestroyCommandPool: (on: vk::Device, pool: vk::CommandPool, host: Host) { |device, next|
        device.remove_pool(pool);
        next(on, pool, host)
    }
    vkAllocateCommandBuffers: (on: vk::Device, info: &vk::CommandBufferAllocateInfo, made: *mut Commands => vk::Result) { |device, next|
        device.after(next(on, info, made), || device.add_buffers(info, made))
    }
    vkFreeCommandBuffers: (on: vk::Device, pool: vk::CommandPool, count: u32, buffers: *const Commands) { |device, next|
        device.remove_buffers(array(buffers, count));
        next(on, pool, count, buffers)
    }
    vkBeginCommandBuffer: (commands: Commands, info: &vk::CommandBufferBeginInfo => vk::Result) { |device, next|
        device.after(next(commands, info), || device.begin(commands, info))
    }
    vkEndCommandBuffer: (commands: Commands => vk::Result) { |device, next|
        device.safely(|| device.end(commands));
        next(commands)
    }
    vkCmdExecuteCommands: (commands: Commands, count: u32, secondaries: *const Commands) { |device, next|
        for secondary in device.recordings(array(secondaries, count).iter().copied()) {
            device.record(commands, |recorder| recorder.execute(&secondary));
        }
        next(commands, count, secondaries)
    }

    // Render passes, in both forms.

    vkCreateImageView: (on: vk::Device, info: &vk::ImageViewCreateInfo, host: Host, made: &mut vk::ImageView => vk::Result) { |device, next|
        device.after(next(on, info, host, made), || _ = write(&device.targets.views).insert(*made, info.format))
    }
    vkDestroyImageView: (on: vk::Device, view: vk::ImageView, host: Host) { |device, next|
        write(&device.targets.views).remove(&view);
        next(on, view, host)
    }
    vkCreateRenderPass: (on: vk::Device, info: &vk::RenderPassCreateInfo, host: Host, made: &mut vk::RenderPass => vk::Result) { |device, next|
        device.after(next(on, info, host, made), || device.targets.add_render_pass(*made, info))
    }
    vkCreateRenderPass2 | vkCreateRenderPass2KHR: (on: vk::Device, info: &vk::RenderPassCreateInfo2, host: Host, made: &mut vk::RenderPass => vk::Result) { |device, next|
        device.after(next(on, info, host, made), || device.targets.add_render_pass_2(*made, info))
    }
    vkDestroyRenderPass: (on: vk::Device, render_pass: vk::RenderPass, host: Host) { |device, next|
        write(&device.targets.render_passes).remove(&render_pass);
        next(on, render_pass, host)
    }
    vkCmdBeginRenderPass: (commands: Commands, info: &vk::RenderPassBeginInfo, contents: vk::SubpassContents) { |device, next|
        device.record(commands, |recorder| recorder.begin_pass(device.targets.of_render_pass(info, contents)));
        next(commands, info, contents)
    }
    vkCmdBeginRenderPass2 | vkCmdBeginRenderPass2KHR: (commands: Commands, info: &vk::RenderPassBeginInfo, first: &vk::SubpassBeginInfo) { |device, next|
        device.record(commands, |recorder| recorder.begin_pass(device.targets.of_render_pass(info, first.contents)));
        next(commands, info, first)
    }
    vkCmdBeginRendering | vkCmdBeginRenderingKHR: (commands: Commands, info: &vk::RenderingInfo) { |device, next|
        device.record(commands, |recorder| recorder.begin_pass(device.targets.of_rendering(info)));
        next(commands, info)
    }
    vkCmdNextSubpass: (commands: Commands, contents: vk::SubpassContents) { |device, next|
        device.record(commands, |recorder| recorder.next_subpass(contents));
        next(commands, contents)
    }
    vkCmdNextSubpass2 | vkCmdNextSubpass2KHR: (commands: Commands, begin: &vk::SubpassBeginInfo, end: Opaque) { |device, next|
        device.record(commands, |recorder| recorder.next_subpass(begin.contents));
        next(commands, begin, end)
    }
    vkCmdEndRenderPass | vkCmdEndRendering | vkCmdEndRenderingKHR: (commands: Commands) { |device, next|
        device.record(commands, |recorder| recorder.end_draws());
        next(commands);
        device.record(commands, |recorder| recorder.end_pass());
    }
    vkCmdEndRenderPass2 | vkCmdEndRenderPass2KHR | vkCmdEndRendering2EXT | vkCmdEndRendering2KHR: (commands: Commands, info: Opaque) { |device, next|
        device.record(commands, |recorder| recorder.end_draws());
        next(commands, info);
        device.record(commands, |recorder| recorder.end_pass());
    }

    // Work. The layer reads no argument of these, so only their types matter.

    vkCmdDraw: (a: u32, b: u32, c: u32, d: u32) { draw }
    vkCmdDrawIndexed: (a: u32, b: u32, c: u32, d: i32, e: u32) { draw }
    vkCmdDrawIndirect | vkCmdDrawIndexedIndirect | vkCmdDrawMeshTasksIndirectEXT: (a: Buffer, b: Size, c: u32, d: u32) { draw }
    vkCmdDrawIndirectCount | vkCmdDrawIndirectCountKHR | vkCmdDrawIndexedIndirectCount | vkCmdDrawIndexedIndirectCountKHR
        | vkCmdDrawMeshTasksIndirectCountEXT: (a: Buffer, b: Size, c: Buffer, d: Size, e: u32, f: u32) { draw }
    vkCmdDrawMeshTasksEXT: (a: u32, b: u32, c: u32) { draw }
    vkCmdDrawMultiEXT: (a: u32, b: Opaque, c: u32, d: u32, e: u32) { draw }
    vkCmdDrawMultiIndexedEXT: (a: u32, b: Opaque, c: u32, d: u32, e: u32, f: Opaque) { draw }
    vkCmdDrawIndirectByteCountEXT: (a: u32, b: u32, c: Buffer, d: Size, e: u32, f: u32) { draw }

    vkCmdDispatch: (a: u32, b: u32, c: u32) { dispatch }
    vkCmdDispatchIndirect: (a: Buffer, b: Size) { dispatch }
    vkCmdDispatchBase | vkCmdDispatchBaseKHR: (a: u32, b: u32, c: u32, d: u32, e: u32, f: u32) { dispatch }
    vkCmdTraceRaysKHR: (a: Opaque, b: Opaque, c: Opaque, d: Opaque, e: u32, f: u32, g: u32) { trace_rays }
    vkCmdTraceRaysIndirectKHR: (a: Opaque, b: Opaque, c: Opaque, d: Opaque, e: vk::DeviceAddress) { trace_rays }
    vkCmdBuildAccelerationStructuresKHR: (a: u32, b: Opaque, c: Opaque) { trace_rays }

    vkCmdCopyBuffer: (a: Buffer, b: Buffer, c: u32, d: Opaque) { copy }
    vkCmdCopyImage | vkCmdResolveImage: (a: Image, b: Layout, c: Image, d: Layout, e: u32, f: Opaque) { copy }
    vkCmdBlitImage: (a: Image, b: Layout, c: Image, d: Layout, e: u32, f: Opaque, g: vk::Filter) { copy }
    vkCmdCopyBufferToImage: (a: Buffer, b: Image, c: Layout, d: u32, e: Opaque) { copy }
    vkCmdCopyImageToBuffer: (a: Image, b: Layout, c: Buffer, d: u32, e: Opaque) { copy }
    vkCmdUpdateBuffer: (a: Buffer, b: Size, c: Size, d: Opaque) { copy }
    vkCmdFillBuffer: (a: Buffer, b: Size, c: Size, d: u32) { copy }
    vkCmdClearColorImage | vkCmdClearDepthStencilImage: (a: Image, b: Layout, c: Opaque, d: u32, e: Opaque) { copy }
    vkCmdCopyBuffer2 | vkCmdCopyBuffer2KHR | vkCmdCopyImage2 | vkCmdCopyImage2KHR | vkCmdBlitImage2 | vkCmdBlitImage2KHR
        | vkCmdCopyBufferToImage2 | vkCmdCopyBufferToImage2KHR | vkCmdCopyImageToBuffer2 | vkCmdCopyImageToBuffer2KHR
        | vkCmdResolveImage2 | vkCmdResolveImage2KHR: (a: Opaque) { copy }

    vkCmdPipelineBarrier: (a: u32, b: u32, c: u32, d: u32, e: Opaque, f: u32, g: Opaque, h: u32, i: Opaque) { end_run }
    vkCmdPipelineBarrier2 | vkCmdPipelineBarrier2KHR: (a: Opaque) { end_run }
    vkCmdWaitEvents: (a: u32, b: Opaque, c: u32, d: u32, e: u32, f: Opaque, g: u32, h: Opaque, i: u32, j: Opaque) { end_run }
    vkCmdWaitEvents2 | vkCmdWaitEvents2KHR: (a: u32, b: Opaque, c: Opaque) { end_run }

    // The program's own names. A debug marker is the older form of a label, and has the same layout.

    vkCmdBeginDebugUtilsLabelEXT | vkCmdDebugMarkerBeginEXT: (commands: Commands, label: &vk::DebugUtilsLabelEXT) { |device, next|
        device.record(commands, |recorder| recorder.label(Some(text(label.p_label_name))));
        next(commands, label)
    }
    vkCmdEndDebugUtilsLabelEXT | vkCmdDebugMarkerEndEXT: (commands: Commands) { |device, next|
        device.record(commands, |recorder| recorder.label(None));
        next(commands)
    }
    vkSetDebugUtilsObjectNameEXT: (on: vk::Device, info: &vk::DebugUtilsObjectNameInfoEXT => vk::Result) { |device, next|
        device.safely(|| device.pipelines.name(&device.pipe, info));
        next(on, info)
    }

    // Queues and frames.

    vkQueueSubmit: (queue: vk::Queue, count: u32, batches: *const vk::SubmitInfo, fence: vk::Fence => vk::Result) { |device, next|
        let all = array(batches, count).iter().flat_map(|batch| array(batch.p_command_buffers, batch.command_buffer_count));
        device.submit(queue, all.copied(), fence, |fence| next(queue, count, batches, fence))
    }
    vkQueueSubmit2 | vkQueueSubmit2KHR: (queue: vk::Queue, count: u32, batches: *const vk::SubmitInfo2, fence: vk::Fence => vk::Result) { |device, next|
        let all = array(batches, count).iter().flat_map(|batch| array(batch.p_command_buffer_infos, batch.command_buffer_info_count));
        device.submit(queue, all.map(|info| info.command_buffer), fence, |fence| next(queue, count, batches, fence))
    }
    vkCreateSwapchainKHR: (on: vk::Device, info: Opaque, host: Host, made: Opaque => vk::Result) { |device, next|
        device.presents.store(true, Ordering::Relaxed);
        device.add_event(Event::Swapchain);
        next(on, info, host, made)
    }
    vkQueuePresentKHR: (queue: vk::Queue, info: Opaque => vk::Result) { |device, next|
        device.safely(|| device.present());
        next(queue, info)
    }

    // A program may end straight after one of these, without destroying anything.

    vkWaitForFences: (on: vk::Device, count: u32, fences: *const vk::Fence, all: vk::Bool32, timeout: u64 => vk::Result) { |device, next|
        let signalled = if all == vk::TRUE || count == 1 { array(fences, count) } else { &[] };
        device.after(next(on, count, fences, all, timeout), || device.collect(signalled))
    }
    vkQueueWaitIdle: (queue: vk::Queue => vk::Result) { |device, next|
        device.after(next(queue), || device.collect(&[]))
    }
    vkDeviceWaitIdle: (on: vk::Device => vk::Result) { |device, next|
        device.after(next(on), || device.collect(&[]))
    }
}
