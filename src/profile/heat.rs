//! The costs of each pixel.

use crate::render::WORDS_A_PIXEL;

/// In the order in which a shader stores them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Measure {
    #[default]
    Operations,
    TextureReads,
    Overdraw,
}

impl Measure {
    pub fn unit(self) -> &'static str {
        match self {
            Self::Operations => "operations a pixel",
            Self::TextureReads => "texture reads a pixel",
            Self::Overdraw => "fragments a pixel",
        }
    }
}

/// The fragment stages of all passes together, top row first.
#[derive(Default)]
pub struct Heat {
    pub size: [u32; 2],
    pixels: Vec<[f32; WORDS_A_PIXEL]>,
}

/// What one pass has counted.
pub struct PassPixels<'a> {
    pub counts: &'a [[u32; WORDS_A_PIXEL]],
    pub size: [u32; 2],
    pub is_bottom_up: bool,
    /// normlab's own last pass over translucent surfaces covers the whole image, and is no overdraw.
    pub is_overdraw: bool,
}

impl Heat {
    pub fn new(size: [u32; 2]) -> Self {
        Self { size, pixels: vec![[0.0; WORDS_A_PIXEL]; size[0] as usize * size[1] as usize] }
    }

    /// A target of another size is spread over the image's pixels, so that the sum stays what it was.
    pub fn add(&mut self, pass: &PassPixels) {
        let ([width, height], [own_width, own_height]) =
            (self.size.map(|side| side as usize), pass.size.map(|side| side as usize));
        let share = pass.counts.len() as f32 / self.pixels.len() as f32;
        for (index, pixel) in self.pixels.iter_mut().enumerate() {
            let (x, y) = (index % width * own_width / width, index / width * own_height / height);
            let [operations, reads, fragments] =
                pass.counts[if pass.is_bottom_up { own_height - 1 - y } else { y } * own_width + x];
            let counts = [operations, reads, if pass.is_overdraw { fragments } else { 0 }];
            pixel.iter_mut().zip(counts).for_each(|(sum, count)| *sum += share * count as f32);
        }
    }

    pub fn values(&self, measure: Measure) -> impl Iterator<Item = f32> {
        self.pixels.iter().map(move |pixel| pixel[measure as usize])
    }
}
