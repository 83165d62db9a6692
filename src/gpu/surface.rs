//! A window, as Vulkan sees it.

use std::ffi::c_char;
use std::rc::Rc;
use std::sync::Arc;

use ash::{khr, vk};
use raw_window_handle::{HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle};

use super::call::call;
use super::instance::Instance;
use crate::error::{Error, Result, failure};

/// All that Vulkan needs of a window, so that nothing here depends on a window library.
pub trait Window: HasDisplayHandle + HasWindowHandle {
    /// In pixels.
    fn size(&self) -> [u32; 2];
}

type Handles = (RawDisplayHandle, RawWindowHandle);

/// It holds the window alive, so it is destroyed before the window is.
pub struct Surface {
    pub(super) raw: vk::SurfaceKHR,
    pub(super) api: khr::surface::Instance,
    pub(super) window: Arc<dyn Window>,
    _instance: Rc<Instance>,
}

pub fn no_handle(error: impl std::fmt::Display) -> Error {
    failure!("Vulkan cannot draw to this window ({error}); `normlab render` needs no window")
}

impl Surface {
    pub fn required_extensions(window: &dyn Window) -> Result<&'static [*const c_char]> {
        ash_window::enumerate_required_extensions(handles(window)?.0).map_err(no_handle)
    }

    pub fn new(instance: &Rc<Instance>, window: Arc<dyn Window>) -> Result<Self> {
        let (display, handle) = handles(&*window)?;
        // SAFETY: the instance has the required extensions, and both it and the window outlive the surface.
        let raw = call("draw to a window", || unsafe {
            ash_window::create_surface(&instance.entry, &instance.raw, display, handle, None)
        })?;
        Ok(Self {
            raw,
            api: khr::surface::Instance::new(&instance.entry, &instance.raw),
            window,
            _instance: instance.clone(),
        })
    }

    pub fn is_served_by(&self, physical: vk::PhysicalDevice, family: u32) -> bool {
        // SAFETY: the physical device is this instance's, and has this queue family.
        unsafe { self.api.get_physical_device_surface_support(physical, family, self.raw) }.unwrap_or(false)
    }
}

impl Drop for Surface {
    fn drop(&mut self) {
        // SAFETY: a swapchain holds alive the device that holds this, so none is left.
        unsafe { self.api.destroy_surface(self.raw, None) };
    }
}

fn handles(window: &dyn Window) -> Result<Handles> {
    let handles =
        (window.display_handle().map_err(no_handle)?.as_raw(), window.window_handle().map_err(no_handle)?.as_raw());
    #[cfg(all(target_os = "linux", feature = "viewer"))]
    let handles = through_xcb(handles).unwrap_or(handles);
    Ok(handles)
}

/// winit names an X11 window in Xlib's terms. More drivers take XCB's, SwiftShader among them.
#[cfg(all(target_os = "linux", feature = "viewer"))]
fn through_xcb(handles: Handles) -> Option<Handles> {
    use raw_window_handle::{XcbDisplayHandle, XcbWindowHandle};
    let (RawDisplayHandle::Xlib(display), RawWindowHandle::Xlib(window)) = handles else { return None };
    let library = x11_dl::xlib_xcb::Xlib_xcb::open().ok()?;
    // SAFETY: the window holds its display open, and the connection lives as long as the display.
    let connection = std::ptr::NonNull::new(unsafe { (library.XGetXCBConnection)(display.display?.as_ptr().cast()) })?;
    let window = XcbWindowHandle::new(std::num::NonZero::new(window.window as u32)?);
    Some((XcbDisplayHandle::new(Some(connection), display.screen).into(), window.into()))
}
