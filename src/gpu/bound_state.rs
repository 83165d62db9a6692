//! What a command buffer has bound. A draw that reads past a buffer, or through a set that is not
//! there, is undefined behaviour in Vulkan; with this it is a panic before the driver sees it.

use std::rc::Rc;

use ash::vk;

use super::{Indices, Layout, Pipeline};

/// As many as every device has.
const VERTEX_BINDINGS: usize = 16;
const SETS: usize = 4;

#[derive(Default)]
pub struct BoundState {
    pub is_rendering: bool,
    pub pipeline: Option<Rc<Pipeline>>,
    /// The layout that each bound set was made for.
    pub sets: [Option<Rc<Layout>>; SETS],
    /// How many bytes lie behind each binding's offset.
    pub vertex_bytes: [u64; VERTEX_BINDINGS],
    pub indices: Option<Indices>,
}

impl BoundState {
    /// Returns the pipeline.
    pub fn check_sets(&self, point: vk::PipelineBindPoint) -> &Pipeline {
        let pipeline =
            self.pipeline.as_ref().filter(|pipeline| pipeline.bind_point == point).expect("a draw has a pipeline");
        for (wanted, bound) in pipeline.layout.sets.iter().zip(&self.sets) {
            let is_bound = bound.as_ref().is_some_and(|layout| Rc::ptr_eq(layout, &pipeline.layout));
            assert!(wanted.is_empty() || is_bound, "a draw has its pipeline's descriptor sets");
        }
        pipeline
    }

    pub fn check_draw(&self, vertices: u32, instances: u32) {
        assert!(self.is_rendering, "a draw is in a rendering scope");
        let pipeline = self.check_sets(vk::PipelineBindPoint::GRAPHICS);
        for (binding, &bytes) in pipeline.state.vertex_bindings.iter().zip(&self.vertex_bytes) {
            let elements = if binding.rate == vk::VertexInputRate::VERTEX { vertices } else { instances };
            assert!(binding.bytes_for(elements) <= bytes, "a draw stays inside its vertex buffers");
        }
    }
}
