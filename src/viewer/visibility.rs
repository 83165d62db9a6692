//! Whether anyone can see the window.

use winit::window::Window;

pub struct Visibility {
    pub occluded: bool,
    is_unmapped: Box<dyn Fn() -> bool>,
}

impl Visibility {
    pub fn new(window: &Window) -> Self {
        Self { occluded: false, is_unmapped: unmapped_probe(window).unwrap_or_else(|| Box::new(|| false)) }
    }

    pub fn is_hidden(&self, window: &Window) -> bool {
        let size = window.inner_size();
        self.occluded
            || size.width == 0
            || size.height == 0
            || window.is_minimized() == Some(true)
            || (self.is_unmapped)()
    }
}

/// On X11 a window on another workspace is unmapped, and winit does not pass that on.
#[cfg(target_os = "linux")]
fn unmapped_probe(window: &Window) -> Option<Box<dyn Fn() -> bool>> {
    use raw_window_handle::{HasWindowHandle, RawWindowHandle};
    use x11rb::protocol::xproto::{ConnectionExt, MapState};
    let RawWindowHandle::Xlib(handle) = window.window_handle().ok()?.as_raw() else { return None };
    let (connection, _) = x11rb::connect(None).ok()?;
    Some(Box::new(move || {
        let attributes =
            connection.get_window_attributes(handle.window as u32).ok().and_then(|asked| asked.reply().ok());
        attributes.is_some_and(|attributes| attributes.map_state != MapState::VIEWABLE)
    }))
}

#[cfg(not(target_os = "linux"))]
fn unmapped_probe(_: &Window) -> Option<Box<dyn Fn() -> bool>> {
    None
}
