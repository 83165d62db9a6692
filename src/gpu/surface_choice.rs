//! The choices made from what a window's surface reports.

use ash::vk::{self, Format, PresentModeKHR as Mode};

/// UNORM comes first: the image and the panel are sRGB-encoded already, and go there unchanged.
pub fn format(offered: &[vk::SurfaceFormatKHR]) -> Option<vk::SurfaceFormatKHR> {
    const PREFERRED: [Format; 7] = [
        Format::B8G8R8A8_UNORM,
        Format::R8G8B8A8_UNORM,
        Format::A8B8G8R8_UNORM_PACK32,
        Format::B8G8R8A8_SRGB,
        Format::R8G8B8A8_SRGB,
        Format::A2B10G10R10_UNORM_PACK32,
        Format::A2R10G10B10_UNORM_PACK32,
    ];
    let rank = |offer: &vk::SurfaceFormatKHR| {
        PREFERRED.iter().position(|&format| format == offer.format).unwrap_or(usize::MAX)
    };
    offered.iter().copied().min_by_key(|offer| (offer.color_space != vk::ColorSpaceKHR::SRGB_NONLINEAR, rank(offer)))
}

/// Whether the GPU encodes what is written to this format.
pub fn encodes_srgb(format: Format) -> bool {
    matches!(format, Format::B8G8R8A8_SRGB | Format::R8G8B8A8_SRGB | Format::A8B8G8R8_SRGB_PACK32)
}

/// Every surface has FIFO.
pub fn present_mode(offered: &[Mode], wanted: Mode) -> Mode {
    if offered.contains(&wanted) { wanted } else { Mode::FIFO }
}

/// `None` while there is nothing to draw on, as when the window is minimised.
pub fn extent(limits: &vk::SurfaceCapabilitiesKHR, window: [u32; 2]) -> Option<[u32; 2]> {
    let (min, max) = (limits.min_image_extent, limits.max_image_extent);
    let size = match limits.current_extent {
        // On Wayland the swapchain decides the window's size.
        vk::Extent2D { width: u32::MAX, .. } => {
            [window[0].min(max.width).max(min.width), window[1].min(max.height).max(min.height)]
        }
        vk::Extent2D { width, height } => [width, height],
    };
    (!size.contains(&0) && !window.contains(&0)).then_some(size)
}

/// One more than the least, so that acquiring need not wait for the driver. A maximum of 0 is none.
pub fn image_count(limits: &vk::SurfaceCapabilitiesKHR) -> u32 {
    (limits.min_image_count + 1).min(if limits.max_image_count == 0 { u32::MAX } else { limits.max_image_count })
}

pub fn composite_alpha(limits: &vk::SurfaceCapabilitiesKHR) -> vk::CompositeAlphaFlagsKHR {
    // The lowest bit is OPAQUE. Every pixel's alpha is 1, so any other mode looks the same.
    vk::CompositeAlphaFlagsKHR::from_raw(1 << limits.supported_composite_alpha.as_raw().trailing_zeros().min(3))
}

/// The surfaces are written from drivers' published reports, not read from hardware.
#[cfg(test)]
mod tests {
    use super::*;

    const SRGB: vk::ColorSpaceKHR = vk::ColorSpaceKHR::SRGB_NONLINEAR;

    fn chosen(offered: &[(Format, vk::ColorSpaceKHR)]) -> (Format, vk::ColorSpaceKHR, bool) {
        let offered: Vec<_> =
            offered.iter().map(|&(format, color_space)| vk::SurfaceFormatKHR { format, color_space }).collect();
        let choice = format(&offered).unwrap();
        (choice.format, choice.color_space, encodes_srgb(choice.format))
    }

    fn limits(current: [u32; 2], min: [u32; 2], max: [u32; 2], images: [u32; 2]) -> vk::SurfaceCapabilitiesKHR {
        let [current_extent, min_image_extent, max_image_extent] =
            [current, min, max].map(|[width, height]| vk::Extent2D { width, height });
        let [min_image_count, max_image_count] = images;
        vk::SurfaceCapabilitiesKHR {
            current_extent,
            min_image_extent,
            max_image_extent,
            min_image_count,
            max_image_count,
            ..Default::default()
        }
    }

    #[test]
    fn the_format_shows_srgb_bytes_as_they_are() {
        let (unorm, srgb, ten_bit) = (Format::B8G8R8A8_UNORM, Format::B8G8R8A8_SRGB, Format::A2B10G10R10_UNORM_PACK32);
        let (hdr, p3) = (vk::ColorSpaceKHR::HDR10_ST2084_EXT, vk::ColorSpaceKHR::DISPLAY_P3_NONLINEAR_EXT);
        let nvidia = [(unorm, SRGB), (srgb, SRGB), (ten_bit, hdr), (ten_bit, SRGB)];
        let amd_windows = [(Format::R8G8B8A8_UNORM, SRGB), (unorm, SRGB), (Format::R8G8B8A8_SRGB, SRGB), (srgb, SRGB)];
        let intel_x11 = [(srgb, SRGB), (unorm, SRGB)];
        let wayland = [
            (Format::R16G16B16A16_SFLOAT, SRGB),
            (ten_bit, SRGB),
            (srgb, SRGB),
            (unorm, SRGB),
            (Format::R5G6B5_UNORM_PACK16, SRGB),
        ];
        let molten = [(unorm, p3), (srgb, p3), (unorm, SRGB), (srgb, SRGB), (Format::R16G16B16A16_SFLOAT, SRGB)];
        for offered in [&nvidia[..], &amd_windows, &intel_x11, &wayland, &molten] {
            assert_eq!(chosen(offered), (unorm, SRGB, false));
        }
        assert_eq!(chosen(&[(ten_bit, hdr), (ten_bit, SRGB)]), (ten_bit, SRGB, false));
        assert_eq!(chosen(&[(srgb, SRGB)]), (srgb, SRGB, true));
    }

    #[test]
    fn a_missing_present_mode_falls_back_to_fifo() {
        let (nvidia, amd_windows) = (
            [Mode::FIFO, Mode::FIFO_RELAXED, Mode::MAILBOX, Mode::IMMEDIATE],
            [Mode::IMMEDIATE, Mode::FIFO, Mode::FIFO_RELAXED],
        );
        let (wayland, molten) = ([Mode::MAILBOX, Mode::FIFO], [Mode::FIFO, Mode::IMMEDIATE]);
        assert_eq!(
            [&nvidia[..], &amd_windows, &molten].map(|offered| present_mode(offered, Mode::MAILBOX)),
            [Mode::MAILBOX, Mode::FIFO, Mode::FIFO]
        );
        assert_eq!(present_mode(&wayland, Mode::IMMEDIATE), Mode::FIFO);
    }

    #[test]
    fn the_extent_follows_the_surface_or_on_wayland_the_window() {
        let intel_x11 = limits([800, 600], [800, 600], [800, 600], [3, 0]);
        let wayland = limits([u32::MAX; 2], [1, 1], [16384; 2], [4, 0]);
        let nvidia_minimised = limits([0, 0], [0, 0], [0, 0], [2, 8]);
        let molten_retina = limits([2560, 1440], [1, 1], [16384; 2], [2, 3]);
        assert_eq!(extent(&intel_x11, [810, 600]), Some([800, 600]));
        assert_eq!([extent(&wayland, [640, 20000]), extent(&wayland, [640, 0])], [Some([640, 16384]), None]);
        assert_eq!(extent(&nvidia_minimised, [800, 600]), None);
        assert_eq!(extent(&molten_retina, [2560, 1440]), Some([2560, 1440]));
        assert_eq!(
            [intel_x11, wayland, molten_retina, limits([1; 2], [1; 2], [1; 2], [2, 2])].each_ref().map(image_count),
            [4, 5, 3, 2]
        );
    }
}
