//! The window's frames. Two are in flight, so a frame's timestamps are read two frames later,
//! when its slot comes round again and they cost no wait.

use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use ash::vk;
use winit::window::Window;

use super::heat::HeatMaps;
use super::painter::{HEAT_MAPS, Painter};
use super::shown::Shown;
use super::timings::Timings;
use crate::bench::{BenchOptions, Results, benchmark};
use crate::error::Result;
use crate::gpu::{Adapter, Commands, Device, DeviceOptions, Image, PassTimer, Swapchain};
use crate::output::say;
use crate::profile::heat::Measure;
use crate::render::{Case, Drawing, RenderedImage, Renderer};
use crate::scene::{Input, Scene, View};

const FRAMES_IN_FLIGHT: usize = 2;

struct FrameInFlight {
    commands: Commands,
    /// For each side, with the number of the drawing that it has timed.
    timers: [(PassTimer, Option<u64>); 2],
}

pub struct Side {
    pub timings: Timings,
    drawing: Drawing,
    number: u64,
    scene: Arc<Scene>,
    /// The two sides draw into the same target, so each keeps a copy for the painter.
    copy: Rc<Image>,
    progress: FrameProgress,
}

#[derive(Clone, Copy, PartialEq)]
enum FrameProgress {
    New,
    Drawn,
    /// It has the next frame's number, and its state is still to be carried over.
    MovedOn,
}

pub struct Display {
    slots: Vec<FrameInFlight>,
    next: usize,
    pub sides: Vec<Side>,
    drawings_made: u64,
    pub heat: HeatMaps,
    pub painter: Painter,
    pub present_mode: vk::PresentModeKHR,
    pub swapchain: Swapchain,
    renderer: Renderer,
}

/// On a laptop with two GPUs, one may say that it serves the window, and then fail to.
fn first_to_present(options: &DeviceOptions, window: &Arc<Window>) -> Result<(Rc<Device>, Swapchain)> {
    let mut options = DeviceOptions { timed: false, ..options.clone() };
    let mut device = Device::new(&options, Some(window.clone()))?;
    loop {
        let error = match Swapchain::new(&device, FRAMES_IN_FLIGHT) {
            Ok(swapchain) => return Ok((device, swapchain)),
            Err(error) => error.at(&device.adapter.name),
        };
        options.failed.push(device.index);
        device.close()?;
        if options.device.is_some() {
            return Err(error);
        }
        device = Device::new(&options, Some(window.clone())).map_err(|_| error.clone())?;
        say(format_args!("warning: {error}; trying the next device"));
    }
}

impl Display {
    pub fn new(options: &DeviceOptions, window: &Arc<Window>) -> Result<Self> {
        let (device, swapchain) = first_to_present(options, window)?;
        let renderer = Renderer::on(device.clone())?;
        let timer = || PassTimer::new(&renderer.timestamp_pools, PassTimer::MOST_PASSES);
        let slot = |_| {
            Ok(FrameInFlight {
                commands: Commands::new(&device, "window")?,
                timers: [(timer()?, None), (timer()?, None)],
            })
        };
        Ok(Self {
            slots: (0..FRAMES_IN_FLIGHT).map(slot).collect::<Result<_>>()?,
            next: 0,
            sides: Vec::new(),
            drawings_made: 0,
            heat: HeatMaps::default(),
            painter: Painter::new(&device, &swapchain, FRAMES_IN_FLIGHT)?,
            present_mode: vk::PresentModeKHR::FIFO,
            swapchain,
            renderer,
        })
    }

    pub fn adapter(&self) -> &Adapter {
        &self.renderer.device.adapter
    }

    /// A changed number only updates a uniform block. Anything else needs a new drawing.
    pub fn prepare(&mut self, Shown { scene, sides, view, .. }: &Shown, is_running: bool) -> Result<()> {
        let Some(scene) = scene else { return Ok(()) };
        self.sides.truncate(sides.len());
        for (index, variant) in sides.iter().enumerate() {
            // An effect with feedback counts its own frames, so that it starts again whenever its images do.
            let input = Input { frame: if variant.has_state() { 0 } else { view.input.frame }, ..view.input };
            let view = &View { frames: Some(1), input, ..view.clone() };
            if let Some(side) = self
                .sides
                .get_mut(index)
                .filter(|side| Arc::ptr_eq(&side.scene, scene) && side.drawing.fits(variant, view))
            {
                if is_running && side.progress == FrameProgress::Drawn && variant.has_state() {
                    side.drawing.count_frame();
                    side.progress = FrameProgress::MovedOn;
                }
                side.drawing.update(variant, view)?;
                continue;
            }
            let drawing = self.renderer.prepare(scene, variant, view)?;
            let copy = self.painter.copy_for(index, view.size)?;
            self.drawings_made += 1;
            let side = Side {
                timings: Timings::new(drawing.pass_names()),
                drawing,
                number: self.drawings_made,
                scene: scene.clone(),
                copy,
                progress: FrameProgress::New,
            };
            self.sides.splice(index..self.sides.len().min(index + 1), [side]);
        }
        Ok(())
    }

    /// `screen` is the window's size in points. Returns false if the window had no image to draw into.
    pub fn draw(
        &mut self,
        meshes: &[egui::ClippedPrimitive],
        screen: egui::Vec2,
        before_present: impl FnOnce(),
    ) -> Result<bool> {
        self.collect_times()?;
        let wait_for_frames = || self.slots.iter_mut().try_for_each(|slot| slot.commands.wait());
        let Some(frame) = self.swapchain.acquire(self.next, self.present_mode, wait_for_frames)? else {
            return Ok(false);
        };
        let FrameInFlight { commands, timers } = &mut self.slots[self.next];
        commands.begin()?;
        // Each side draws its whole frame, wherever the divider is, so that the two compare fairly.
        for (side, (timer, timed)) in self.sides.iter_mut().zip(timers) {
            if std::mem::replace(&mut side.progress, FrameProgress::Drawn) == FrameProgress::MovedOn {
                side.drawing.carry_over(commands);
            }
            side.drawing.record_timed(commands, timer);
            commands.copy_image(side.drawing.output(), &side.copy);
            commands.transition(
                &side.copy,
                crate::gpu::ImageState::Sampled,
                "the copy must finish before the painter reads it",
            );
            *timed = Some(side.number);
        }
        // The effects go in a submission of their own. In this one they would wait for the display
        // to give up its image, and that wait would be timed.
        commands.submit()?;
        self.painter.paint(self.next, &frame.image, meshes, screen)?;
        before_present();
        self.swapchain.present(self.painter.commands(self.next), frame)?;
        self.next = (self.next + 1) % FRAMES_IN_FLIGHT;
        Ok(true)
    }

    fn collect_times(&mut self) -> Result<()> {
        let slot = &mut self.slots[self.next];
        slot.commands.wait()?;
        self.painter.commands(self.next).wait()?;
        for (index, (timer, timed)) in slot.timers.iter_mut().enumerate() {
            let timed = timed.take();
            if let (Some(side), Some(times)) =
                (self.sides.get_mut(index).filter(|side| Some(side.number) == timed), timer.read()?)
            {
                side.timings.add(times);
            }
        }
        Ok(())
    }

    pub fn show_heat(&mut self, shown: &Shown, measure: Measure) -> Result<()> {
        let images = self.heat.update(&mut self.renderer, shown, measure)?;
        images.iter().zip(HEAT_MAPS).try_for_each(|(image, id)| self.painter.upload(id, image))
    }

    /// Runs `bench` on what is shown.
    pub fn measure(&mut self, Shown { scene, sides, view, .. }: &Shown) -> Result<Results> {
        let cases: Vec<Case> =
            scene.iter().flat_map(|scene| sides.iter().map(|side| Case::new(scene, side.clone(), view))).collect();
        let options = BenchOptions { max_time: Some(Duration::from_secs(3)), ..BenchOptions::default() };
        benchmark(&mut self.renderer, &cases, &options)
    }

    /// The image alone, with no panel. `None` before the model has loaded.
    pub fn screenshot(&mut self, divider: f64) -> Result<Option<RenderedImage>> {
        let images: Vec<RenderedImage> =
            self.sides.iter().map(|side| self.renderer.draw(&side.drawing)).collect::<Result<_>>()?;
        Ok(images.into_iter().reduce(|left, right| left.split_with(&right, divider)))
    }

    pub fn close(self) -> Result<()> {
        let Self { slots, sides, painter, swapchain, renderer, .. } = self;
        drop((slots, sides, painter, swapchain));
        renderer.close()
    }
}

impl crate::gpu::Window for Window {
    fn size(&self) -> [u32; 2] {
        self.inner_size().into()
    }
}
