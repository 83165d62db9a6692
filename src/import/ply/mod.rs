//! PLY, in text and in both byte orders.

mod header;
mod values;

use std::path::Path;
use std::sync::Arc;

use glam::{DVec3, Vec2, Vec3, Vec4};

use super::locate::locate_texture;
use super::polygon::{around_anchor, triangulate};
use super::text::POINTS_AND_LINES;
use crate::error::{Result, failure};
use crate::import::text::without_mark;
use crate::input::decode;
use crate::limits;
use crate::scene::material::{Map, Material};
use crate::scene::mesh::{Mesh, Numbering, PerCorner};
use crate::scene::normals::DEFAULT_ANGLE;
use crate::scene::{Model, Piece};
use crate::texture::Texture;
use header::{BodyFormat, Element, Header};
use values::{Bytes, Values, Words};

pub fn parse(bytes: Vec<u8>, path: &Path, smooth_angle: Option<f32>) -> Result<Model> {
    let bytes = without_mark(bytes);
    let header = Header::parse(&bytes)?;
    let data = &bytes[header.length..];
    let body = match header.encoding {
        BodyFormat::Text => {
            let rows = header
                .elements
                .iter()
                .filter(|element| !element.properties.is_empty())
                .fold(0, |sum: u64, element| sum.saturating_add(element.count));
            Body::read(&header, Words::new(&decode(data), rows))
        }
        BodyFormat::LittleEndian => Body::read(&header, Bytes::<false>(data)),
        BodyFormat::BigEndian => Body::read(&header, Bytes::<true>(data)),
    }?;
    drop(bytes);

    let mut model = Model::default();
    if body.polygons.is_empty() && !body.positions.is_empty() {
        model.warnings.push(POINTS_AND_LINES.to_owned());
    }
    if body.has_leftovers {
        model.warnings.push("it has more data than its header describes, so it may be misread; export it again".into());
    }
    for file in &header.texture_files {
        let albedo =
            locate_texture(path, file, &mut model).map(|source| Map::repeating(Arc::new(Texture::plain(source, None))));
        model.materials.push(Material {
            name: String::from_utf8_lossy(file).into_owned(),
            albedo,
            ..Material::default()
        });
    }
    if model.materials.is_empty() {
        model.materials.push(Material::default());
    }
    model.pieces = body.into_pieces(model.materials.len(), smooth_angle);
    // A scanner stores the same colours both ways, and their product would be too dark.
    for Piece { mesh, material, .. } in &mut model.pieces {
        if model.materials[*material].albedo.is_some() && !mesh.uvs.is_empty() {
            mesh.colors = Vec::new();
        }
    }
    Ok(model)
}

#[derive(Default)]
struct Body {
    positions: Vec<DVec3>,
    /// Holds the other per-vertex streams.
    mesh: Mesh,
    /// Each polygon's number of corners, and all their vertices.
    polygons: Vec<u32>,
    corners: Vec<u32>,
    /// Each is empty, or has one entry a corner or a polygon.
    corner_uvs: Vec<Vec2>,
    polygon_colors: Vec<Vec4>,
    polygon_textures: Vec<usize>,
    /// What `multi_texture_face` indexes.
    texture_vertices: Vec<Vec2>,
    /// Whether each face has the corners to be drawn.
    drawn_faces: Vec<bool>,
    has_leftovers: bool,
}

/// Reads a row's colour, whose alpha is ignored: scanners store other things there.
fn color_reader(element: &Element) -> Option<impl Fn(&[Vec<f64>]) -> Vec4 + use<>> {
    let find = |name: &str| element.find(&[name, &name[..1], &format!("diffuse_{name}")], false);
    let channels = [find("red")?, find("green")?, find("blue")?];
    let white = element.properties[channels[0]].scalar.white();
    Some(move |row: &[Vec<f64>]| Vec3::from(channels.map(|channel| (row[channel][0] / white) as f32)).extend(1.0))
}

fn each_row(
    element: &Element,
    values: &mut impl Values,
    mut visit: impl FnMut(&[Vec<f64>]) -> Result<()>,
) -> Result<()> {
    let mut row: Vec<Vec<f64>> = vec![Vec::new(); element.properties.len()];
    for index in 0..if row.is_empty() { 0 } else { element.count } {
        let read = values.read_row(element, &mut row).and_then(|()| visit(&row));
        read.map_err(|error| error.at(format!("{} {} of {}", element.name, index + 1, element.count)))?;
    }
    Ok(())
}

/// PLY's v runs up the image.
fn uv(u: f64, v: f64) -> Vec2 {
    Vec2::new(u as f32, 1.0 - v as f32)
}

impl Body {
    fn read(header: &Header, mut values: impl Values) -> Result<Self> {
        let mut body = Self::default();
        let vertices = header.elements.iter().find(|element| element.name == "vertex");
        let vertex_count = vertices.map_or(0, |element| element.count);
        limits::VERTICES.check(vertex_count)?;
        for element in &header.elements {
            match element.name.as_str() {
                _ if element.count == 0 => {}
                "vertex" if body.positions.is_empty() => body.read_vertices(element, &mut values)?,
                "face" | "tristrips" if body.polygons.is_empty() => {
                    body.read_faces(element, &mut values, vertex_count)?
                }
                "multi_texture_vertex" => body.read_texture_vertices(element, &mut values)?,
                "multi_texture_face" if body.corner_uvs.is_empty() => body.read_texture_faces(element, &mut values)?,
                _ => each_row(element, &mut values, |_| Ok(()))?,
            }
        }
        body.has_leftovers = values.has_more();
        super::text::scale_byte_colors(&mut body.mesh.colors);
        Ok(body)
    }

    fn read_vertices(&mut self, element: &Element, values: &mut impl Values) -> Result<()> {
        let triple = |names: [&str; 3]| -> Option<[usize; 3]> {
            Some([
                element.find(&names[..1], false)?,
                element.find(&names[1..2], false)?,
                element.find(&names[2..], false)?,
            ])
        };
        let position =
            triple(["x", "y", "z"]).ok_or_else(|| failure!("its vertices have no x, y and z; export it again"))?;
        let normal = triple(["nx", "ny", "nz"]).or(triple(["normal_x", "normal_y", "normal_z"]));
        let u = element.find(&["s", "u", "texture_u", "texture_s"], false);
        let uvs = u.zip(element.find(&["t", "v", "texture_v", "texture_t"], false));
        let color = color_reader(element);
        each_row(element, values, |row| {
            self.positions.push(position.map(|axis| row[axis][0]).into());
            self.mesh.normals.extend(normal.map(|axes| Vec3::from(axes.map(|axis| row[axis][0] as f32))));
            self.mesh.uvs.extend(uvs.map(|(u, v)| uv(row[u][0], row[v][0])));
            self.mesh.colors.extend(color.as_ref().map(|color| color(row)));
            Ok(())
        })
    }

    fn read_faces(&mut self, element: &Element, values: &mut impl Values, vertex_count: u64) -> Result<()> {
        limits::TRIANGLES.check(element.count)?;
        let indices = element.find(&["vertex_indices", "vertex_index"], true);
        let indices = indices.ok_or_else(|| failure!("its faces have no vertex_indices; export it again"))?;
        let (uvs, texture, color) =
            (element.find(&["texcoord"], true), element.find(&["texnumber"], false), color_reader(element));
        let strips = element.name == "tristrips";
        each_row(element, values, |row| {
            let vertices = &row[indices];
            if let Some(index) = vertices
                .iter()
                .find(|&&index| !((0.0..vertex_count as f64).contains(&index) || strips && index == -1.0))
            {
                return Err(failure!(
                    "the index {index} is out of range, as there are {vertex_count} vertices; export it again"
                ));
            }
            self.drawn_faces.push(!strips && vertices.len() >= 3);
            if strips {
                self.add_strips(vertices);
            } else if vertices.len() >= 3 {
                limits::POLYGON_CORNERS.check(vertices.len())?;
                self.polygons.push(vertices.len() as u32);
                self.corners.extend(vertices.iter().map(|&vertex| vertex as u32));
                if let Some(uvs) = uvs {
                    self.corner_uvs.extend(row[uvs].as_chunks().0.iter().map(|&[u, v]| uv(u, v)));
                    self.corner_uvs.resize(self.corners.len(), Vec2::ZERO);
                }
                self.polygon_colors.extend(color.as_ref().map(|color| color(row)));
                self.polygon_textures.extend(texture.map(|texture| row[texture][0] as usize));
            }
            Ok(())
        })
    }

    fn read_texture_vertices(&mut self, element: &Element, values: &mut impl Values) -> Result<()> {
        let uvs = element.find(&["u", "s"], false).zip(element.find(&["v", "t"], false));
        each_row(element, values, |row| {
            self.texture_vertices.extend(uvs.map(|(u, v)| uv(row[u][0], row[v][0])));
            Ok(())
        })
    }

    /// They come in the order of the faces.
    fn read_texture_faces(&mut self, element: &Element, values: &mut impl Values) -> Result<()> {
        let (indices, texture) = (element.find(&["texture_vertex_indices"], true), element.find(&["tx"], false));
        let (mut drawn, mut polygons) = (std::mem::take(&mut self.drawn_faces).into_iter(), self.polygons.iter());
        self.polygon_textures.clear();
        each_row(element, values, |row| {
            let count = drawn.next().filter(|&is_drawn| is_drawn).and_then(|_| polygons.next());
            let (Some(&count), Some(indices)) = (count, indices) else { return Ok(()) };
            let uv = |corner: usize| self.texture_vertices.get(*row[indices].get(corner)? as usize).copied();
            self.corner_uvs.extend((0..count as usize).map(|corner| uv(corner).unwrap_or_default()));
            self.polygon_textures.push(texture.map_or(0, |texture| row[texture][0] as usize));
            Ok(())
        })?;
        if !self.corner_uvs.is_empty() {
            self.corner_uvs.resize(self.corners.len(), Vec2::ZERO);
            self.polygon_textures.resize(self.polygons.len(), 0);
        }
        Ok(())
    }

    /// −1 starts a new strip.
    fn add_strips(&mut self, vertices: &[f64]) {
        for (index, &[a, b, c]) in
            vertices.split(|&vertex| vertex < 0.0).flat_map(|strip| strip.array_windows().enumerate())
        {
            self.polygons.push(3);
            self.corners.extend(if index % 2 == 0 { [a, b, c] } else { [b, a, c] }.map(|vertex| vertex as u32));
        }
    }

    fn into_pieces(self, materials: usize, smooth_angle: Option<f32>) -> Vec<Piece> {
        let Self { positions, mut mesh, polygons, corners, corner_uvs, polygon_colors, polygon_textures, .. } = self;
        let place;
        (mesh.positions, place) =
            around_anchor(positions.iter(), corners.first().map(|&vertex| positions[vertex as usize]));
        drop(positions);

        let (mut uvs, mut colors): (Vec<Vec2>, Vec<Vec4>) = Default::default();
        let mut triangle_materials: Vec<usize> = Vec::new();
        let only_triangles = corners.len() == 3 * polygons.len();
        if only_triangles && polygon_colors.is_empty() && polygon_textures.is_empty() {
            // The usual scan needs no walk over its faces.
            (mesh.indices, uvs) = (corners, corner_uvs);
        } else {
            let mut first: usize = 0;
            for (polygon, count) in polygons.into_iter().enumerate() {
                let position = |corner: usize| mesh.positions[corners[first + corner] as usize];
                triangulate(count as usize, position, |triangle| {
                    mesh.indices.extend(triangle.map(|corner| corners[first + corner]));
                    uvs.extend(triangle.iter().filter_map(|corner| corner_uvs.get(first + corner)));
                    colors.extend(polygon_colors.get(polygon).map(|&color| [color; 3]).into_iter().flatten());
                    triangle_materials.extend(polygon_textures.get(polygon).map(|&texture| texture.min(materials - 1)));
                });
                first += count as usize;
            }
            drop(corners);
        }
        if !uvs.is_empty() {
            mesh.uvs = Vec::new();
            mesh.uvs = mesh.split_for(&distinct(uvs));
        }
        if !colors.is_empty() && mesh.colors.is_empty() {
            mesh.colors = mesh.split_for(&distinct(colors));
        }
        mesh.ensure_normals(smooth_angle, DEFAULT_ANGLE);
        Piece::by_material(mesh, &triangle_materials, place)
    }
}

fn distinct<T: bytemuck::Pod>(corners: Vec<T>) -> PerCorner<T> {
    let mut numbering: Numbering<&[u8]> = Numbering::default();
    let ids: Vec<u32> = corners.iter().map(|value| numbering.number(bytemuck::bytes_of(value))).collect();
    PerCorner { values: numbering.into_keys().into_iter().map(bytemuck::pod_read_unaligned).collect(), ids }
}
