//! One frame, top to bottom. Nothing here creates or allocates. Each method of `commands` is one
//! `vkCmd` call, or a few: `docs/frame.md` lists them.

use std::rc::Rc;

use ash::vk;

use super::drawing::{Call, Draw, Drawing, Step};
use super::uniforms::InstanceData;
use crate::gpu::{Commands, ImageState, Load, PassTimer, Scope};

impl Drawing {
    /// The frame as a game would record it.
    pub fn record(&self, commands: &mut Commands) {
        self.update_uniforms(commands);
        for step in &self.steps {
            commands.begin_label(&step.name);
            step.wait_for_images(commands);
            step.render(commands);
            commands.end_label();
        }
    }

    /// The same, with the timer's timestamps and full barriers around each pass.
    pub fn record_timed(&self, commands: &mut Commands, timer: &mut PassTimer) {
        self.update_uniforms(commands);
        timer.begin_frame(commands, self.steps.len());
        for step in &self.steps {
            timer.pass(commands, &step.name, |commands| {
                step.wait_for_images(commands);
                step.render(commands);
            });
        }
    }

    pub(super) fn update_uniforms(&self, commands: &mut Commands) {
        let reads_and_updates = Scope::UNIFORM_READS.and(Scope::TRANSFER_WRITES);
        commands.barrier(
            reads_and_updates,
            Scope::TRANSFER_WRITES,
            "the frame before may still be using the uniform blocks",
        );
        for block in &self.param_blocks {
            commands.update_buffer(&block.buffer, &block.values.bytes);
        }
        commands.update_buffer(&self.frame_buffer, bytemuck::bytes_of(&self.frame_block));
        commands.barrier(Scope::TRANSFER_WRITES, Scope::UNIFORM_READS, "the shaders must see the new numbers");
    }
}

impl Step {
    /// One barrier for each image that the pass touches.
    pub(super) fn wait_for_images(&self, commands: &mut Commands) {
        for image in &self.samples {
            commands.transition(image, ImageState::Sampled, "an earlier pass drew it, and this one reads it");
        }
        for target in self.colors.iter().chain(&self.depth) {
            match target.load {
                Load::Clear(_) => commands.discard(&target.image, target.state()),
                // The layout may stay as it is, but one rendering scope does not wait for another by itself.
                Load::Keep => commands.transition(&target.image, target.state(), "this pass draws over an earlier one"),
            }
            if let Some(resolve) = &target.resolve {
                commands.discard(resolve, ImageState::ColorTarget);
            }
        }
    }

    pub(super) fn render(&self, commands: &mut Commands) {
        commands.begin_rendering(&self.colors, self.depth.as_ref(), self.flips_depth);
        if self.is_scissored {
            commands.set_scissor(vk::Extent2D { width: 1, height: 1 }.into());
        }
        let mut last: Option<&Draw> = None;
        for draw in &self.draws {
            draw.bind(commands, last);
            if let Some(values) = &self.push_constants {
                commands.push_constants(values.of_draw(draw.subject));
            }
            draw.issue(commands);
            last = Some(draw);
        }
        commands.end_rendering();
    }
}

impl Draw {
    /// A pipeline or a set that the `last` draw had is still bound.
    fn bind(&self, commands: &mut Commands, last: Option<&Self>) {
        if last.is_none_or(|last| !Rc::ptr_eq(&last.pipeline, &self.pipeline)) {
            commands.bind_pipeline(&self.pipeline);
        }
        for (index, set) in self.sets.iter().enumerate() {
            if last.is_none_or(|last| !Rc::ptr_eq(&last.sets[index], set)) {
                commands.bind_set(set);
            }
        }
        for (vertices, binding) in self.vertices.iter().zip(0..) {
            commands.bind_vertices(binding, &vertices.buffer, vertices.offset);
        }
    }

    fn issue(&self, commands: &mut Commands) {
        match self.call {
            Call::Plain { vertices, instances } => commands.draw(vertices, instances),
            Call::Indexed { ref indices, instances } => {
                commands.bind_indices(indices);
                commands.draw_indexed(0..indices.count(), instances);
            }
            Call::EachInstance { vertices, points, instances } => {
                let binding = self.vertices.len() - 1;
                let matrices = &self.vertices[binding];
                commands.draw(vertices, points);
                for instance in 1..u64::from(instances) {
                    let offset = matrices.offset + instance * size_of::<InstanceData>() as u64;
                    commands.bind_vertices(binding as u32, &matrices.buffer, offset);
                    commands.draw(vertices, points);
                }
            }
        }
    }
}
