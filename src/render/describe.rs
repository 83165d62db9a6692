//! Works out a frame's description from its passes. It needs no GPU.

use super::description::{
    AttachmentUse, ColorUse, DepthUse, Ending, FrameDescription, ImageDescription, ImageId, ImageKind, KeptImage,
    PassDescription,
};
use super::plan::{Planned, Role, accesses, is_changed_in_place};
use crate::effect::declaration::{Depth, Target};
use crate::effect::{Pass, reads_last_frame};
use crate::error::{Result, failure};
use crate::gpu::Load;
use crate::scene::View;
use crate::shader::description::{Binding, Resource};
use crate::shader::interface::DEPTH_SUFFIX;
use crate::shader::pixel_format::PixelFormat;
use crate::shader::storage::NumberKind;
use crate::texture::most_levels;

/// The name, channels and first value of each sum. `composite.frag` has the same names.
const SUMS: [(&str, u32, [f32; 4]); 2] = [("color_sum", 4, [0.0, 0.0, 0.0, 1.0]), ("weight_sum", 1, [0.0; 4])];

struct Describer<'a> {
    passes: &'a [Planned],
    view: &'a View,
    frame: FrameDescription,
}

/// `output` is the format of the image that is shown.
pub fn describe(passes: &[Planned], view: &View, output: PixelFormat, is_read_back: bool) -> Result<FrameDescription> {
    let mut describer =
        Describer { passes, view, frame: FrameDescription { is_read_back, ..FrameDescription::default() } };
    describer.frame.output = describer.add(describer.plain("output", ImageKind::Output, output));
    for pass in passes {
        for binding in pass.program.bindings().filter(|binding| binding.resource.is_written_image()) {
            describer.add_stored(pass, binding)?;
        }
    }
    for (index, pass) in passes.iter().enumerate() {
        for target in pass.declared().targets().filter(|_| pass.definition().leaves_pixels()) {
            describer.keep(&target.name)?;
        }
        for binding in pass.program.bindings() {
            if describer.reads_last_frame(index, binding) {
                describer.keep(pass.definition().image_name(binding))?;
            }
        }
    }
    let described: Vec<PassDescription> = (0..passes.len()).map(|index| describer.pass(index)).collect();
    let ending = describer.ending();
    let has_own_images = passes.iter().any(|pass| pass.variant.has_state())
        || describer.frame.images.0.iter().any(|image| image.is_storage || image.levels > 1);
    Ok(FrameDescription { passes: described, ending, has_own_images, ..describer.frame })
}

impl Describer<'_> {
    fn plain(&self, name: &str, kind: ImageKind, format: PixelFormat) -> ImageDescription {
        let (name, size) = (name.to_owned(), self.view.size);
        ImageDescription { name, kind, format, size, samples: 1, levels: 1, is_storage: false, contents: None }
    }

    fn find(&self, name: &str, kind: ImageKind) -> Option<ImageId> {
        self.frame.images.0.iter().position(|image| image.name == name && image.kind == kind).map(ImageId)
    }

    /// The first pass to name an image gives it its format and size.
    fn add(&mut self, image: ImageDescription) -> ImageId {
        self.find(&image.name, image.kind).unwrap_or_else(|| {
            self.frame.images.0.push(image);
            ImageId(self.frame.images.0.len() - 1)
        })
    }

    fn size_of(&self, target: Option<&Target>) -> [u32; 2] {
        let scale = target.map_or(1.0, |target| target.scale);
        self.view.size.map(|side| ((f64::from(side) * scale).round() as u32).max(1))
    }

    /// It has one sample a pixel, since the mean of several normals or depths is none of them.
    fn target_image(&self, target: &Target) -> ImageDescription {
        let size = self.size_of(Some(target));
        let is_stored_by = |pass: &Planned| {
            let mut images =
                pass.program.bindings().filter(|binding| matches!(binding.resource, Resource::StorageImage { .. }));
            images.any(|binding| pass.definition().image_name(binding) == target.name)
        };
        ImageDescription {
            size,
            levels: if target.has_mipmaps { most_levels(size) } else { 1 },
            is_storage: self.passes.iter().any(is_stored_by),
            ..self.plain(&target.name, ImageKind::Target, target.format)
        }
    }

    /// The first pass that draws to the target of this name.
    fn drawer(&self, name: &str) -> Option<&Planned> {
        self.passes.iter().find(|pass| !pass.program.dispatches() && pass.has_target(name))
    }

    fn add_stored(&mut self, pass: &Planned, binding: &Binding) -> Result<()> {
        let name = pass.definition().image_name(binding);
        let Resource::StorageImage { format, .. } = binding.resource else { return Ok(()) };
        if self.drawer(name).is_some() {
            return Err(failure!("'{name}' is both drawn to and stored to; give one of them another name"));
        }
        let mut image = ImageDescription {
            size: self.size_of(pass.target()),
            is_storage: true,
            contents: pass.file_for(&binding.name).cloned(),
            ..self.plain(name, ImageKind::Stored, PixelFormat::Plain(format))
        };
        if let Some(target) = pass.target().filter(|target| target.name == name) {
            let declared = self.target_image(target);
            image.levels = declared.levels;
            if !format.is_declared && !format.number.is_integer() {
                (image.format, image.contents) = (declared.format, None);
            }
        }
        let working = self.add(image);
        if is_changed_in_place(self.passes, name) {
            self.add_saved(working, true);
        }
        Ok(())
    }

    fn reads_last_frame(&self, index: usize, binding: &Binding) -> bool {
        let definitions: Vec<&Pass> = self.passes.iter().map(Planned::definition).collect();
        reads_last_frame(&definitions, index, binding)
    }

    fn keep(&mut self, name: &str) -> Result<()> {
        if let Some(stored) = self.find(name, ImageKind::Stored) {
            self.add_saved(stored, false);
            return Ok(());
        }
        let Some((pass, target)) = self.drawer(name).and_then(|pass| Some((pass, pass.target_named(name)?))) else {
            return Err(failure!(
                "'{name}' is a depth, which is not kept for the next frame; draw it to a target of r32f"
            ));
        };
        let (is_restored, alternates) = (pass.definition().leaves_pixels(), pass.declared().alternate);
        let working = self.add(self.target_image(target));
        let saved = self.add_saved(working, is_restored);
        if is_restored && alternates {
            let older = self.add_saved(saved, false);
            self.frame.kept.iter_mut().filter(|kept| kept.working == working).for_each(|kept| kept.start = Some(older));
        }
        Ok(())
    }

    /// It starts at zero, unless the frame goes on from what the image held.
    fn add_saved(&mut self, working: ImageId, is_restored: bool) -> ImageId {
        let image = self.frame.images[working].clone();
        let saved = self.add(ImageDescription {
            name: format!("{}, as the last frame left it", image.name),
            kind: ImageKind::Saved,
            contents: image.contents.filter(|_| is_restored),
            ..image
        });
        if self.frame.kept.iter().all(|kept| kept.working != working) {
            // A copy of a copy must be taken before that is overwritten.
            self.frame.kept.insert(0, KeptImage { working, saved, start: is_restored.then_some(saved) });
        }
        saved
    }

    /// The image of a binding, if some pass writes it. The passes before `index` have been described.
    fn bound_image(&self, index: usize, binding: &Binding) -> Option<ImageId> {
        let name = self.passes[index].definition().image_name(binding);
        if self.passes[index].role == Role::Composite {
            return self.find(name, ImageKind::Sum);
        }
        let kinds = [ImageKind::Stored, ImageKind::Target, ImageKind::TargetDepth];
        let working = kinds.into_iter().find_map(|kind| self.find(name, kind))?;
        if self.reads_last_frame(index, binding) {
            return self.frame.kept.iter().find(|kept| kept.working == working).map(|kept| kept.saved);
        }
        Some(working)
    }

    fn pass(&mut self, index: usize) -> PassDescription {
        let plan = &self.passes[index];
        let first = plan.target().and_then(|own| self.passes.iter().find_map(|pass| pass.target_named(&own.name)));
        let mut pass = PassDescription {
            plan: plan.clone(),
            size: self.size_of(first),
            colors: Vec::new(),
            depth: None,
            bound: Default::default(),
            sampled: Vec::new(),
            stored: Vec::new(),
            shares_buffers: false,
            follows_pose: index == 1 && self.passes[0].role == Role::Pose,
            mipmapped: Vec::new(),
        };
        for binding in plan.program.bindings() {
            let list = match binding.resource {
                Resource::Texture { .. } => &mut pass.sampled,
                Resource::StorageImage { .. } => &mut pass.stored,
                Resource::StorageBuffer { .. } if plan.role != Role::Pose => {
                    pass.shares_buffers |= accesses(self.passes, &binding.name).iter().any(|access| access.writes);
                    continue;
                }
                _ => continue,
            };
            let Some(image) = self.bound_image(index, binding) else { continue };
            pass.bound.insert(binding.name.clone(), image);
            if self.frame.images[image].kind != ImageKind::Saved && !list.contains(&image) {
                list.push(image);
            }
        }
        if !plan.program.dispatches() {
            let color = |attachment: AttachmentUse| ColorUse { attachment, blending: plan.blending() };
            pass.colors = self.colors(index).into_iter().map(color).collect();
            pass.depth = self.depth(index);
        }
        let written: Vec<ImageId> =
            if plan.program.dispatches() { pass.stored.clone() } else { pass.drawn().collect() };
        let images = &self.frame.images;
        pass.mipmapped =
            written.into_iter().filter(|&id| images[id].levels > 1 && plan.has_target(&images[id].name)).collect();
        pass
    }

    /// The first pass to use an image clears it.
    fn colors(&mut self, index: usize) -> Vec<AttachmentUse> {
        let pass = &self.passes[index];
        if pass.role == Role::Translucent {
            let sum = |(name, channels, first): (&str, u32, [f32; 4])| {
                let format = PixelFormat::plain(channels, NumberKind::Float, 2);
                let sum = self.add(self.plain(name, ImageKind::Sum, format));
                self.multisampled(sum, Load::Clear(first), true)
            };
            return SUMS.map(sum).into();
        }
        let mut all: Vec<AttachmentUse> = Vec::new();
        if pass.target().is_none() {
            let is_first = !self.passes[..index].iter().any(|other| other.draws_to_target_of(pass));
            let is_last = !self.passes[index + 1..].iter().any(|other| other.draws_to_target_of(pass));
            let shown = self.shown();
            all.push(self.multisampled(shown, if is_first { Load::Clear([0.0; 4]) } else { Load::Keep }, is_last));
        }
        for target in pass.declared().targets() {
            let image = self.add(self.target_image(target));
            let is_drawn =
                self.passes[..index].iter().any(|other| !other.program.dispatches() && other.has_target(&target.name));
            let is_restored = self.frame.kept.iter().any(|kept| kept.working == image && kept.start.is_some());
            let load = if is_drawn || is_restored { Load::Keep } else { Load::Clear([0.0; 4]) };
            all.push(match pass.target() {
                Some(_) => AttachmentUse { image, load, store: true, resolve: None },
                None => self.multisampled(image, load, true),
            });
        }
        all
    }

    /// What the passes with no target draw their first colour to.
    fn shown(&mut self) -> ImageId {
        match self.passes.iter().find_map(|pass| pass.declared().shown_format()) {
            Some(format) => self.add(self.plain("shown", ImageKind::Shown, format)),
            None => self.frame.output,
        }
    }

    /// Under MSAA a pass draws into a multisampled twin of `result`, and the last one resolves it.
    fn multisampled(&mut self, result: ImageId, load: Load, is_last: bool) -> AttachmentUse {
        if self.view.msaa == 1 {
            return AttachmentUse { image: result, load, store: true, resolve: None };
        }
        let whole = self.frame.images[result].clone();
        let name = format!("{} samples", whole.name);
        let image = self.add(ImageDescription { name, kind: ImageKind::Samples, samples: self.view.msaa, ..whole });
        AttachmentUse { image, load, store: !is_last, resolve: is_last.then_some(result) }
    }

    /// The last pass to use it drops it, unless a later one reads it.
    fn depth(&mut self, index: usize) -> Option<DepthUse> {
        let (pass, before, after) = (&self.passes[index], &self.passes[..index], &self.passes[index + 1..]);
        if pass.depth() == Depth::None {
            return None;
        }
        let image = match pass.target().and_then(|target| self.find(&target.name, ImageKind::Target)) {
            Some(target) => {
                let ImageDescription { name, size, .. } = &self.frame.images[target];
                let name = format!("{name}{DEPTH_SUFFIX}");
                ImageDescription { size: *size, ..self.plain(&name, ImageKind::TargetDepth, PixelFormat::Depth) }
            }
            None => ImageDescription {
                samples: self.view.msaa,
                ..self.plain("depth", ImageKind::Depth, PixelFormat::Depth)
            },
        };
        let shares_it = |other: &Planned| other.draws_to_target_of(pass) && other.depth() != Depth::None;
        let reads_it = |other: &Planned| {
            other.program.bindings().any(|binding| other.definition().image_name(binding) == image.name)
        };
        let store = self.frame.is_read_back || after.iter().any(|other| shares_it(other) || reads_it(other));
        let earlier = before.iter().find(|other| shares_it(other));
        let is_forward = earlier.unwrap_or(pass).declared().orientation.forward_depth;
        let far: f32 = if is_forward { 1.0 } else { 0.0 };
        let load = if earlier.is_some() { Load::Keep } else { Load::Clear([far; 4]) };
        Some(DepthUse {
            attachment: AttachmentUse { image: self.add(image), load, store, resolve: None },
            is_written: pass.depth() == Depth::Write,
            is_forward,
            is_flipped: is_forward != pass.declared().orientation.forward_depth,
        })
    }

    /// The last pass with no target that makes an image gives the output.
    fn ending(&mut self) -> Ending {
        for pass in self.passes.iter().rev().filter(|pass| pass.target().is_none()) {
            let stored = match pass.program.first_written_image() {
                _ if !pass.program.dispatches() => Some(self.shown()),
                binding => {
                    binding.and_then(|binding| self.find(pass.definition().image_name(binding), ImageKind::Stored))
                }
            };
            let Some(stored) = stored else { continue };
            if stored == self.frame.output {
                return Ending::Drawn;
            }
            let Some(number) = self.frame.images[stored].format.integer() else {
                return Ending::Converted { stored, integers: None };
            };
            // Integers are shown as bytes, which an output of floats cannot take.
            if self.frame.images[self.frame.output].format == PixelFormat::RGBA16F {
                break;
            }
            let bytes = PixelFormat::plain(4, number.kind, 1);
            let integers = self.add(self.plain("output as integers", ImageKind::Integers, bytes));
            return Ending::Converted { stored, integers: Some(integers) };
        }
        Ending::Blank
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::effect::Variant;
    use crate::render::plan::plan;
    use crate::scene::{Scene, SceneOptions};

    /// For each pass: what it samples, and then each attachment with what becomes of it.
    fn outline(spec: &str, msaa: u32) -> Vec<String> {
        let (scene, view) = (Scene::load("cube", &SceneOptions::default()).unwrap(), View { msaa, ..View::default() });
        let frame =
            describe(&plan(&scene, &Variant::parse(spec).unwrap(), &view), &view, PixelFormat::Srgb8, false).unwrap();
        let line = |pass: &PassDescription| {
            let mut words: Vec<String> =
                pass.sampled.iter().map(|&id| format!("read {}", frame.images[id].name)).collect();
            for used in pass.attachments() {
                let load = if used.load == Load::Keep { "load" } else { "clear" };
                let end = if used.resolve.is_some() {
                    "resolve"
                } else if used.store {
                    "store"
                } else {
                    "drop"
                };
                words.push(format!("{load} {} {end}", frame.images[used.image].name));
            }
            words.join(", ")
        };
        frame.passes.iter().map(line).collect()
    }

    #[test]
    fn the_first_pass_clears_and_the_last_resolves_and_drops() {
        assert_eq!(outline("rim", 1), ["clear output store, clear depth drop"]);
        assert_eq!(
            outline("toon:outline=2", 4),
            ["clear output samples store, clear depth store", "load output samples resolve, load depth drop"]
        );
    }

    #[test]
    fn translucent_surfaces_are_summed_over_the_opaque_depth_and_then_laid_over_the_image() {
        assert_eq!(
            outline("phong:alpha=0.5", 1),
            [
                "clear output store, clear depth store",
                "clear color_sum store, clear weight_sum store, load depth drop",
                "read color_sum, read weight_sum, load output store"
            ]
        );
    }
}
