//! `normlab render`

mod dumps;
mod names;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::scene_args::{DeviceArgs, SceneArgs, move_shader_to_effects, using};
use super::status::Status;
use super::terminal;
use crate::cli::input_args::InputArgs;
use crate::effect::{Spec, Variant};
use crate::error::{Error, ErrorKind, Result, usage_error};
use crate::input::record_input;
use crate::limits;
use crate::output::{check_outputs, write_file};
use crate::reach::cut_loops::{self, has_cut_loops};
use crate::render::{Case, Drawing, RenderedImage, Renderer, encode_png, work_ahead};
use crate::report::sheet::sheet;
use crate::scene::{Scene, View, shapes};
use names::Names;

#[derive(clap::Args)]
pub struct Args {
    /// glTF, GLB, OBJ, STL or PLY files, or knot, sphere, torus, cube or plane
    #[arg(value_name = "MODEL", default_value = shapes::DEFAULT)]
    models: Vec<PathBuf>,
    /// An effect to draw, as `NAME:key=value:...`; NAME may be a folder or a shader file [default: phong]
    #[arg(short, long = "effect", value_name = "SPEC")]
    effects: Vec<Spec>,
    /// The PNG file, or - for standard output; {model}, {effect} and {frame} name many
    #[arg(short, long, value_name = "FILE", required_unless_present = "dumps")]
    output: Option<PathBuf>,
    /// Save a colour output, `depth`, a storage image or a storage buffer, as .npy, .exr, .png or raw bytes
    #[arg(long = "dump", value_name = "NAME=FILE", value_parser = dumps::parse, conflicts_with_all = ["sheet", "split", "presets"])]
    dumps: Vec<dumps::Dump>,
    /// Put all models and effects in one labelled image
    #[arg(long)]
    sheet: bool,
    /// Images in each row of the sheet
    #[arg(long, value_name = "N", requires = "sheet", value_parser = clap::value_parser!(u32).range(1..))]
    columns: Option<u32>,
    /// Put two effects in one image, the first on this share of its width, from 0 to 1
    #[arg(long, value_name = "SHARE", conflicts_with = "sheet")]
    split: Option<f64>,
    /// Draw each effect's presets in place of the effect
    #[arg(long)]
    presets: bool,
    /// N frames of a turntable, or of one loop of --animation: an animated PNG, or numbered files if the name has {frame}. With feedback, compute or a Shadertoy's JSON: run N frames, and draw the last
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    frames: Option<u32>,
    #[command(flatten)]
    inputs: InputArgs,

    #[command(flatten)]
    scene: SceneArgs,
    #[command(flatten)]
    device: DeviceArgs,
}

/// One effect on one model.
struct Cell {
    label: String,
    variant: Variant,
    view: View,
    drawing: Drawing,
    /// It is kept only if it moves, since a pose may need a new drawing.
    scene: Option<Arc<Scene>>,
}

struct RenderJob<'a> {
    args: &'a Args,
    variants: &'a [Variant],
    view: &'a View,
    names: &'a Names,
    /// How many images the turntable has.
    turns: u32,
    /// What waits for the sheet.
    cells: Vec<Cell>,
}

impl Args {
    fn combines(&self) -> bool {
        self.sheet || self.split.is_some()
    }

    pub fn run(mut self) -> Result<Status> {
        if let [model] = &mut self.models[..] {
            move_shader_to_effects(model, &mut self.effects);
        }
        if self.effects.is_empty() {
            self.effects.push("phong".into());
        }
        let mut variants = self.inputs.variants(&self.effects)?;
        if self.presets {
            variants = variants.iter().map(Variant::presets).collect::<Result<Vec<Vec<Variant>>>>()?.concat();
        }
        terminal::warn_about_effects(&variants);
        let has_history = |variant: &Variant| variant.has_state() || variant.effect.declared.is_shadertoy;
        let runs_frames = variants.iter().any(has_history);
        let turns = self.frames.filter(|_| !runs_frames).unwrap_or(1);
        if !self.dumps.is_empty() && (variants.len(), self.models.len()) != (1, 1) {
            return Err(usage_error!("--dump takes one effect on one model"));
        }
        for variant in variants.iter().filter(|variant| self.output.is_some() && !variant.makes_image()) {
            terminal::warn(format_args!(
                "{variant}: it writes no image, so this is only the background; --dump NAME=FILE writes a buffer"
            ));
        }
        limits::FRAMES.check(turns).map_err(|error| error.with_kind(ErrorKind::UsageError))?;
        if self
            .split
            .is_some_and(|share| !(0.0..=1.0).contains(&share) || variants.len() != 2 || self.models.len() != 1)
        {
            return Err(usage_error!("--split takes a share from 0 to 1, with one model and two effects"));
        }
        let view = View { frames: self.frames.filter(|_| runs_frames), ..self.scene.view(4)? };
        let options = self.scene.options(false)?;
        let names = Names::new(
            self.output.as_deref().unwrap_or(Path::new("")),
            &self.models,
            &variants,
            turns,
            self.combines(),
        )?;
        let load = |model: &Path| Scene::load(model, &options).inspect(|scene| work_ahead(scene, &variants[0], &view));
        let (renderer, first) = self.device.open_while(|| load(&self.models[0]));
        let first = if self.models.len() == 1 { Ok(first?) } else { first };
        self.models.iter().for_each(|model| record_input(model));
        let images = if self.output.is_some() { names.all_paths(turns) } else { BTreeSet::new() };
        // Only reading a model tells which textures it has, and only a file that exists can be one of them.
        if images.iter().any(|image| image.exists()) {
            self.models[1..].iter().for_each(|model| drop(Scene::load(model, &options)));
        }
        check_outputs(images.iter().chain(self.dumps.iter().map(|dump| &dump.file)))?;
        let scenes = [first].into_iter().chain(self.models[1..].iter().map(|model| load(model)));
        using(renderer?, |renderer| {
            RenderJob { args: &self, variants: &variants, view: &view, names: &names, turns, cells: Vec::new() }
                .run(renderer, scenes)
        })
    }
}

impl RenderJob<'_> {
    /// One bad model does not stop the others.
    fn run(mut self, renderer: &mut Renderer, scenes: impl Iterator<Item = Result<Scene>>) -> Result<Status> {
        let mut status = Status::Done;
        for (model, scene) in scenes.enumerate() {
            let is_loaded = scene.is_ok();
            let ends_all = |error: &Error| {
                error.kind() == ErrorKind::DeviceLost || (is_loaded && error.kind() == ErrorKind::UsageError)
            };
            match scene.and_then(|scene| self.draw_model(renderer, model, scene)) {
                Err(error) if ends_all(&error) => return Err(error),
                Err(error) => {
                    terminal::error(&error);
                    status = Status::Failed;
                }
                Ok(()) => {}
            }
        }
        let mut cells = std::mem::take(&mut self.cells);
        if cells.len() > usize::from(self.args.split.is_some()) {
            self.write(renderer, &mut cells, 0, 0)?;
        }
        Ok(status)
    }

    fn draw_model(&mut self, renderer: &mut Renderer, model: usize, scene: Scene) -> Result<()> {
        // The last effect takes the last handle, and frees the host's copy of the model before it draws.
        let view = scene.aim(self.view);
        let handles = std::iter::repeat_n(Arc::new(scene), self.variants.len());
        for ((effect, variant), scene) in self.variants.iter().enumerate().zip(handles) {
            let drawing = renderer.prepare(&scene, variant, &view);
            terminal::warn_about(&scene);
            if drawing.is_ok() && has_cut_loops(renderer, &scene, variant, &view)? {
                terminal::warn(cut_loops::warning(&variant.to_string()));
            }
            if drawing.is_ok() && !self.args.dumps.is_empty() {
                // The mean of several normals or depths is none of them, so MSAA is only there if asked for.
                let single = View { msaa: self.args.scene.view(1)?.msaa, ..view.clone() };
                dumps::write(renderer, &Case::new(&scene, variant.clone(), &single), &self.args.dumps)?;
            }
            let scene = Some(scene).filter(|scene| scene.motion.is_some());
            let label = match (self.args.models.len(), self.variants.len()) {
                (1, _) => variant.to_string(),
                (_, 1) => self.names.model(model).to_owned(),
                _ => format!("{}, {variant}", self.names.model(model)),
            };
            let cell = Cell { label, variant: variant.clone(), view: view.clone(), drawing: drawing?, scene };
            if self.args.combines() {
                self.cells.push(cell);
            } else {
                self.write(renderer, &mut [cell], model, effect)?;
            }
        }
        Ok(())
    }

    fn write(&self, renderer: &mut Renderer, cells: &mut [Cell], model: usize, effect: usize) -> Result<()> {
        let frames = self.turns;
        if self.args.output.is_none() {
            return Ok(());
        }
        let bar = if frames > 1 {
            terminal::progress_bar(frames.into()).with_message("drawing")
        } else {
            indicatif::ProgressBar::hidden()
        };
        let mut draw = |frame: u32| self.draw_frame(renderer, cells, frame).inspect(|_| bar.inc(1));
        if self.names.numbers_frames() {
            return (0..frames)
                .try_for_each(|frame| write_file(&self.names.path(model, effect, frame), &draw(frame)?.png()?));
        }
        write_file(&self.names.path(model, effect, 0), &encode_png(frames, draw)?)
    }

    fn draw_frame(&self, renderer: &mut Renderer, cells: &mut [Cell], frame: u32) -> Result<RenderedImage> {
        let mut images: Vec<(String, RenderedImage)> = Vec::new();
        for Cell { label, variant, view, drawing, scene } in cells {
            let share = f64::from(frame) / f64::from(self.turns);
            let (turn, seconds) = match scene.as_ref().and_then(|scene| scene.motion.as_ref()) {
                Some(motion) => (0.0, motion.animation.seconds * share),
                None => (360.0 * share, f64::from(frame) / f64::from(RenderedImage::FRAMES_A_SECOND)),
            };
            let view = View { turn: view.turn + turn, time: view.time + seconds, ..view.clone() };
            if let Some(scene) = scene.as_ref().filter(|_| !drawing.fits(variant, &view)) {
                *drawing = renderer.prepare(scene, variant, &view)?;
            }
            drawing.update(variant, &view)?;
            images.push((label.clone(), renderer.draw(drawing).map_err(|error| error.at(&variant))?));
        }
        if !self.args.sheet {
            let first = images.remove(0).1;
            return Ok(images
                .iter()
                .zip(self.args.split)
                .fold(first, |left, ((_, right), share)| left.split_with(right, share)));
        }
        let is_grid = self.args.models.len() > 1 && self.variants.len() > 1;
        sheet(&images, self.args.columns.or(is_grid.then_some(self.variants.len() as u32)))
    }
}
