//! vkmark's cat, which is a 3DS file, and the camera that vkmark sees it through.

use std::path::Path;

use glam::Vec3;

use crate::Result;
use crate::meshes::Mesh;

/// The chunks that only hold other chunks: the file, its editor's data and a triangle mesh.
const FOLDERS: [u16; 3] = [0x4d4d, 0x3d3d, 0x4100];
/// A name, and then other chunks.
const OBJECT: u16 = 0x4000;
const POSITIONS: u16 = 0x4110;
const TRIANGLES: u16 = 0x4120;

pub fn read_3ds(path: &Path) -> Result<Mesh> {
    let bytes = std::fs::read(path).map_err(|error| format!("{}: {error}; run scripts/peers", path.display()))?;
    let short = |at: usize| u16::from_le_bytes([bytes[at], bytes[at + 1]]);
    let word = |at: usize| u32::from(short(at)) | u32::from(short(at + 2)) << 16;
    let mut mesh = Mesh::default();
    let (mut at, mut first_vertex): (usize, u32) = (0, 0);
    while at < bytes.len() {
        let (kind, end, body) = (short(at), at + word(at + 2) as usize, at + 6);
        let rows = |size: usize| (0..usize::from(short(body))).map(move |row| body + 2 + size * row);
        at = end;
        match kind {
            _ if FOLDERS.contains(&kind) => at = body,
            OBJECT => at = body + bytes[body..].iter().take_while(|&&byte| byte != 0).count() + 1,
            POSITIONS => {
                first_vertex = mesh.positions.len() as u32;
                let position = |row: usize| Vec3::from([0, 4, 8].map(|axis| f32::from_bits(word(row + axis))));
                mesh.positions.extend(rows(12).map(position));
            }
            TRIANGLES => {
                let triangle = |row: usize| [0, 2, 4].map(|corner| first_vertex + u32::from(short(row + corner)));
                mesh.triangles.extend(rows(8).map(triangle));
            }
            _ => {}
        }
    }
    Ok(mesh)
}

/// vkmark stands 2 units outside the sphere around the model's box, and fits the sphere's radius to the height.
pub fn camera_flags(mesh: &Mesh) -> String {
    let [min, max] = mesh.extent();
    let (center, box_radius) = (0.5 * (min + max), 0.5 * min.distance(max));
    let distance = 2.0 + box_radius;
    let fov = 2.0 * (box_radius / distance).atan().to_degrees();
    let eye = center + distance * Vec3::Z;
    format!("--orbit 0,0 --eye {},{},{} --fov {fov}", eye.x, eye.y, eye.z)
}
