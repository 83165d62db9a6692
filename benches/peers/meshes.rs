//! A large bumpy torus, in each format.

use std::f32::consts::TAU;
use std::fs::File;
use std::io::{BufWriter, Result, Write};
use std::path::Path;

use bytemuck::{bytes_of, cast_slice};
use glam::Vec3;

pub struct Torus {
    positions: Vec<Vec3>,
    normals: Vec<Vec3>,
    triangles: Vec<[u32; 3]>,
}

impl Torus {
    pub fn with_triangles(count: f64) -> Self {
        let rings = (count / 4.0).sqrt() as u32;
        let columns = 2 * rings;
        let at = |u: f32, v: f32| {
            let radius = 0.35 + 0.02 * (12.0 * u).sin() * (8.0 * v).sin();
            Vec3::new(u.cos(), u.sin(), 0.0) * (1.0 + radius * v.cos()) + Vec3::Z * radius * v.sin()
        };
        let mut torus = Self { positions: Vec::new(), normals: Vec::new(), triangles: Vec::new() };
        for (ring, column) in (0..rings).flat_map(|ring| (0..columns).map(move |column| (ring, column))) {
            let (u, v) = (TAU * column as f32 / columns as f32, TAU * ring as f32 / rings as f32);
            torus.positions.push(at(u, v));
            torus.normals.push((at(u + 1e-3, v) - at(u, v)).cross(at(u, v + 1e-3) - at(u, v)).normalize());
            let index = |down: u32, right: u32| (ring + down) % rings * columns + (column + right) % columns;
            torus.triangles.extend([[index(0, 0), index(0, 1), index(1, 1)], [index(0, 0), index(1, 1), index(1, 0)]]);
        }
        torus
    }

    /// Only the GLB has normals, as is usual.
    pub fn save(&self, path: &Path) -> Result<()> {
        let mut out = BufWriter::new(File::create(path)?);
        match path.extension().and_then(|extension| extension.to_str()) {
            Some("glb") => self.glb(&mut out),
            Some("stl") => self.stl(&mut out),
            Some("ply") => self.ply(&mut out),
            _ => self.obj(&mut out),
        }?;
        out.flush()
    }

    fn glb(&self, out: &mut impl Write) -> Result<()> {
        let (count, size, index_bytes) = (self.positions.len(), 12 * self.positions.len(), 12 * self.triangles.len());
        let [min, max] = [Vec3::min, Vec3::max].map(|pick| self.positions.iter().copied().reduce(pick));
        let json = serde_json::json!({
            "asset": { "version": "2.0" }, "scene": 0, "scenes": [{ "nodes": [0] }], "nodes": [{ "mesh": 0 }],
            "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0, "NORMAL": 1 }, "indices": 2 }] }],
            "buffers": [{ "byteLength": 2 * size + index_bytes }],
            "bufferViews": [
                { "buffer": 0, "byteLength": size },
                { "buffer": 0, "byteOffset": size, "byteLength": size },
                { "buffer": 0, "byteOffset": 2 * size, "byteLength": index_bytes },
            ],
            "accessors": [
                { "bufferView": 0, "componentType": 5126, "type": "VEC3", "count": count, "min": min, "max": max },
                { "bufferView": 1, "componentType": 5126, "type": "VEC3", "count": count },
                { "bufferView": 2, "componentType": 5125, "type": "SCALAR", "count": 3 * self.triangles.len() },
            ],
        });
        let mut json = json.to_string().into_bytes();
        json.resize(json.len().next_multiple_of(4), b' ');
        let [version, total, json_bytes, binary] =
            [2, 28 + json.len() + 2 * size + index_bytes, json.len(), 2 * size + index_bytes]
                .map(|word| (word as u32).to_le_bytes());
        let head: [&[u8]; 8] = [b"glTF", &version, &total, &json_bytes, b"JSON", &json, &binary, b"BIN\0"];
        let body: [&[u8]; 3] = [cast_slice(&self.positions), cast_slice(&self.normals), cast_slice(&self.triangles)];
        head.iter().chain(&body).try_for_each(|part| out.write_all(part))
    }

    fn stl(&self, out: &mut impl Write) -> Result<()> {
        out.write_all(&[&[0; 80][..], &(self.triangles.len() as u32).to_le_bytes()].concat())?;
        self.triangles.iter().try_for_each(|triangle| {
            let [a, b, c] = triangle.map(|vertex| self.positions[vertex as usize]);
            out.write_all(bytes_of(&[(b - a).cross(c - a).normalize(), a, b, c])).and(out.write_all(&[0; 2]))
        })
    }

    fn ply(&self, out: &mut impl Write) -> Result<()> {
        writeln!(out, "ply\nformat binary_little_endian 1.0\nelement vertex {}", self.positions.len())?;
        writeln!(out, "property float x\nproperty float y\nproperty float z\nelement face {}", self.triangles.len())?;
        writeln!(out, "property list uchar int vertex_indices\nend_header")?;
        out.write_all(cast_slice(&self.positions))?;
        self.triangles.iter().try_for_each(|triangle| out.write_all(&[3]).and(out.write_all(bytes_of(triangle))))
    }

    fn obj(&self, out: &mut impl Write) -> Result<()> {
        self.positions.iter().try_for_each(|point| writeln!(out, "v {:.6} {:.6} {:.6}", point.x, point.y, point.z))?;
        self.triangles.iter().try_for_each(|[a, b, c]| writeln!(out, "f {} {} {}", a + 1, b + 1, c + 1))
    }
}
