//! One frame, top to bottom. Nothing here creates or allocates. Each method of `commands` is one
//! `vkCmd` call, or a few: `docs/frame.md` lists them.

use std::rc::Rc;

use super::description::{Ending, Images};
use super::drawing::{Call, Dispatch, Draw, Drawing, Rendering, Step, Work};
use super::plan::Role;
use super::uniforms::InstanceData;
use crate::gpu::{Attachment, Commands, Flips, Image, ImageState, Load, PassTimer, Scope};

impl Drawing {
    /// The frame as a game would record it.
    pub fn record(&self, commands: &mut Commands) {
        self.update_uniforms(commands);
        self.state.restore(commands);
        for step in &self.steps {
            commands.begin_label(&step.name);
            step.run(&self.images, commands);
            commands.end_label();
        }
        self.end(commands);
    }

    /// The same, with the timer's timestamps and full barriers around each pass.
    pub fn record_timed(&self, commands: &mut Commands, timer: &mut PassTimer) {
        self.update_uniforms(commands);
        self.state.restore(commands);
        timer.begin_frame(commands, self.steps.len());
        for step in &self.steps {
            timer.pass(commands, &step.name, |commands| step.run(&self.images, commands));
        }
        self.end(commands);
    }

    /// It is not timed, since a game would show a storage image in some later pass.
    fn end(&self, commands: &mut Commands) {
        match self.ending {
            Ending::Drawn => {}
            Ending::Converted { stored, integers: None } => commands.convert_image(&self.images[stored], &self.output),
            Ending::Converted { stored, integers: Some(integers) } => {
                commands.convert_image(&self.images[stored], &self.images[integers]);
                commands.copy_image(&self.images[integers], &self.output);
            }
            Ending::Blank => {
                let (image, load) = (self.output.clone(), Load::Clear(self.background));
                commands.discard(&self.output, ImageState::ColorTarget);
                commands.begin_rendering(
                    &[Attachment { image, load, store: true, resolve: None }],
                    None,
                    Flips::default(),
                );
                commands.end_rendering();
            }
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
        if !self.pose_buffers.is_empty() {
            let why = "the frame before may still be using the joints";
            commands.barrier(Scope::STORAGE.and(Scope::TRANSFER_WRITES), Scope::TRANSFER_WRITES, why);
            self.pose_buffers.iter().for_each(|pose| commands.update_buffer(&pose.buffer, &pose.bytes));
            commands.barrier(Scope::TRANSFER_WRITES, Scope::STORAGE, "the shaders must see the new pose");
        }
    }
}

impl Step {
    pub(super) fn run(&self, images: &Images<Rc<Image>>, commands: &mut Commands) {
        self.wait_for_images(images, commands);
        self.render(images, commands);
    }

    /// One barrier for each image that the pass's description names.
    pub(super) fn wait_for_images(&self, images: &Images<Rc<Image>>, commands: &mut Commands) {
        for &image in &self.pass.sampled {
            commands.transition(&images[image], ImageState::Sampled, "an earlier pass drew it, and this one reads it");
        }
        for &image in &self.pass.stored {
            let why = "whatever used it before must finish before this pass loads or stores";
            commands.transition(&images[image], ImageState::Storage, why);
        }
        if self.pass.shares_buffers {
            commands.barrier(
                Scope::STORAGE,
                Scope::STORAGE,
                "one pass's stores to a buffer must be visible to the next",
            );
        }
        if self.pass.plan.role == Role::Pose {
            let why = "the frame before may still be drawing the vertices that this pass overwrites";
            commands.barrier(Scope::VERTEX_READS.and(Scope::SHADER_WRITES), Scope::SHADER_WRITES, why);
        } else if self.pass.follows_pose {
            commands.barrier(
                Scope::SHADER_WRITES,
                Scope::VERTEX_READS,
                "the posed vertices must be written before they are drawn",
            );
        }
        for target in self.pass.attachments() {
            let image = &images[target.image];
            match target.load {
                Load::Clear(_) => commands.discard(image, image.spec.drawn_state()),
                // The layout may stay as it is, but one rendering scope does not wait for another by itself.
                Load::Keep => {
                    commands.transition(image, image.spec.drawn_state(), "this pass draws over an earlier one")
                }
            }
            if let Some(resolve) = target.resolve {
                commands.discard(&images[resolve], ImageState::ColorTarget);
            }
        }
    }

    pub(super) fn render(&self, images: &Images<Rc<Image>>, commands: &mut Commands) {
        match &self.work {
            Work::Draw(rendering) => self.draw(rendering, commands),
            Work::Dispatch(dispatch) => self.dispatch(dispatch, dispatch.groups, commands),
        }
        for &image in &self.pass.mipmapped {
            commands.make_mipmaps(&images[image]);
        }
    }

    /// The least work that the pass can do, for timing its barriers alone.
    pub(super) fn render_next_to_nothing(&self, commands: &mut Commands) {
        match &self.work {
            Work::Draw(rendering) => commands.clear_one_pixel(&rendering.colors, rendering.depth.as_ref()),
            Work::Dispatch(dispatch) => self.dispatch(dispatch, [0; 3], commands),
        }
    }

    fn dispatch(&self, dispatch: &Dispatch, groups: [u32; 3], commands: &mut Commands) {
        commands.bind_pipeline(&dispatch.pipeline);
        dispatch.sets.iter().for_each(|set| commands.bind_set(set));
        if let Some(values) = &self.push_constants {
            commands.push_constants(values.of_draw(0));
        }
        commands.dispatch(groups);
    }

    fn draw(&self, rendering: &Rendering, commands: &mut Commands) {
        let flips = Flips {
            y: self.pass.plan.declared().orientation.y_is_up,
            depth: self.pass.depth.is_some_and(|depth| depth.is_flipped),
        };
        commands.begin_rendering(&rendering.colors, rendering.depth.as_ref(), flips);
        let mut last: Option<&Draw> = None;
        for draw in &rendering.draws {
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
