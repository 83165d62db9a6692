//! What each render pass draws to, which gives it a name.

use std::collections::HashMap;
use std::sync::RwLock;

use ash::vk;

use crate::chain::{self, array};
use crate::protocol::Work;
use crate::{read, write};

#[derive(Default)]
pub struct Targets {
    pub views: RwLock<HashMap<vk::ImageView, vk::Format>>,
    pub render_passes: RwLock<HashMap<vk::RenderPass, RenderPass>>,
}

#[derive(Clone, Default)]
pub struct RenderPass {
    formats: Vec<i32>,
    pub is_multiview: bool,
}

/// A render pass in either form, as it begins.
pub struct Beginning {
    pub work: Work,
    /// A timestamp inside it would take a query for each view.
    pub is_multiview: bool,
    pub flags: vk::RenderingFlags,
}

impl Targets {
    pub unsafe fn add_render_pass(&self, handle: vk::RenderPass, info: &vk::RenderPassCreateInfo) {
        let formats = array(info.p_attachments, info.attachment_count).iter().map(|target| target.format.as_raw());
        let is_multiview = chain::find::<vk::RenderPassMultiviewCreateInfo>(info.p_next)
            .is_some_and(|views| array(views.p_view_masks, views.subpass_count).iter().any(|&mask| mask != 0));
        write(&self.render_passes).insert(handle, RenderPass { formats: formats.collect(), is_multiview });
    }

    pub unsafe fn add_render_pass_2(&self, handle: vk::RenderPass, info: &vk::RenderPassCreateInfo2) {
        let formats = array(info.p_attachments, info.attachment_count).iter().map(|target| target.format.as_raw());
        let is_multiview = array(info.p_subpasses, info.subpass_count).iter().any(|subpass| subpass.view_mask != 0);
        write(&self.render_passes).insert(handle, RenderPass { formats: formats.collect(), is_multiview });
    }

    pub fn of_render_pass(&self, info: &vk::RenderPassBeginInfo, contents: vk::SubpassContents) -> Beginning {
        let RenderPass { formats, is_multiview } =
            read(&self.render_passes).get(&info.render_pass).cloned().unwrap_or_default();
        let mut flags = vk::RenderingFlags::empty();
        if contents != vk::SubpassContents::INLINE {
            flags = vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS;
        }
        Beginning { work: drawing(info.render_area, formats), is_multiview, flags }
    }

    pub unsafe fn of_rendering(&self, info: &vk::RenderingInfo) -> Beginning {
        let views = read(&self.views);
        let colors = array(info.p_color_attachments, info.color_attachment_count).iter();
        let all = colors.chain(info.p_depth_attachment.as_ref());
        let formats = all.filter_map(|target| views.get(&target.image_view)).map(|format| format.as_raw());
        let work = drawing(info.render_area, formats.collect());
        Beginning { work, is_multiview: info.view_mask != 0, flags: info.flags }
    }

    /// For a secondary command buffer that continues a render pass.
    pub unsafe fn inherits_multiview(&self, info: &vk::CommandBufferInheritanceInfo) -> bool {
        match read(&self.render_passes).get(&info.render_pass) {
            Some(render_pass) => render_pass.is_multiview,
            None => chain::find::<vk::CommandBufferInheritanceRenderingInfo>(info.p_next)
                .is_none_or(|rendering| rendering.view_mask != 0),
        }
    }
}

fn drawing(area: vk::Rect2D, formats: Vec<i32>) -> Work {
    Work::Draw { size: [area.extent.width, area.extent.height], formats }
}
