//! The images that are shown on a window's surface.

use std::rc::Rc;

use ash::{khr, vk};

use super::call::call;
use super::handle::{Destroy, Owned};
use super::surface::{Surface, no_handle};
use super::{Commands, Device, Image, ImageSpec, ImageState, Scope, surface_choice};
use crate::error::{ErrorKind, Result};

impl Destroy for vk::SwapchainKHR {
    unsafe fn destroy(self, device: &Device) {
        // SAFETY: the caller's promise is all that Vulkan asks.
        unsafe { khr::swapchain::Device::new(&device.instance.raw, &device.raw).destroy_swapchain(self, None) }
    }
}

type Semaphore = Rc<Owned<vk::Semaphore>>;

pub struct Swapchain {
    pub format: vk::SurfaceFormatKHR,
    pub present_modes: Vec<vk::PresentModeKHR>,
    device: Rc<Device>,
    api: khr::swapchain::Device,
    current: Option<Chain>,
    /// One for each frame in flight: "the image is yours".
    acquired: Vec<Semaphore>,
    /// Rebuilds that have failed in a row.
    failures: u32,
}

struct Chain {
    handle: Rc<Owned<vk::SwapchainKHR>>,
    /// Each with its own "drawing is done". Only acquiring that image again proves that the display
    /// has waited on it, so one for each frame in flight would not do.
    images: Vec<(Rc<Image>, Semaphore)>,
    made_for: ([u32; 2], vk::PresentModeKHR),
    stale: bool,
}

/// An acquired image, to be given to [`Swapchain::present`].
pub struct Frame {
    pub image: Rc<Image>,
    index: u32,
    slot: usize,
}

impl Swapchain {
    pub fn new(device: &Rc<Device>, frames_in_flight: usize) -> Result<Self> {
        let surface = device.surface.as_ref().expect("the device was made for a window");
        // SAFETY: the physical device serves this surface.
        let (formats, present_modes) = call("ask about the window", || unsafe {
            Ok((
                surface.api.get_physical_device_surface_formats(device.physical, surface.raw)?,
                surface.api.get_physical_device_surface_present_modes(device.physical, surface.raw)?,
            ))
        })?;
        #[cfg(debug_assertions)]
        let formats: Vec<vk::SurfaceFormatKHR> =
            formats.into_iter().filter(|offer| super::surface_faults::is_allowed(offer.format)).collect();
        let mut swapchain = Self {
            format: surface_choice::format(&formats).ok_or_else(|| no_handle("it offers no format"))?,
            present_modes,
            device: device.clone(),
            api: khr::swapchain::Device::new(&device.instance.raw, &device.raw),
            current: None,
            acquired: (0..frames_in_flight).map(|_| semaphore(device, "image acquired")).collect::<Result<_>>()?,
            failures: 0,
        };
        // Now, while another device can still be tried.
        swapchain.rebuild((surface.window.size(), vk::PresentModeKHR::FIFO))?;
        Ok(swapchain)
    }

    pub fn encodes_srgb(&self) -> bool {
        surface_choice::encodes_srgb(self.format.format)
    }

    /// `None` means that this frame is skipped. The commands last submitted for `slot` have finished.
    /// `wait_for_frames` is called before a rebuild: unlike the wait for idle, it gives up on a hung GPU.
    pub fn acquire(
        &mut self,
        slot: usize,
        mode: vk::PresentModeKHR,
        wait_for_frames: impl FnOnce() -> Result<()>,
    ) -> Result<Option<Frame>> {
        const PATIENCE_NS: u64 = 100_000_000;
        const MOST_FAILURES: u32 = 30;
        // Wayland gives no error on a resize, so the size is compared too.
        let wanted = (self.surface().window.size(), mode);
        let fits = |chain: &Chain| !chain.stale && chain.made_for == wanted;
        if !self.current.as_ref().is_some_and(fits) {
            wait_for_frames()?;
            // It can fail while the window is being resized fast. The next frame tries again.
            match self.rebuild(wanted) {
                Ok(()) => self.failures = 0,
                Err(error) if error.kind() == ErrorKind::DeviceLost || self.failures == MOST_FAILURES => {
                    return Err(error);
                }
                Err(_) => self.failures += 1,
            }
        }
        let Some(chain) = self.current.as_mut().filter(|chain| fits(chain)) else {
            return Ok(None);
        };
        // SAFETY: the swapchain is not retired, and the semaphore's last wait has finished.
        match unsafe {
            self.api.acquire_next_image(chain.handle.raw, PATIENCE_NS, self.acquired[slot].raw, vk::Fence::null())
        } {
            Ok((index, suboptimal)) => {
                chain.stale = suboptimal;
                let image = chain.images[index as usize].0.clone();
                image.state.set(ImageState::Presented);
                Ok(Some(Frame { image, index, slot }))
            }
            Err(vk::Result::TIMEOUT | vk::Result::NOT_READY) => Ok(None),
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => {
                chain.stale = true;
                Ok(None)
            }
            Err(other) => call("get the window's next image", || Err(other)),
        }
    }

    /// Submits `commands`, and shows the frame's image when they are done.
    pub fn present(&mut self, commands: &mut Commands, frame: Frame) -> Result<()> {
        let chain = self.current.as_mut().expect("a frame comes from a swapchain");
        let (acquired, drawn) = (&self.acquired[frame.slot], &chain.images[frame.index as usize].1);
        commands.transition(
            &frame.image,
            ImageState::Presented,
            "drawing must finish before the display takes the image",
        );
        commands.hold(acquired);
        commands.hold(drawn);
        let at = |semaphore: &Semaphore, stage: vk::PipelineStageFlags2| {
            [vk::SemaphoreSubmitInfo::default().semaphore(semaphore.raw).stage_mask(stage)]
        };
        commands.submit_between(
            &at(acquired, Scope::of(ImageState::Presented).stages),
            &at(drawn, vk::PipelineStageFlags2::ALL_COMMANDS),
        )?;
        let (waits, chains, indices) = ([drawn.raw], [chain.handle.raw], [frame.index]);
        let info = vk::PresentInfoKHR::default().wait_semaphores(&waits).swapchains(&chains).image_indices(&indices);
        chain.stale |= call("show a frame", || {
            // SAFETY: the image was acquired, and the submission above signals the semaphore.
            match unsafe { self.api.queue_present(self.device.queue, &info) } {
                Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => Ok(true),
                other => other,
            }
        })?;
        Ok(())
    }

    fn surface(&self) -> &Surface {
        self.device.surface.as_ref().expect("the device was made for a window")
    }

    /// A fence does not cover a present, so only this tells that its semaphore is free.
    fn wait_idle(&self) -> Result<()> {
        call("finish its frames", || {
            if self.device.hung.get() {
                Ok(())
            } else {
                // SAFETY: `Rc` keeps the queue on one thread.
                unsafe { self.device.raw.queue_wait_idle(self.device.queue) }
            }
        })
    }

    fn rebuild(&mut self, made_for: ([u32; 2], vk::PresentModeKHR)) -> Result<()> {
        self.wait_idle()?;
        let (device, surface) = (&self.device, self.surface());
        // SAFETY: the physical device serves this surface.
        let limits = call("ask about the window", || unsafe {
            surface.api.get_physical_device_surface_capabilities(device.physical, surface.raw)
        })?;
        let Some(size) = surface_choice::extent(&limits, made_for.0) else { return Ok(()) };
        let spec = ImageSpec::new(size, self.format.format, vk::ImageUsageFlags::COLOR_ATTACHMENT);
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(surface.raw)
            .min_image_count(surface_choice::image_count(&limits))
            .image_format(spec.format)
            .image_color_space(self.format.color_space)
            .image_extent(vk::Extent2D { width: size[0], height: size[1] })
            .image_array_layers(1)
            .image_usage(spec.usage)
            .pre_transform(limits.current_transform)
            .composite_alpha(surface_choice::composite_alpha(&limits))
            .present_mode(surface_choice::present_mode(&self.present_modes, made_for.1))
            .clipped(true);
        let old = self.current.take();
        let info = info.old_swapchain(old.as_ref().map_or(vk::SwapchainKHR::null(), |old| old.handle.raw));
        #[cfg(debug_assertions)]
        call("create 'swapchain'", super::surface_faults::injected_fault)?;
        // SAFETY: each value is one that the surface has just reported, and the old swapchain is not retired.
        let handle = Rc::new(device.own("swapchain", |_| unsafe { self.api.create_swapchain(&info, None) })?);
        // SAFETY: the swapchain is alive.
        let images = call("get the window's images", || unsafe { self.api.get_swapchain_images(handle.raw) })?;
        let wrap = |raw: vk::Image| {
            Ok((
                Rc::new(Image::viewing(device, "window", raw, spec, handle.clone())?),
                semaphore(device, "image drawn")?,
            ))
        };
        let images: Vec<(Rc<Image>, Semaphore)> = images.into_iter().map(wrap).collect::<Result<_>>()?;
        self.current = Some(Chain { handle, images, made_for, stale: false });
        Ok(())
    }
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        let _ = self.wait_idle();
    }
}

fn semaphore(device: &Rc<Device>, name: &str) -> Result<Semaphore> {
    // SAFETY: the default semaphore is valid.
    device.own(name, |raw| unsafe { raw.create_semaphore(&vk::SemaphoreCreateInfo::default(), None) }).map(Rc::new)
}
