//! Upper bounds on input, set well above real use. `docs/limits.md` lists them.

use crate::error::{Fault, Result, failure};

/// How long shaderc, naga or another compiler may take over one effect.
pub const COMPILE_TIME: std::time::Duration = std::time::Duration::from_secs(40);

/// A named bound, so that each refusal says which one was passed.
#[derive(Debug, Clone, Copy)]
pub struct Limit {
    pub what: &'static str,
    pub most: u64,
}

impl Limit {
    pub fn check(self, amount: impl TryInto<u64>) -> Result<()> {
        let amount = amount.try_into().unwrap_or(u64::MAX);
        if amount > self.most {
            return Err(
                failure!("{amount} {} is over the limit of {}", self.what, self.most).with_fault(Fault::OverLimit)
            );
        }
        Ok(())
    }
}

pub const FILE_BYTES: Limit = Limit { what: "bytes in one file", most: 4 << 30 };
pub const EFFECT_FILE_BYTES: Limit = Limit { what: "bytes in an effect's source file", most: 4 << 20 };
pub const TRIANGLES: Limit = Limit { what: "stored triangles", most: 100_000_000 };
pub const VERTICES: Limit = Limit { what: "stored vertices", most: 100_000_000 };
pub const DRAWN_TRIANGLES: Limit = Limit { what: "drawn triangles", most: 1_000_000_000 };
pub const POLYGON_CORNERS: Limit = Limit { what: "corners in one polygon", most: 20_000 };
pub const INSTANCES: Limit = Limit { what: "instances", most: 2_000_000 };
pub const SINGLE_DRAWS: Limit =
    Limit { what: "instances under a shader whose model matrix is a uniform", most: 100_000 };
pub const SPIRV_BYTES: Limit = Limit { what: "bytes in a SPIR-V file", most: 4 << 20 };
pub const NODE_DEPTH: Limit = Limit { what: "levels of nested nodes", most: 1_000 };
pub const JOINTS: Limit = Limit { what: "joints in one skin", most: 65_536 };
pub const MORPH_TARGETS: Limit = Limit { what: "morph targets of one mesh that moves", most: 4_096 };
pub const MORPH_SHIFTS: Limit =
    Limit { what: "vertices times morph targets of one mesh that moves", most: 200_000_000 };
pub const POSED_VERTICES: Limit = Limit { what: "vertices that move", most: 8_000_000 };
pub const TEXTURE_PIXELS: Limit = Limit { what: "pixels in one texture", most: 1 << 28 };
pub const FLOAT_TEXTURE_PIXELS: Limit = Limit { what: "pixels in one texture of floats", most: 1 << 27 };
pub const EXR_SAMPLES: Limit = Limit { what: "numbers in all channels of an EXR file", most: 1 << 29 };
pub const DECODED_BYTES: Limit = Limit { what: "bytes of decompressed geometry", most: 2 << 30 };
pub const UNSTORED_ELEMENTS: Limit = Limit { what: "elements in a glTF accessor with no data", most: 4_000_000 };
pub const IMAGE_SIDE: Limit = Limit { what: "pixels along an image's side", most: 16_384 };
pub const SEGMENTS: Limit = Limit { what: "segments", most: 4_096 };
pub const CASES: Limit = Limit { what: "benchmark cases", most: 512 };
pub const SAMPLES: Limit = Limit { what: "samples", most: 1_000_000 };
pub const FRAMES: Limit = Limit { what: "turntable frames", most: 3_600 };
pub const INCLUDES: Limit = Limit { what: "#include lines in one shader", most: 1_000 };
pub const EXPANDED_TOKENS: Limit = Limit { what: "tokens that a shader's macros add", most: 1_000_000 };
pub const MACRO_DEPTH: Limit = Limit { what: "levels of nested macros", most: 500 };
pub const OPERATORS: Limit = Limit { what: "operators in one expression", most: 10_000 };
pub const BRACKET_DEPTH: Limit = Limit { what: "levels of nested brackets", most: 1_000 };
pub const ARRAY_BYTES: Limit = Limit { what: "bytes in a shader's own arrays", most: 256 << 10 };
pub const INLINED_INSTRUCTIONS: Limit =
    Limit { what: "instructions in a shader with its calls inlined", most: 2_000_000 };
pub const BUFFER_BYTES: Limit = Limit { what: "bytes in one storage buffer", most: 1 << 30 };
pub const EARLIER_FRAMES: Limit = Limit { what: "frames in a row with feedback", most: 1_000_000 };
pub const PASSES: Limit = Limit { what: "passes in one effect", most: 16 };

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_docs_state_every_limit() {
        let docs = std::fs::read_to_string("docs/limits.md").unwrap().replace(',', "");
        for limit in [
            FILE_BYTES,
            EFFECT_FILE_BYTES,
            TRIANGLES,
            VERTICES,
            DRAWN_TRIANGLES,
            POLYGON_CORNERS,
            INSTANCES,
            SINGLE_DRAWS,
            SPIRV_BYTES,
            NODE_DEPTH,
            JOINTS,
            MORPH_TARGETS,
            MORPH_SHIFTS,
            POSED_VERTICES,
            TEXTURE_PIXELS,
            FLOAT_TEXTURE_PIXELS,
            EXR_SAMPLES,
            DECODED_BYTES,
            UNSTORED_ELEMENTS,
            IMAGE_SIDE,
            SEGMENTS,
            CASES,
            SAMPLES,
            FRAMES,
            INCLUDES,
            PASSES,
            BUFFER_BYTES,
            EARLIER_FRAMES,
            EXPANDED_TOKENS,
            MACRO_DEPTH,
            OPERATORS,
            BRACKET_DEPTH,
            ARRAY_BYTES,
            INLINED_INSTRUCTIONS,
        ] {
            assert!(docs.contains(&format!("| {} | {}", limit.what, limit.most)), "{limit:?}");
        }
    }
}
