//! The window. It shows what the renderer draws, and on request times it as `bench` does.

mod command;
mod display;
mod heat;
mod keys;
mod mouse;
mod painter;
mod panel;
mod shown;
mod stage;
mod start;
mod state;
mod timings;
mod visibility;
mod watch;
mod window;

use std::time::Duration;

use winit::application::ApplicationHandler;
use winit::event::{StartCause, WindowEvent};
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use winit::window::WindowId;

use crate::error::{Result, failure};
use crate::gpu::DeviceOptions;
pub use start::Start;
use start::no_window;
use state::State;
use window::Viewer;

struct App {
    state: State,
    device: DeviceOptions,
    viewer: Option<Viewer>,
    outcome: Result<()>,
}

pub fn run(start: Start) -> Result<()> {
    let mut app = App { state: State::new(&start)?, device: start.device, viewer: None, outcome: Ok(()) };
    let ran = EventLoop::new().map_err(no_window)?.run_app(&mut app);
    app.outcome.and(ran.map_err(|error| failure!("the connection to the display broke: {error}")))
}

impl App {
    fn end_with(&mut self, event_loop: &ActiveEventLoop, outcome: Result<()>) {
        self.outcome = self.outcome.clone().and(outcome);
        event_loop.exit();
    }
}

impl ApplicationHandler for App {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        if self.viewer.is_none() {
            match Viewer::open(event_loop, &self.state, &self.device) {
                Ok(viewer) => self.viewer = Some(viewer),
                Err(error) => self.end_with(event_loop, Err(error)),
            }
        }
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(viewer) = self.viewer.as_mut().filter(|_| !event_loop.exiting()) else { return };
        let outcome = viewer.handle(&event, &mut self.state);
        if outcome.is_err() || self.state.quit {
            self.end_with(event_loop, outcome);
        }
    }

    /// Each frame asks for the next. A hidden window draws none, and looks again now and then.
    fn new_events(&mut self, event_loop: &ActiveEventLoop, cause: StartCause) {
        if matches!(cause, StartCause::Init | StartCause::ResumeTimeReached { .. }) {
            event_loop.set_control_flow(ControlFlow::wait_duration(Duration::from_millis(100)));
            self.viewer.iter().for_each(Viewer::request_frame);
        }
    }

    /// The surface must go while the connection to the display still stands.
    fn exiting(&mut self, event_loop: &ActiveEventLoop) {
        let closed = self.viewer.take().map_or(Ok(()), Viewer::close);
        self.end_with(event_loop, closed);
    }
}
