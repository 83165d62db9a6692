//! A mesh with no normals, in each format.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufWriter, Result, Write};
use std::path::Path;

use bytemuck::{bytes_of, cast_slice};
use glam::Vec3;

#[derive(Default)]
pub struct Mesh {
    pub positions: Vec<Vec3>,
    pub triangles: Vec<[u32; 3]>,
}

impl Mesh {
    /// It has 20 triangles, and four times as many for each of the `splits`.
    pub fn icosphere(splits: u32) -> Self {
        let golden = 0.5 * (1.0 + 5f32.sqrt());
        let corners = [[1.0, golden], [1.0, -golden], [-1.0, golden], [-1.0, -golden]];
        let around = |[a, b]: [f32; 2]| [Vec3::new(0.0, a, b), Vec3::new(a, b, 0.0), Vec3::new(b, 0.0, a)];
        let positions: Vec<Vec3> = corners.into_iter().flat_map(around).map(Vec3::normalize).collect();
        let is_face = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|vertex| positions[vertex as usize]);
            a.dot(b).min(b.dot(c)).min(c.dot(a)) > 0.4 && (b - a).cross(c - a).dot(a) > 0.1
        };
        let triples = (0..12).flat_map(|a| (a + 1..12).flat_map(move |b| (a + 1..12).map(move |c| [a, b, c])));
        let triangles = triples.filter(is_face).collect();
        (0..splits).fold(Self { positions, triangles }, |sphere, _| sphere.split())
    }

    fn split(mut self) -> Self {
        let mut middles: HashMap<[u32; 2], u32> = HashMap::new();
        for [a, b, c] in std::mem::take(&mut self.triangles) {
            let [ab, bc, ca] = [[a, b], [b, c], [c, a]].map(|[from, to]| {
                *middles.entry([from.min(to), from.max(to)]).or_insert_with(|| {
                    self.positions.push((self.positions[from as usize] + self.positions[to as usize]).normalize());
                    self.positions.len() as u32 - 1
                })
            });
            self.triangles.extend([[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]);
        }
        self
    }

    pub fn extent(&self) -> [Vec3; 2] {
        [Vec3::min, Vec3::max].map(|pick| self.positions.iter().copied().reduce(pick).unwrap_or_default())
    }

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
        let [min, max] = self.extent();
        let json = serde_json::json!({
            "asset": { "version": "2.0" }, "scene": 0, "scenes": [{ "nodes": [0] }], "nodes": [{ "mesh": 0 }],
            "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "indices": 1 }] }],
            "buffers": [{ "byteLength": size + index_bytes }],
            "bufferViews": [
                { "buffer": 0, "byteLength": size },
                { "buffer": 0, "byteOffset": size, "byteLength": index_bytes },
            ],
            "accessors": [
                { "bufferView": 0, "componentType": 5126, "type": "VEC3", "count": count, "min": min, "max": max },
                { "bufferView": 1, "componentType": 5125, "type": "SCALAR", "count": 3 * self.triangles.len() },
            ],
        });
        let mut json = json.to_string().into_bytes();
        json.resize(json.len().next_multiple_of(4), b' ');
        let [version, total, json_bytes, binary] =
            [2, 28 + json.len() + size + index_bytes, json.len(), size + index_bytes]
                .map(|word| (word as u32).to_le_bytes());
        let head: [&[u8]; 8] = [b"glTF", &version, &total, &json_bytes, b"JSON", &json, &binary, b"BIN\0"];
        let body: [&[u8]; 2] = [cast_slice(&self.positions), cast_slice(&self.triangles)];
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
