//! The material libraries of an OBJ file.

use glam::Vec4;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::Vec3;

use super::lines::{Statement, statements, words};
use crate::color::srgb_to_linear;
use crate::import::locate::{locate, locate_texture};
use crate::import::text::{excerpt, line_of, number, without_mark};
use crate::input::read_file;
use crate::limits;
use crate::scene::Model;
use crate::scene::material::{Alpha, Map, Material, Physical, Sampling, Wrap};
use crate::texture::{ImageSource, Relief, Texture, opacity};

/// A material as its library states it.
#[derive(Default)]
pub struct Written {
    library: PathBuf,
    color: Option<Vec3>,
    dissolve: Option<f32>,
    transparency: Option<f32>,
    albedo: Option<WrittenMap>,
    mask: Option<WrittenMap>,
    normal: Option<WrittenMap>,
    bump: Option<WrittenMap>,
    height: Option<WrittenMap>,
    roughness: Option<f32>,
    shininess: Option<f32>,
    metallic: Option<f32>,
    emission: Option<Vec3>,
    roughness_map: Option<WrittenMap>,
    metallic_map: Option<WrittenMap>,
    emission_map: Option<WrittenMap>,
    /// The keywords of what it has and normlab does not draw.
    dropped: Vec<String>,
}

#[derive(Debug, Clone, PartialEq)]
struct WrittenMap {
    file: Vec<u8>,
    clamp: bool,
    strength: f32,
    scale: glam::Vec2,
    offset: glam::Vec2,
}

/// A material, and how its two maps move the UVs.
pub struct Placed {
    pub material: Material,
    pub uv_transforms: [glam::Affine2; 2],
}

/// One material for each of `names`. What is missing is a warning.
pub fn materials(names: &[Vec<u8>], libraries: &[Vec<u8>], path: &Path, model: &mut Model) -> Vec<Placed> {
    let mut written: HashMap<Vec<u8>, Written> = HashMap::new();
    let mut seen: HashSet<&Vec<u8>> = HashSet::new();
    let files: Vec<PathBuf> =
        libraries.iter().filter(|line| seen.insert(line)).flat_map(|line| find_libraries(line, path, model)).collect();
    for file in &files {
        match read_file(file, limits::FILE_BYTES) {
            Ok(bytes) => read_library(&without_mark(bytes), file, &mut written, &mut model.warnings),
            Err(error) => model.warnings.push(error.to_string()),
        }
    }
    let in_use = names.iter().filter_map(|name| written.get(name));
    let dropped: BTreeSet<&str> = in_use.flat_map(|material| &material.dropped).map(String::as_str).collect();
    if !dropped.is_empty() {
        model.warnings.push(format!(
            "its materials have {}, which normlab does not draw",
            excerpt(Vec::from_iter(dropped).join(", "))
        ));
    }
    let mut textures = MaterialMaps::default();
    let build = |name: &Vec<u8>| {
        let found = written.get(name).or_else(|| written.get(&name.to_ascii_lowercase()));
        if found.is_none() && !name.is_empty() && !files.is_empty() && name != b"(null)" && name != b"None" {
            model.warnings.push(format!("no material library has '{}', so it is drawn white", excerpt(name)));
        }
        found.unwrap_or(&Written::default()).build(name, &mut textures, model)
    };
    names.iter().map(build).collect()
}

/// Returns whether the text has a material.
#[cfg(any(fuzzing, test))]
pub fn parse_materials(bytes: &[u8]) -> bool {
    let (mut written, mut model): (HashMap<Vec<u8>, Written>, Model) = Default::default();
    read_library(bytes, Path::new("nowhere/model.mtl"), &mut written, &mut model.warnings);
    written.iter().for_each(|(name, material)| drop(material.build(name, &mut MaterialMaps::default(), &mut model)));
    !written.is_empty()
}

/// A `mtllib` line is one name with spaces in it, or several names.
fn find_libraries(line: &[u8], path: &Path, model: &mut Model) -> Vec<PathBuf> {
    // Some programs put a backslash before each space.
    let mut whole = line.to_vec();
    for at in memchr::memmem::rfind_iter(line, b"\\ ") {
        whole.remove(at);
    }
    let missing = match locate(path, &whole, model) {
        Ok(file) => return vec![file],
        Err(missing) => missing,
    };
    let mut found: Vec<PathBuf> = words(line).filter_map(|name| locate(path, name, model).ok()).collect();
    if found.is_empty() {
        // The pair was renamed, and the line inside was not.
        let namesake = path.with_extension("mtl");
        found.extend(locate(path, namesake.file_name().unwrap_or_default().as_encoded_bytes(), model));
    }
    if found.is_empty() {
        model.warnings.push(format!("the material library {missing}"));
    }
    found
}

pub fn read_library(text: &[u8], file: &Path, written: &mut HashMap<Vec<u8>, Written>, warnings: &mut Vec<String>) {
    let mut read: Vec<(Vec<u8>, Written)> = Vec::new();
    let mut first_fault: Option<&[u8]> = None;
    for statement in statements(text) {
        if statement.is("newmtl") {
            read.push((statement.rest.to_vec(), Written { library: file.to_owned(), ..Written::default() }));
        } else if read.last_mut().is_some_and(|(_, material)| material.add(&statement).is_none()) {
            first_fault = first_fault.or(Some(statement.keyword));
        }
    }
    if let Some(keyword) = first_fault {
        let (place, keyword) = (line_of(text, keyword), excerpt(keyword));
        warnings.push(format!("{}: {place}: cannot read this {keyword}, so it is skipped", file.display()));
    }
    for (name, material) in read {
        written.entry(name).or_insert(material);
    }
}

impl Written {
    /// `None` for a statement that cannot be read.
    fn add(&mut self, statement: &Statement) -> Option<()> {
        let numbers: Vec<f32> =
            statement.words().filter_map(number).map(|value| value as f32).filter(|value| value.is_finite()).collect();
        let map = || WrittenMap::parse(&statement.rest);
        let color = || Some(numbers.first_chunk().map_or(Vec3::splat(*numbers.first()?), |&rgb| rgb.into()));
        let is_tinted = color().is_some_and(|color: Vec3| color.max_element() - color.min_element() > 0.05);
        let keyword = String::from_utf8_lossy(statement.keyword);
        match keyword.to_ascii_lowercase().as_str() {
            "kd" => self.color = Some(color()?),
            "ke" => self.emission = color(),
            "pr" => self.roughness = Some(*numbers.first()?),
            "pm" => self.metallic = Some(*numbers.first()?),
            "ns" => self.shininess = numbers.first().copied().filter(|&exponent| exponent > 0.0),
            "map_pr" => self.roughness_map = map(),
            "map_pm" => self.metallic_map = map(),
            "map_ke" => self.emission_map = map(),
            "d" => self.dissolve = Some(*numbers.first()?),
            "tr" => self.transparency = Some(*numbers.first()?),
            "map_kd" => self.albedo = map(),
            "map_d" => self.mask = map(),
            "norm" | "map_kn" | "map_normal" => self.normal = map(),
            "bump" | "map_bump" => self.bump = map(),
            "disp" | "map_disp" => self.height = map(),
            "ks" | "tf" if is_tinted => self.dropped.push(keyword.to_string()),
            "ps" | "pc" | "aniso" if numbers.iter().any(|&number| number != 0.0) => {
                self.dropped.push(keyword.to_string())
            }
            other if other.starts_with("map_") || ["refl", "decal"].contains(&other) => {
                self.dropped.push(keyword.to_string())
            }
            _ => {}
        }
        Some(())
    }

    /// A map takes the place of its number.
    fn physical(&self, textures: &mut MaterialMaps, model: &mut Model) -> Physical {
        let mut map = |written: &Option<WrittenMap>| textures.map(&self.library, written.as_ref(), None, None, model);
        let [rough, metal, emission_map] = [&self.roughness_map, &self.metallic_map, &self.emission_map].map(&mut map);
        // The roughness whose highlight is as wide as that of this Blinn-Phong exponent.
        let of_shininess = self.shininess.map(|exponent| (2.0 / (exponent + 2.0)).powf(0.25));
        let usual = Physical::default();
        let glow = self.emission.filter(|&glow| glow != Vec3::ZERO);
        let sources = [&rough, &metal].map(|map| map.as_ref().map(|map| map.texture.source.clone()));
        Physical {
            roughness: if rough.is_some() { 1.0 } else { self.roughness.or(of_shininess).unwrap_or(usual.roughness) },
            metallic: if metal.is_some() { 1.0 } else { self.metallic.unwrap_or(usual.metallic) },
            metal_rough_map: rough.or(metal).map(|map| {
                let packed = ImageSource::mixed(sources, |[rough, metal]| Vec4::new(0.0, rough.x, metal.x, 1.0));
                Map { texture: Arc::new(Texture::plain(packed, None)), ..map }
            }),
            emission: glow.map_or(Vec3::splat(f32::from(emission_map.is_some())), |glow| glow.map(srgb_to_linear)),
            emission_map,
            ..usual
        }
    }

    fn build(&self, name: &[u8], textures: &mut MaterialMaps, model: &mut Model) -> Placed {
        let normal = self.normal.as_ref().or(self.bump.as_ref()).or(self.height.as_ref());
        let height =
            self.height.as_ref().or(self.bump.as_ref().filter(|bump| normal.is_some_and(|map| map.file != bump.file)));
        let albedo_map = textures
            .map(&self.library, self.albedo.as_ref(), self.mask.as_ref(), None, model)
            .or_else(|| textures.mask_alone(&self.library, self.mask.as_ref()?, model));
        let is_soft =
            albedo_map.as_ref().and_then(|map| map.texture.alpha.as_ref()).is_some_and(|mask| textures.is_soft(mask));
        // Exporters write `Kd 0 0 0` beside a texture, and `Tr 1` or `d 0` for a solid surface.
        let color = self.color.filter(|&color| color != Vec3::ZERO || self.albedo.is_none()).unwrap_or(Vec3::ONE);
        let opacity =
            self.dissolve.or(self.transparency.map(|tr| 1.0 - tr)).filter(|&opacity| opacity > 0.0).unwrap_or(1.0);
        let material = Material {
            name: String::from_utf8_lossy(if name.is_empty() { b"default" } else { name }).into_owned(),
            color: color.extend(opacity.min(1.0)),
            alpha: match (opacity < 1.0 || is_soft, self.mask.is_some()) {
                (true, _) => Alpha::Blend,
                (false, true) => Alpha::Mask(0.5),
                (false, false) => Alpha::Opaque,
            },
            albedo: albedo_map,
            normal: textures.map(
                &self.library,
                normal,
                height,
                Some(Relief { is_bump: self.normal.is_none(), ..Relief::default() }),
                model,
            ),
            normal_scale: normal.map_or(1.0, |map| map.strength),
            physical: self.physical(textures, model),
            ..Material::default()
        };
        Placed {
            material,
            uv_transforms: [self.albedo.as_ref().or(self.mask.as_ref()), normal]
                .map(|map| map.map(WrittenMap::uv_transform).unwrap_or_default()),
        }
    }
}

/// Materials that name the same files share one texture.
#[derive(Default)]
struct MaterialMaps {
    shared: HashMap<(ImageSource, Option<ImageSource>, Option<Relief>), Arc<Texture>>,
    masks: HashMap<ImageSource, Arc<Texture>>,
    soft_masks: HashMap<ImageSource, bool>,
}

impl MaterialMaps {
    /// White, with the mask as its alpha.
    fn mask_alone(&mut self, library: &Path, mask: &WrittenMap, model: &mut Model) -> Option<Map> {
        const WHITE_PIXEL: [u8; 21] = [0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 1, 0, 24, 0, 255, 255, 255]; // as TGA
        let alpha = locate_texture(library, &mask.file, model)?;
        let white = ImageSource::embedded(&alpha.name, WHITE_PIXEL.to_vec());
        let texture = self.masks.entry(alpha.clone());
        Some(Map {
            texture: texture.or_insert_with(|| Arc::new(Texture::plain(white, Some(alpha)))).clone(),
            sampling: mask.sampling(),
        })
    }

    /// Whether much of it is grey, and not just the edges of a cut-out.
    fn is_soft(&mut self, mask: &ImageSource) -> bool {
        *self.soft_masks.entry(mask.clone()).or_insert_with(|| {
            opacity(mask)
                .is_ok_and(|levels| 5 * levels.iter().filter(|level| (16..240).contains(*level)).count() > levels.len())
        })
    }

    fn map(
        &mut self,
        library: &Path,
        map: Option<&WrittenMap>,
        alpha: Option<&WrittenMap>,
        relief: Option<Relief>,
        model: &mut Model,
    ) -> Option<Map> {
        let map = map?;
        let source = locate_texture(library, &map.file, model)?;
        let alpha = alpha.and_then(|alpha| locate_texture(library, &alpha.file, model));
        let texture = self.shared.entry((source.clone(), alpha.clone(), relief)).or_insert_with(|| {
            Arc::new(match relief {
                Some(relief) => Texture::relief(source, alpha, relief),
                None => Texture::plain(source, alpha),
            })
        });
        Some(Map { texture: texture.clone(), sampling: map.sampling() })
    }
}

impl WrittenMap {
    /// Options may stand before or after the file's name, which may hold spaces.
    fn parse(line: &[u8]) -> Option<Self> {
        const ONE_WORD: [&str; 10] =
            ["-blendu", "-blendv", "-cc", "-clamp", "-imfchan", "-type", "-colorspace", "-texres", "-boost", "-bm"];
        let mut map =
            Self { file: Vec::new(), clamp: false, strength: 1.0, scale: glam::Vec2::ONE, offset: glam::Vec2::ZERO };
        let mut words = words(line).take_while(|&word| word != b"#").peekable();
        let mut name: Option<std::ops::Range<usize>> = None;
        while let Some(word) = words.next() {
            let option = String::from_utf8_lossy(word).to_ascii_lowercase();
            let finite = |word: &[u8]| number(word).map(|value| value as f32).filter(|value| value.is_finite());
            if ONE_WORD.contains(&option.as_str()) {
                let value = words.next()?;
                map.clamp |= option == "-clamp" && value.eq_ignore_ascii_case(b"on");
                map.strength = finite(value).filter(|_| option == "-bm").unwrap_or(map.strength);
            } else if ["-s", "-o", "-t", "-mm"].contains(&option.as_str()) {
                let most = if option == "-mm" { 2 } else { 3 };
                let values: Vec<f32> = std::iter::from_fn(|| words.next_if(|word| finite(word).is_some()))
                    .take(most)
                    .filter_map(finite)
                    .collect();
                let pair = |unset: f32| glam::Vec2::from([0, 1].map(|axis| values.get(axis).copied().unwrap_or(unset)));
                map.scale = if option == "-s" { pair(1.0) } else { map.scale };
                map.offset = if option == "-o" { pair(0.0) } else { map.offset };
            } else {
                let at = word.as_ptr().addr() - line.as_ptr().addr();
                name = Some(name.map_or(at, |name| name.start)..at + word.len());
            }
        }
        map.file = line[name?].to_owned();
        Some(map)
    }

    fn sampling(&self) -> Sampling {
        Sampling { wrap: [if self.clamp { Wrap::Clamp } else { Wrap::Repeat }; 2], ..Sampling::default() }
    }

    /// The options speak of OBJ's v, which runs the other way.
    fn uv_transform(&self) -> glam::Affine2 {
        let offset = glam::Vec2::new(self.offset.x, 1.0 - self.scale.y - self.offset.y);
        glam::Affine2::from_translation(offset) * glam::Affine2::from_scale(self.scale)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_stand_on_either_side_of_a_name_with_spaces() {
        let before = WrittenMap::parse(b"-bm 0.5 -s 2 3 1 -CLAMP on my  wall 2.png").unwrap();
        assert_eq!(
            (&before.file[..], before.strength, before.clamp, before.scale.y),
            (&b"my  wall 2.png"[..], 0.5, true, 3.0)
        );
        assert_eq!(WrittenMap::parse(b"my  wall 2.png -s 2 3 -clamp on -bm 0,5"), Some(before));
    }
}
