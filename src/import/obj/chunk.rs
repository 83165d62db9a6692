//! Reads one chunk of an OBJ file. Chunks are read in parallel.

use glam::{DVec3, Vec2, Vec3, Vec4};

use super::lines::{Statement, statements};
use crate::error::{Result, failure};
use crate::import::text::{POINTS_AND_LINES, excerpt, line_of, not_a_number, number, required_number};
use crate::limits;
use crate::scene::normals::FLAT;

/// A corner that names no UV or no normal.
pub const ABSENT: u32 = u32::MAX;

/// How many positions, UVs and normals.
pub type Counts = [usize; 3];

const ATTRIBUTES: [&str; 3] = ["v", "vt", "vn"];

pub fn count(text: &[u8]) -> Counts {
    let mut counts: Counts = [0; 3];
    let attributes =
        statements(text).filter_map(|statement| ATTRIBUTES.iter().position(|keyword| statement.is(keyword)));
    attributes.for_each(|attribute| counts[attribute] += 1);
    counts
}

pub enum Change {
    Material(Vec<u8>),
    Smoothing(u32),
}

#[derive(Default)]
pub struct Chunk {
    pub positions: Vec<DVec3>,
    /// May be shorter than `positions`.
    pub colors: Vec<Vec4>,
    pub uvs: Vec<Vec2>,
    pub normals: Vec<Vec3>,
    /// Each polygon's number of corners.
    pub polygons: Vec<u32>,
    /// The index of each corner's position, of its UV and of its normal. A list is empty if the file has none of those.
    pub corners: [Vec<u32>; 3],
    /// What changes, and before which polygon.
    pub changes: Vec<(usize, Change)>,
    pub libraries: Vec<Vec<u8>>,
    /// Each kind of warning once, with the keyword where it first came up.
    pub warnings: Vec<(&'static str, String)>,
}

impl Chunk {
    /// The index of each corner's position.
    pub fn corner_positions(&self) -> &[u32] {
        &self.corners[0]
    }

    /// `before` counts what the file holds before `part`, and `total` all that it holds.
    pub fn read(file: &[u8], part: &[u8], before: Counts, total: Counts) -> Result<Self> {
        let mut chunk = Self::default();
        for statement in statements(part) {
            let place = || line_of(file, statement.keyword);
            match chunk.add(&statement, before, total).map_err(|error| error.at(place()))? {
                Some(warning) if chunk.warnings.iter().all(|(known, _)| *known != warning) => {
                    chunk.warnings.push((warning, place()))
                }
                _ => {}
            }
        }
        // All chunks are held at once, so the next one should have what this one grew past.
        chunk.positions.shrink_to_fit();
        chunk.polygons.shrink_to_fit();
        chunk.corners.iter_mut().for_each(Vec::shrink_to_fit);
        Ok(chunk)
    }

    /// Returns a warning, if there is one.
    fn add(&mut self, statement: &Statement, before: Counts, total: Counts) -> Result<Option<&'static str>> {
        let mut words = statement.words();
        let mut next = || required_number(words.next());
        if statement.is("f") {
            return self.add_polygon(statement, before, total);
        } else if statement.is("v") {
            self.positions.push(DVec3::new(next()?, next()?, next()?));
            if let [Some(r), Some(g), Some(b)] = std::array::from_fn(|_| words.next().and_then(number)) {
                self.colors.resize(self.positions.len() - 1, Vec4::ONE);
                self.colors.push(Vec4::new(r as f32, g as f32, b as f32, 1.0));
            }
        } else if statement.is("vn") {
            self.normals.push(DVec3::new(next()?, next()?, next()?).as_vec3());
        } else if statement.is("vt") {
            let (u, v) = (next()?, required_number(words.next().or(Some(b"0")))?);
            // OBJ's v runs up the image.
            self.uvs.push(Vec2::new(u as f32, 1.0 - v as f32));
        } else if statement.is("usemtl") {
            self.changes.push((self.polygons.len(), Change::Material(statement.rest.to_vec())));
        } else if statement.is("s") {
            let group = match words.next().unwrap_or(b"off") {
                word if word == b"0" || word.eq_ignore_ascii_case(b"off") => FLAT,
                word => integer(word).and_then(|group| group.try_into().ok()).unwrap_or(1),
            };
            self.changes.push((self.polygons.len(), Change::Smoothing(group)));
        } else if statement.is("mtllib") {
            self.libraries.push(statement.rest.to_vec());
        } else if statement.is("p") || statement.is("l") {
            return Ok(Some(POINTS_AND_LINES));
        } else if statement.is("surf") || statement.is("curv") {
            return Ok(Some("free-form curves and surfaces are not drawn; export them as polygons"));
        } else {
            check_unknown(statement.keyword)?;
        }
        Ok(None)
    }

    fn add_polygon(&mut self, statement: &Statement, before: Counts, total: Counts) -> Result<Option<&'static str>> {
        let own: Counts = [self.positions.len(), self.uvs.len(), self.normals.len()];
        let first = self.corner_positions().len();
        let mut warning: Option<&'static str> = None;
        for word in statement.words() {
            let mut corner: [u32; 3] = [ABSENT; 3];
            let digits = word.split(|&byte| byte == b'#').next().unwrap_or_default();
            for (attribute, digits) in digits.split(|&byte| byte == b'/').take(3).enumerate() {
                if digits.is_empty() && attribute > 0 {
                    continue;
                }
                let written = integer(digits).ok_or_else(|| not_a_number(Some(word)))?;
                // A negative index counts back from the latest.
                let index =
                    if written < 0 { (before[attribute] + own[attribute]) as i64 + written } else { written - 1 };
                if (0..total[attribute] as i64).contains(&index) {
                    corner[attribute] = index as u32;
                } else if attribute == 0 {
                    let (word, count) = (excerpt(word), total[0]);
                    return Err(failure!(
                        "the index {word} is out of range, as the vertices are 1 to {count}; export it again"
                    ));
                } else {
                    warning = Some("a face names a UV or a normal that the file does not have, and does without");
                }
            }
            for attribute in (0..3).filter(|&attribute| total[attribute] > 0) {
                self.corners[attribute].push(corner[attribute]);
            }
        }
        let count = self.corner_positions().len() - first;
        limits::POLYGON_CORNERS.check(count)?;
        if count < 3 {
            self.corners.iter_mut().for_each(|indices| indices.truncate(first));
            return Ok(Some("a face has fewer than three corners, and is left out; the file may be cut off"));
        }
        self.polygons.push(count as u32);
        Ok(warning)
    }
}

/// An unknown keyword is skipped, unless it shows that the file is damaged.
fn check_unknown(keyword: &[u8]) -> Result<()> {
    // The last byte of a no-break space, in UTF-8 and in Windows' code pages.
    if keyword.contains(&0xa0) && keyword.iter().any(u8::is_ascii) {
        return Err(failure!("this has a no-break space, as text from a web page does; use plain spaces"));
    } else if String::from_utf8_lossy(keyword).trim_matches(['\0', '\x1a']).contains('\0') {
        return Err(failure!("this is binary data, not an OBJ model; export the model as Wavefront OBJ, in UTF-8"));
    }
    Ok(())
}

#[inline]
fn integer(text: &[u8]) -> Option<i64> {
    let (sign, digits) = match text {
        [b'-', digits @ ..] => (-1, digits),
        [b'+', digits @ ..] | digits => (1, digits),
    };
    let add = |sum: i64, digit: &u8| digit.is_ascii_digit().then(|| 10 * sum + i64::from(digit - b'0'));
    (1..=18).contains(&digits.len()).then(|| digits.iter().try_fold(0, add)).flatten().map(|value| sign * value)
}
