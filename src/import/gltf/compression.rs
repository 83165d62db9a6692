//! Geometry compressed with meshopt or Draco.

use bytemuck::{Pod, cast_slice, pod_collect_to_vec};
use draco_core::{DecodeLimits, DecoderBuffer, MeshDecoder};

use super::document::Meshopt;
use crate::error::{Error, Result, failure};
use crate::limits;

fn damaged(format: &str) -> Error {
    failure!("its {format} data is damaged; export or download the model again")
}

pub fn decode_meshopt(bytes: &[u8], packed: &Meshopt) -> Result<Vec<u8>> {
    let (count, stride) = (packed.count, packed.byte_stride);
    // The format shrinks nothing by more than this.
    let plausible = count * stride <= 1024 * bytes.len();
    let indices =
        |indices: Vec<u32>| indices.iter().flat_map(|index| index.to_le_bytes().into_iter().take(stride)).collect();
    let decoded: Option<Vec<u8>> = match (packed.mode.as_str(), stride) {
        _ if !plausible => None,
        ("ATTRIBUTES", _) => decode_attributes(bytes, count, stride),
        ("TRIANGLES", 2 | 4) if count.is_multiple_of(3) => meshopt::decode_index_buffer(bytes, count).ok().map(indices),
        ("INDICES", 2 | 4) => meshopt::decode_index_sequence(bytes, count).ok().map(indices),
        _ => None,
    };
    let decoded = decoded.ok_or_else(|| damaged("meshopt"))?;
    match (packed.filter.as_str(), stride) {
        ("" | "NONE", _) => Ok(decoded),
        ("OCTAHEDRAL", 4) => Ok(filtered(&decoded, meshopt::decode_filter_oct::<i8>)),
        ("OCTAHEDRAL", 8) => Ok(filtered(&decoded, meshopt::decode_filter_oct::<i16>)),
        ("QUATERNION", 8) => Ok(filtered(&decoded, meshopt::decode_filter_quat)),
        ("COLOR", 4) => Ok(filtered(&decoded, meshopt::decode_filter_color::<u8>)),
        ("COLOR", 8) => Ok(filtered(&decoded, meshopt::decode_filter_color::<u16>)),
        ("EXPONENTIAL", _) if stride.is_multiple_of(4) => Ok(filtered(&decoded, meshopt::decode_filter_exp::<1>)),
        _ => Err(damaged("meshopt")),
    }
}

fn filtered<T: Pod>(bytes: &[u8], filter: fn(&mut [T])) -> Vec<u8> {
    let mut values: Vec<T> = pod_collect_to_vec(bytes);
    filter(&mut values);
    cast_slice(&values).to_vec()
}

/// The crate's safe decoder takes the stride from a type, so there is one type a stride.
fn decode_attributes(bytes: &[u8], count: usize, stride: usize) -> Option<Vec<u8>> {
    #[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
    #[repr(transparent)]
    struct Vertex<const BYTES: usize>([u8; BYTES]);
    impl<const BYTES: usize> Default for Vertex<BYTES> {
        fn default() -> Self {
            Self([0; BYTES])
        }
    }
    fn decode<const BYTES: usize>(bytes: &[u8], count: usize) -> Option<Vec<u8>> {
        let vertices: Vec<Vertex<BYTES>> = meshopt::decode_vertex_buffer(bytes, count).ok()?;
        bytemuck::try_cast_vec(vertices).ok()
    }
    macro_rules! by_stride {
        ($($words:literal)*) => {
            match stride {
                $(_ if stride == 4 * $words => decode::<{ 4 * $words }>(bytes, count),)*
                _ => None,
            }
        };
    }
    by_stride!(
        1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32
        33 34 35 36 37 38 39 40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55 56 57 58 59 60 61 62 63 64
    )
}

/// `vertices` and `triangles` are what the document states. Exporters are a little off, not far.
pub fn decode_draco(bytes: &[u8], vertices: usize, triangles: usize) -> Result<draco_core::Mesh> {
    let triangles = 2 * triangles as u64 + 1024;
    let room = DecodeLimits::default()
        .with_max_points(3 * triangles + 2 * vertices as u64)
        .with_max_faces(triangles)
        .with_max_decoded_bytes(limits::DECODED_BYTES.most);
    let mut mesh = draco_core::Mesh::new();
    let decoded = MeshDecoder::new().decode(&mut DecoderBuffer::new(bytes).with_limits(room), &mut mesh);
    decoded.map_err(|error| damaged(&format!("Draco ({error})")))?;
    Ok(mesh)
}
