//! STL, binary and text. The stored face normals are often zero or wrong, and are ignored.

use std::io::Read;

use glam::{DAffine3, DVec3, Vec3};
use rayon::prelude::*;

use super::text::{line_of, read_all, required_number};
use crate::error::{Result, failure};
use crate::input::decode;
use crate::limits;
use crate::scene::Model;
use crate::scene::material::Material;
use crate::scene::mesh::{Mesh, Numbering};
use crate::scene::normals::DEFAULT_ANGLE;

const HEADER: u64 = 84;
const RECORD: u64 = 50;

/// A normal, three corners and two spare bytes.
type Record = [u8; RECORD as usize];

fn stated_count(head: &[u8]) -> Option<u64> {
    Some(u32::from_le_bytes(*head.get(80..)?.first_chunk()?).into())
}

/// The size tells: some programs start a binary header with `solid`, as a text file starts.
pub fn is_whole_binary(head: &[u8], length: u64) -> bool {
    stated_count(head).is_some_and(|count| HEADER + RECORD * count == length)
}

pub fn parse(mut content: impl Read, length: u64, smooth_angle: Option<f32>) -> Result<Model> {
    let head = read_all((&mut content).take(1024), 1024)?;
    let start = decode(&head).to_lowercase();
    // Some programs pad a text file's name with NULs, so those alone do not make it binary.
    let has = |word: &str| start.contains(word);
    let is_text =
        if has("\0") { has("facet") && has("outer") && has("vertex") } else { has("facet") || has("endsolid") };
    let content = head.as_slice().chain(content);
    let mut soup = Soup::default();
    if is_text && !is_whole_binary(&head, length) {
        read_text(&decode(&read_all(content, length)?), &mut soup)?;
    } else {
        read_binary(content, binary_count(&head, length, &mut soup.warnings)?, &mut soup)?;
    }
    let positions: Vec<Vec3> =
        soup.points.into_keys().into_iter().map(|bits| <[u32; 3]>::from(bits).map(f32::from_bits).into()).collect();
    let mut mesh = Mesh { positions, indices: soup.indices, ..Mesh::default() };
    mesh.ensure_normals(smooth_angle, DEFAULT_ANGLE);
    let place = DAffine3::from_translation(soup.origin.unwrap_or_default());
    Ok(Model { warnings: soup.warnings, ..Model::single(mesh, Material::default(), place) })
}

/// Triangles whose equal corners are welded as they arrive.
#[derive(Default)]
struct Soup {
    points: Numbering<(u32, u32, u32)>,
    indices: Vec<u32>,
    origin: Option<DVec3>,
    warnings: Vec<String>,
}

impl Soup {
    #[inline(always)]
    fn add_corner(&mut self, position: Vec3) {
        self.indices.push(self.points.number((position + 0.0).to_array().map(f32::to_bits).into()));
    }

    fn of_records(records: &[Record]) -> Self {
        let (points, indices) = (Numbering::with_capacity(3 * records.len()), Vec::with_capacity(3 * records.len()));
        let mut soup = Self { points, indices, ..Self::default() };
        for record in records {
            let numbers: &[[u8; 4]] = record[12..48].as_chunks().0;
            numbers.as_chunks::<3>().0.iter().for_each(|corner| soup.add_corner(corner.map(f32::from_le_bytes).into()));
        }
        soup
    }

    fn append(&mut self, other: Self) {
        let numbers: Vec<u32> = other.points.into_keys().into_iter().map(|point| self.points.number(point)).collect();
        self.indices.extend(other.indices.iter().map(|&point| numbers[point as usize]));
    }
}

fn binary_count(head: &[u8], length: u64, warnings: &mut Vec<String>) -> Result<u64> {
    let stated =
        stated_count(head).ok_or_else(|| failure!("it is too short to be an STL file; export or download it again"))?;
    let room = length.saturating_sub(HEADER) / RECORD;
    match stated {
        // A program that streams its output cannot go back to fill in the count.
        0 if HEADER + RECORD * room == length => Ok(room),
        _ if stated < room && HEADER + RECORD * room == length => {
            warnings.push(format!(
                "the header counts {stated} triangles, but the file's size is exactly that of {room}, so all are read"
            ));
            Ok(room)
        }
        _ if stated <= room => {
            if stated < room {
                warnings.push(format!(
                    "there is more after the {stated} triangles that the header counts, and it is skipped"
                ));
            }
            Ok(stated)
        }
        _ => Err(failure!(
            "the header promises {stated} triangles, but the file holds {room}; \
             it is cut off or is not STL, so export or download it again"
        )),
    }
}

/// Reads a little at a time, since the file is several times larger than its mesh. Each block is
/// welded by itself, in parallel, which leaves few points for the one large table.
fn read_binary(mut content: impl Read, count: u64, soup: &mut Soup) -> Result<()> {
    const BLOCK: usize = 8192;
    const BATCH: u64 = 8 * BLOCK as u64;
    limits::TRIANGLES.check(count)?;
    soup.points = Numbering::with_capacity(count.min(1 << 24) as usize / 2);
    soup.indices.reserve(3 * count as usize);
    let mut batch: Vec<Record> = vec![[0; _]; BATCH.min(count) as usize];
    let mut fill = |bytes: &mut [u8]| {
        content.read_exact(bytes).map_err(|error| failure!("cannot read it: {error}").caused_by(error))
    };
    fill(&mut [0; HEADER as usize])?;
    let mut blocks: Vec<Soup> = Vec::new();
    for first in (0..count).step_by(BATCH as usize) {
        let records = &mut batch[..(count - first).min(BATCH) as usize];
        // The large table takes the last batch while this one is read and welded.
        blocks = rayon::in_place_scope(|scope| -> Result<Vec<Soup>> {
            scope.spawn(|_| blocks.into_iter().for_each(|block| soup.append(block)));
            fill(records.as_flattened_mut())?;
            Ok(records.par_chunks(BLOCK).map(Soup::of_records).collect())
        })?;
    }
    blocks.into_iter().for_each(|block| soup.append(block));
    Ok(())
}

fn read_text(text: &str, soup: &mut Soup) -> Result<()> {
    let mut words = text.split(|c: char| c.is_ascii_whitespace() || c == '\0').filter(|word| !word.is_empty());
    let mut facet: Option<Vec<Vec3>> = None;
    let mut ended = false;
    let mut previous = "";
    while let Some(word) = words.next() {
        let is = |keyword: &str| word.eq_ignore_ascii_case(keyword);
        match &mut facet {
            Some(corners) if is("vertex") => {
                let mut next =
                    || required_number(words.next().map(str::as_bytes)).map_err(|error| error.at(line_of(text, word)));
                let position = DVec3::new(next()?, next()?, next()?);
                soup.origin = soup.origin.or(Some(position).filter(|position| position.is_finite()));
                corners.push((position - soup.origin.unwrap_or_default()).as_vec3());
            }
            // Some programs write `end loop`.
            Some(corners) if is("end") && corners.len() >= 3 => {}
            Some(corners)
                if (is("endloop") || (is("loop") && previous.eq_ignore_ascii_case("end"))) && corners.len() >= 3 =>
            {
                limits::POLYGON_CORNERS.check(corners.len())?;
                super::polygon::triangulate(
                    corners.len(),
                    |i| corners[i],
                    |t| t.iter().for_each(|&i| soup.add_corner(corners[i])),
                );
                (facet, ended) = (None, false);
            }
            Some(_) => {
                return Err(failure!(
                    "{}: a facet needs three vertices, then endloop; export it again",
                    line_of(text, word)
                ));
            }
            // A solid's name may hold any word, so one word alone opens nothing.
            None if is("loop") && previous.eq_ignore_ascii_case("outer") => facet = Some(Vec::new()),
            None if is("vertex") && previous.eq_ignore_ascii_case("endloop") => {
                return Err(failure!("{}: this vertex is outside a loop; export it again", line_of(text, word)));
            }
            None => ended |= word.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("end")) && !is("endfacet"),
        }
        previous = word;
    }
    if facet.is_some() {
        return Err(failure!(
            "{}: the file is cut off inside a facet; export or download it again",
            line_of(text, previous)
        ));
    }
    if !ended {
        soup.warnings.push("there is no endsolid at its end, so the file may be cut off".to_owned());
    }
    limits::TRIANGLES.check(soup.indices.len() / 3)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_binary_file_is_welded_across_its_blocks() {
        let point = |index: u32| Vec3::new((index / 2) as f32, (index % 2) as f32, 0.0);
        let triangle = |index: u32| [index, index + 1 + (index + 1) % 2, index + 1 + index % 2].map(point);
        let count: u32 = 70_000;
        let records = (0..count).flat_map(|index| [&[0; 12], bytemuck::bytes_of(&triangle(index)), &[0; 2]].concat());
        let bytes: Vec<u8> = [0; 80].into_iter().chain(count.to_le_bytes()).chain(records).collect();
        let mesh = parse(bytes.as_slice(), bytes.len() as u64, None).unwrap().pieces.remove(0).mesh;
        assert_eq!(mesh.positions.len(), 70_002);
        assert!(mesh.triangles().iter().map(|&corners| mesh.corners(corners)).eq((0..count).map(triangle)));
    }
}
