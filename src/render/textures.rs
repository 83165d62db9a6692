//! Textures on the GPU. Each is uploaded once for each form in which it is wanted.

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use ash::vk::{Format, FormatFeatureFlags};
use image::RgbaImage;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::cache::Cache;
use super::stored_textures::{self, fitted, image_shape};
use crate::effect::Effect;
use crate::error::{Result, failure};
use crate::gpu::{Device, Image, Uploader};
use crate::scene::{Scene, sky};
use crate::shader::description::TextureShape;
use crate::shader::interface::MapKind;
use crate::texture::exact::ExactTexture;
use crate::texture::mipmaps::mip_chain;
use crate::texture::{Abilities, Encoding, ImageSource, Levels, Prepared, Texture, TextureRequest, level_size, stack};

pub use super::stored_textures::Wanted;

/// Each texture takes several times its file's size until it is uploaded.
pub const TEXTURES_AT_ONCE: usize = 8;

/// A texture that a drawing reads, as the GPU has it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TextureUsed {
    pub sampler: String,
    pub name: String,
    pub format: String,
    pub size: [u32; 2],
    pub levels: u32,
}

impl TextureUsed {
    pub fn new(sampler: &str, image: &Image) -> Self {
        let known = FORMATS.iter().find(|(_, formats)| formats.contains(&image.spec.format));
        let format = known.map_or(format!("{:?}", image.spec.format).to_lowercase(), |(encoding, _)| encoding.name());
        Self {
            sampler: sampler.to_owned(),
            name: image.name.clone(),
            format,
            size: image.spec.size,
            levels: image.spec.levels,
        }
    }
}

/// Each encoding's format for data, and for sRGB colours.
const FORMATS: [(Encoding, [Format; 2]); 8] = [
    (Encoding::Rgba8, [Format::R8G8B8A8_UNORM, Format::R8G8B8A8_SRGB]),
    (Encoding::Rgba16, [Format::R16G16B16A16_UNORM; 2]),
    (Encoding::Bc1, [Format::BC1_RGBA_UNORM_BLOCK, Format::BC1_RGBA_SRGB_BLOCK]),
    (Encoding::Bc2, [Format::BC2_UNORM_BLOCK, Format::BC2_SRGB_BLOCK]),
    (Encoding::Bc3, [Format::BC3_UNORM_BLOCK, Format::BC3_SRGB_BLOCK]),
    (Encoding::Bc4, [Format::BC4_UNORM_BLOCK; 2]),
    (Encoding::Bc5, [Format::BC5_UNORM_BLOCK; 2]),
    (Encoding::Bc7, [Format::BC7_UNORM_BLOCK, Format::BC7_SRGB_BLOCK]),
];

pub struct Textures {
    pub abilities: Abilities,
    device: Rc<Device>,
    maps: Cache<Wanted, Rc<Image>>,
    /// By the file's name.
    of_effects: Cache<(String, Wanted), Rc<Image>>,
    stand_ins: FxHashMap<Wanted, Rc<Image>>,
}

impl Textures {
    pub fn new(device: &Rc<Device>) -> Self {
        let filters =
            |&format: &Format| device.format_features(format).contains(FormatFeatureFlags::SAMPLED_IMAGE_FILTER_LINEAR);
        let mut blocks = FORMATS[2..].iter().flat_map(|(_, formats)| formats);
        Self {
            abilities: Abilities { blocks: blocks.all(filters), rgba16: filters(&Format::R16G16B16A16_UNORM) },
            device: device.clone(),
            maps: Cache::default(),
            of_effects: Cache::default(),
            stand_ins: FxHashMap::default(),
        }
    }

    pub fn drop_unused(&mut self) {
        self.maps.drop_unused();
        self.of_effects.drop_unused();
    }

    /// Decodes a few at a time in parallel, and uploads those before the next few.
    pub fn load(
        &mut self,
        uploader: &mut Uploader,
        scene: &Scene,
        mut textures: Vec<(&Arc<Texture>, Wanted)>,
    ) -> Result<()> {
        textures.retain(|&(texture, wanted)| !self.maps.has(texture, wanted));
        for batch in textures.chunks(TEXTURES_AT_ONCE) {
            batch.par_iter().for_each(|(texture, wanted)| texture.prepare_ahead(wanted.request));
            batch.iter().try_for_each(|&(texture, wanted)| self.map(uploader, scene, texture, wanted).map(drop))?;
        }
        Ok(())
    }

    pub fn map(
        &mut self,
        uploader: &mut Uploader,
        scene: &Scene,
        texture: &Arc<Texture>,
        wanted: Wanted,
    ) -> Result<Rc<Image>> {
        self.maps.get_or_make(texture, wanted, || {
            if wanted.is_stacked() {
                return upload_stack(
                    uploader,
                    &self.device,
                    &texture.source.name,
                    layers(&stack::pixels(texture, wanted.request)?, wanted),
                    wanted,
                );
            }
            let prepared = match texture.take(wanted.request) {
                Err(error) if !texture.is_required() => {
                    scene.warn(error.to_string());
                    let levels = Levels {
                        encoding: Encoding::Rgba8,
                        size: [1, 1],
                        bytes: vec![stand_in(wanted.kind).1.to_vec()],
                    };
                    Prepared { levels, notes: Vec::new() }
                }
                prepared => prepared?,
            };
            upload(uploader, &self.device, scene, &texture.source.name, prepared, wanted)
        })
    }

    /// A `[[texture]]` of the effect's.
    pub fn declared(
        &mut self,
        uploader: &mut Uploader,
        scene: &Scene,
        effect: &Arc<Effect>,
        index: usize,
        wanted: Wanted,
    ) -> Result<Rc<Image>> {
        let declared = &effect.declared.textures[index];
        let wanted = Wanted {
            request: TextureRequest { srgb: wanted.request.srgb && !declared.data, ..wanted.request },
            overrules_color_space: wanted.overrules_color_space || declared.data,
            ..wanted
        };
        self.of_effects.get_or_make(effect, (declared.file.clone(), wanted), || {
            let source = ImageSource::embedded(&declared.file, effect.texture_files[index].clone());
            if let Some(exact) = fitted(&self.device, &source, wanted).map_err(|error| error.at(&effect.name))? {
                return stored_textures::upload(uploader, &self.device, &declared.file, &exact);
            }
            let texture = Texture::plain(source, None);
            match wanted.is_stacked() {
                true => stack::pixels(&texture, TextureRequest::PLAIN).and_then(|image| {
                    upload_stack(uploader, &self.device, &declared.file, layers(&image, wanted), wanted)
                }),
                false => texture
                    .take(wanted.request)
                    .and_then(|levels| upload(uploader, &self.device, scene, &declared.file, levels, wanted)),
            }
            .map_err(|error| error.at(&effect.name))
        })
    }

    /// One that a parameter names.
    pub fn file(
        &mut self,
        uploader: &mut Uploader,
        scene: &Scene,
        effect: &Arc<Effect>,
        path: &str,
        wanted: Wanted,
    ) -> Result<Rc<Image>> {
        self.of_effects.get_or_make(effect, (path.to_owned(), wanted), || {
            let texture = |path: &Path| Texture::plain(ImageSource::file(path.into()), None);
            let (file, faces) = (Path::new(path), sky::cube_faces(path.as_ref()));
            let request = TextureRequest { bottom_up: wanted.request.bottom_up, ..TextureRequest::PLAIN };
            let has_six_files = wanted.shape.is_cube() && faces.iter().all(|face| face.is_file());
            if !has_six_files && let Some(exact) = fitted(&self.device, &ImageSource::file(file.into()), wanted)? {
                return stored_textures::upload(uploader, &self.device, path, &exact);
            }
            let all = match wanted.shape {
                _ if !wanted.is_stacked() => {
                    return upload(uploader, &self.device, scene, path, texture(file).take(wanted.request)?, wanted);
                }
                _ if has_six_files => {
                    // Turning each face over puts the sky below, so the top and the bottom change places.
                    let order: [usize; 6] = if request.bottom_up { [0, 1, 3, 2, 4, 5] } else { [0, 1, 2, 3, 4, 5] };
                    order.iter().map(|&face| stack::pixels(&texture(&faces[face]), request)).collect::<Result<_>>()?
                }
                TextureShape::Volume | TextureShape::Array => stack::read(file)?,
                _ => layers(&stack::pixels(&texture(file), TextureRequest::PLAIN)?, wanted),
            };
            upload_stack(uploader, &self.device, path, all, wanted)
        })
    }

    /// For a sampler that no map of a model suits.
    pub fn built_in(&mut self, uploader: &mut Uploader, wanted: Wanted) -> Result<Rc<Image>> {
        let device = self.device.clone();
        self.once(wanted, || {
            let white = |side: u32, count: usize| vec![RgbaImage::from_pixel(side, side, image::Rgba([255; 4])); count];
            let (name, all) = match wanted.shape {
                shape if wanted.is_depth => ("far", white(1024, if shape.is_cube() { 6 } else { 1 })),
                TextureShape::Cube | TextureShape::CubeArray => ("sky", sky::built_in().to_vec()),
                TextureShape::Volume => ("noise", stack::noise()),
                TextureShape::Flat | TextureShape::Array => ("white", white(1, 1)),
            };
            upload_stack(uploader, &device, name, all, wanted)
        })
    }

    /// White, or a flat surface.
    pub fn stand_in(&mut self, uploader: &mut Uploader, kind: MapKind) -> Result<Rc<Image>> {
        let (name, texel) = stand_in(kind);
        let wanted = Wanted::flat(kind, TextureRequest::PLAIN);
        self.once(wanted, || uploader.image(name, Format::R8G8B8A8_UNORM, [1, 1], vec![&texel]))
    }

    fn once(&mut self, wanted: Wanted, make: impl FnOnce() -> Result<Rc<Image>>) -> Result<Rc<Image>> {
        let image = self.stand_ins.get(&wanted).cloned().map_or_else(make, Ok)?;
        self.stand_ins.insert(wanted, image.clone());
        Ok(image)
    }
}

/// Its name and its one texel.
fn stand_in(kind: MapKind) -> (&'static str, [u8; 4]) {
    match kind {
        MapKind::Normal => ("flat", [128, 128, 255, 128]),
        MapKind::Height => ("level", [128; 4]),
        _ => ("white", [255; 4]),
    }
}

fn format(encoding: Encoding, wanted: Wanted) -> Format {
    let (_, formats) = FORMATS.iter().find(|(known, _)| *known == encoding).expect("each encoding has its formats");
    formats[usize::from(wanted.request.srgb)]
}

/// A cube's faces are cut from a panorama, and other layers from a strip.
fn layers(image: &RgbaImage, wanted: Wanted) -> Vec<RgbaImage> {
    match wanted.shape {
        TextureShape::Flat => vec![image.clone()],
        TextureShape::Cube | TextureShape::CubeArray => sky::from_panorama(image).to_vec(),
        TextureShape::Volume | TextureShape::Array => stack::slices(image),
    }
}

/// A depth map takes the red channel, and has no mip levels.
fn upload_stack(
    uploader: &mut Uploader,
    device: &Device,
    name: &str,
    all: Vec<RgbaImage>,
    wanted: Wanted,
) -> Result<Rc<Image>> {
    let (size, shape): ([u32; 2], _) = (all[0].dimensions().into(), image_shape(wanted.shape, all.len() as u32));
    if all.iter().any(|layer| layer.dimensions() != size.into()) {
        return Err(failure!("{name}: a cube's six faces must be squares of one size"));
    }
    let levels = |layer: RgbaImage| -> Vec<Vec<u8>> {
        if wanted.is_depth {
            return vec![layer.pixels().flat_map(|pixel| [pixel[0]; 2]).collect()];
        }
        mip_chain(layer, wanted.request.srgb).into_iter().map(RgbaImage::into_raw).collect()
    };
    let mut all: Vec<Vec<Vec<u8>>> = all.into_iter().map(levels).collect();
    if wanted.shape == TextureShape::Volume {
        all = stack::volume_levels(&all);
    }
    let format = if wanted.is_depth { Format::D16_UNORM } else { format(Encoding::Rgba8, wanted) };
    stored_textures::upload(
        uploader,
        device,
        name,
        &ExactTexture { format, states_color_space: true, size, shape, images: all },
    )
}

/// Levels too large for the device are left out.
fn upload(
    uploader: &mut Uploader,
    device: &Device,
    scene: &Scene,
    name: &str,
    Prepared { levels, notes }: Prepared,
    wanted: Wanted,
) -> Result<Rc<Image>> {
    notes.iter().for_each(|note| scene.warn(format!("{name}: {note}")));
    let most = device.adapter.max_image_side;
    let first = (0..levels.bytes.len()).find(|&level| level_size(levels.size, level).iter().all(|&side| side <= most));
    let first = first.ok_or_else(|| {
        failure!("{name} is over this device's limit of {most} pixels a side; save it smaller, or with mip levels")
    })?;
    let [width, height] = level_size(levels.size, first);
    if first > 0 {
        scene.warn(format!(
            "{name} is over this device's limit of {most} pixels a side, and is scaled down to {width}x{height}"
        ));
    }
    uploader.image(
        name,
        format(levels.encoding, wanted),
        [width, height],
        levels.bytes[first..].iter().map(Vec::as_slice).collect(),
    )
}
