//! The open window: its events, and the steps of one frame.

use std::path::PathBuf;
use std::sync::Arc;

use winit::dpi::LogicalSize;
use winit::event::WindowEvent;
use winit::event_loop::ActiveEventLoop;
use winit::window::Window;

use super::display::Display;
use super::start::no_window;
use super::state::{Action, Measured, State};
use super::visibility::Visibility;
use super::{command, keys, panel, stage};
use crate::error::{ErrorKind, Result};
use crate::gpu::DeviceOptions;
use crate::output::{say, write_stdout};

pub struct Viewer {
    display: Display,
    input: egui_winit::State,
    visibility: Visibility,
    title: String,
    window: Arc<Window>,
}

impl Viewer {
    pub fn open(event_loop: &ActiveEventLoop, state: &State, device: &DeviceOptions) -> Result<Self> {
        let [width, height] = state.shown.view.size;
        let attributes =
            Window::default_attributes().with_title("normlab").with_inner_size(LogicalSize::new(width, height));
        let window = Arc::new(event_loop.create_window(attributes).map_err(no_window)?);
        let display = Display::new(device, &window)?;
        say(format_args!("Device: {}", display.adapter().name));
        let context = egui::Context::default();
        context.set_theme(egui::Theme::Dark);
        let input = egui_winit::State::new(
            context,
            egui::ViewportId::ROOT,
            &window,
            Some(window.scale_factor() as f32),
            None,
            Some(2048),
        );
        window.request_redraw();
        Ok(Self { display, input, visibility: Visibility::new(&window), title: String::new(), window })
    }

    pub fn request_frame(&self) {
        self.window.request_redraw();
    }

    pub fn handle(&mut self, event: &WindowEvent, state: &mut State) -> Result<()> {
        let context = self.input.egui_ctx();
        let edits_text = |focused: egui::Id| egui::TextEdit::load_state(context, focused).is_some();
        let is_typing =
            context.memory(|memory| memory.focused()).is_some_and(edits_text) || egui::Popup::is_any_open(context);
        let _ = self.input.on_window_event(&self.window, event);
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => state.quit = true,
            WindowEvent::Occluded(occluded) => self.visibility.occluded = *occluded,
            WindowEvent::DroppedFile(path) => state.open(path),
            WindowEvent::KeyboardInput { event, is_synthetic: false, .. } if !is_typing => keys::press(event, state),
            WindowEvent::RedrawRequested if !self.visibility.is_hidden(&self.window) => self.frame(state)?,
            _ => {}
        }
        // Requests made while the first model loads wait for it.
        if state.shown.scene.is_some() {
            for request in std::mem::take(&mut state.requests) {
                survive(self.fulfil(request, state), state)?;
            }
        }
        Ok(())
    }

    fn frame(&mut self, state: &mut State) -> Result<()> {
        let side = self.display.adapter().max_image_side.min(crate::limits::IMAGE_SIDE.most as u32);
        let window_size: [u32; 2] = self.window.inner_size().into();
        state.shown.view.size = window_size.map(|pixels| pixels.clamp(1, side));
        state.advance()?;

        let context = self.input.egui_ctx().clone();
        let output = context.run_ui(self.input.take_egui_input(&self.window), |ui| {
            panel::show(ui, state, &mut self.display);
            stage::show(ui, state, &self.display);
        });
        self.input.handle_platform_output(&self.window, output.platform_output);
        self.display.painter.update_textures(output.textures_delta)?;
        self.catch_up(state, state.turning)?;
        let heated = state.heat.map_or(Ok(()), |measure| self.display.show_heat(&state.shown, measure));
        state.heat.take_if(|_| heated.is_err());
        survive(heated, state)?;

        let title = state.shown.title();
        if title != self.title {
            self.window.set_title(&title);
            self.title = title;
        }
        let meshes = context.tessellate(output.shapes, output.pixels_per_point);
        let screen = egui::Vec2::from(window_size.map(|pixels| pixels.max(1) as f32)) / output.pixels_per_point;
        if self.display.draw(&meshes, screen, || self.window.pre_present_notify())? {
            state.frames_left = state.frames_left.map(|left| left.saturating_sub(state.shown.scene.is_some().into()));
            state.quit |= state.frames_left == Some(0);
            self.window.request_redraw();
            if state.measuring && state.shown.scene.is_some() {
                state.measuring = false;
                let measured = self.measure(state);
                survive(measured, state)?;
            }
        }
        Ok(())
    }

    fn measure(&mut self, state: &mut State) -> Result<()> {
        let results = self.display.measure(&state.shown)?;
        results.warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
        write_stdout(results.to_string().as_bytes())?;
        state.measured = Some(Measured { command: command::line(command::Kind::Bench, &state.shown), results });
        state.tell("Measured".to_owned());
        Ok(())
    }

    /// Makes the drawings match the state. What cannot be drawn gives way to the last that could.
    fn catch_up(&mut self, state: &mut State, moves_on: bool) -> Result<()> {
        match self.display.prepare(&state.shown, moves_on) {
            Ok(()) => state.accept(),
            Err(error) if error.kind() == ErrorKind::DeviceLost => return Err(error),
            Err(error) => state.take_back(error)?,
        }
        Ok(())
    }

    fn fulfil(&mut self, request: Action, state: &mut State) -> Result<()> {
        self.catch_up(state, false)?;
        let (line, done) = match request {
            Action::Screenshot => {
                let Some(image) = self.display.screenshot(state.shown.divider)? else {
                    return Ok(());
                };
                let unused = (1..)
                    .map(|number: u32| PathBuf::from(format!("normlab-{number:03}.png")))
                    .find(|path| !path.exists());
                let path = unused.and_then(|path| std::path::absolute(path).ok()).unwrap_or_default();
                image.save(&path)?;
                (path.display().to_string(), format!("Saved {}", path.file_name().unwrap_or_default().display()))
            }
            Action::Copy(kind) => {
                let line = command::line(kind, &state.shown);
                self.input.set_clipboard_text(line.clone());
                (line, "Copied the command".to_owned())
            }
        };
        state.tell(done);
        write_stdout((crate::input::printable(&line) + "\n").as_bytes())
    }

    pub fn close(self) -> Result<()> {
        self.display.close()
    }
}

/// Only a lost device ends the viewer. Any other error is shown.
fn survive(outcome: Result<()>, state: &mut State) -> Result<()> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::DeviceLost => return Err(error),
        Err(error) => state.report(&error),
        Ok(()) => {}
    }
    Ok(())
}
