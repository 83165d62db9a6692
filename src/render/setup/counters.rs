//! The buffers that instrumented shaders count in. They start at zero, so such a drawing is good for one frame.

use std::rc::Rc;

use ash::vk::BufferUsageFlags as Usage;

use super::builder::{DrawingBuilder, Site};
use crate::effect::declaration::Geometry;
use crate::error::{Result, usage_error};
use crate::flags::SIZE;
use crate::gpu::{Bound, Buffer};
use crate::render::drawing::CounterBuffer;
use crate::render::needs::Group;
use crate::shader::description::Source;

/// Operations, texture reads and fragments.
pub const WORDS_A_PIXEL: usize = 3;

impl DrawingBuilder<'_> {
    /// A binding for each of the `groups`. `profile/count/flush.rs` says what the shaders do with them.
    pub fn counters(&mut self, site: &Site, source: Source) -> Result<Vec<Bound>> {
        let Site { pass, needs, groups, .. } = *site;
        /// The most that any device asks of a storage buffer's offset.
        const ALIGNED_WORDS: usize = 64;
        let [width, height] = site.described.size;
        let mut words: Vec<u32> = Vec::new();
        if source != Source::VertexMarks {
            if let Source::Totals { counters, .. } = source {
                words.resize(2 * counters as usize, 0);
            } else {
                let count = 1 + WORDS_A_PIXEL * width as usize * height as usize;
                self.check_storage(count)?;
                words = vec![0; count];
                words[0] = width;
            }
            let buffer = self.storage(&words)?;
            self.counters.push(CounterBuffer { step: site.index, source, buffer: buffer.clone() });
            return Ok(vec![Bound::Block { offset: 0, size: buffer.size, buffer }; groups.len()]);
        }
        let is_indexed = matches!(pass.geometry(), Geometry::Model | Geometry::Hull | Geometry::Stitched);
        let mut ranges: Vec<std::ops::Range<u64>> = Vec::new();
        for Group { part, instances, .. } in groups {
            let vertices = if is_indexed { part.form(needs.form(part)).positions.len() } else { 0 };
            let (start, count) = (words.len(), 2 + vertices * instances.len() / 32);
            self.check_storage(count)?;
            words.push(vertices as u32);
            words.resize((start + count).next_multiple_of(ALIGNED_WORDS), 0);
            ranges.push(4 * start as u64..4 * (start + count) as u64);
        }
        let buffer = self.storage(&words)?;
        Ok(ranges
            .into_iter()
            .map(|range| Bound::Block { buffer: buffer.clone(), offset: range.start, size: range.end - range.start })
            .collect())
    }

    fn check_storage(&self, words: usize) -> Result<()> {
        match 4 * words as u64 > self.resources.device.adapter.storage_bytes {
            true => Err(usage_error!(
                "this device's storage buffers are too small to count so much; give a smaller {SIZE} or model"
            )),
            false => Ok(()),
        }
    }

    fn storage(&mut self, words: &[u32]) -> Result<Rc<Buffer>> {
        self.resources.uploader.buffer(
            "counters",
            Usage::STORAGE_BUFFER | Usage::TRANSFER_SRC,
            bytemuck::cast_slice(words),
        )
    }
}
