//! What a frame has written. Whatever compares or saves a frame's results reads them here.

use super::rendered_image::RenderedImage;

pub struct Outputs {
    pub image: RenderedImage,
    pub buffers: Vec<BufferOutput>,
}

/// A storage buffer after the frame.
#[derive(Hash)]
pub struct BufferOutput {
    pub name: String,
    pub bytes: Vec<u8>,
}
