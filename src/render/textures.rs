//! Textures on the GPU. Each is uploaded once for each form in which it is wanted.

use std::rc::Rc;
use std::sync::Arc;

use ash::vk::Format;
use image::RgbaImage;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::cache::Cache;
use crate::effect::Effect;
use crate::effect::interface::MapKind;
use crate::error::Result;
use crate::gpu::{Device, Image, Uploader};
use crate::scene::mipmaps::mip_chain;
use crate::scene::texture::{Source, Texture};
use crate::scene::{Scene, sky};

/// Each texture takes several times its file's size until it is uploaded.
pub const TEXTURES_AT_ONCE: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Wanted {
    pub kind: MapKind,
    pub srgb: bool,
    pub bottom_up: bool,
    pub is_cube: bool,
}

pub struct Textures {
    device: Rc<Device>,
    maps: Cache<Wanted, Rc<Image>>,
    /// By the file's name.
    of_effects: Cache<(String, Wanted), Rc<Image>>,
    stand_ins: FxHashMap<Wanted, Rc<Image>>,
}

impl Textures {
    pub fn new(device: &Rc<Device>) -> Self {
        Self {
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
            batch.par_iter().for_each(|(texture, wanted)| texture.decode_ahead(wanted.srgb));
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
            let mut levels = match texture.take_levels(wanted.srgb) {
                Err(error) if !texture.is_required() => {
                    scene.warn(error.to_string());
                    vec![Texture::stand_in(texture.is_relief())]
                }
                levels => levels?,
            };
            if wanted.kind == MapKind::Height {
                levels.iter_mut().flat_map(RgbaImage::pixels_mut).for_each(|pixel| pixel.0 = [pixel[3]; 4]);
            }
            upload(uploader, &self.device, scene, &texture.source.name, levels, wanted)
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
        let wanted = Wanted { srgb: wanted.srgb && !declared.data, ..wanted };
        self.of_effects.get_or_make(effect, (declared.file.clone(), wanted), || {
            let source = Source::embedded(&declared.file, effect.texture_files[index].clone());
            let levels =
                Texture::plain(source, None).take_levels(wanted.srgb).map_err(|error| error.at(&effect.name))?;
            upload(uploader, &self.device, scene, &declared.file, levels, wanted)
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
            let levels = Texture::plain(Source::file(path.into()), None).take_levels(wanted.srgb)?;
            upload(uploader, &self.device, scene, path, levels, wanted)
        })
    }

    pub fn sky(&mut self, uploader: &mut Uploader, wanted: Wanted) -> Result<Rc<Image>> {
        self.once(wanted, || upload_cube(uploader, "sky", sky::built_in(), wanted))
    }

    /// White, or a flat surface.
    pub fn stand_in(&mut self, uploader: &mut Uploader, kind: MapKind) -> Result<Rc<Image>> {
        let (name, texel): (&str, [u8; 4]) = match kind {
            MapKind::Normal => ("flat", [128, 128, 255, 128]),
            MapKind::Height => ("level", [128; 4]),
            MapKind::Albedo => ("white", [255; 4]),
        };
        let wanted = Wanted { kind, srgb: false, bottom_up: false, is_cube: false };
        self.once(wanted, || uploader.image(name, Format::R8G8B8A8_UNORM, [1, 1], &[vec![&texel]]))
    }

    fn once(&mut self, wanted: Wanted, make: impl FnOnce() -> Result<Rc<Image>>) -> Result<Rc<Image>> {
        let image = self.stand_ins.get(&wanted).cloned().map_or_else(make, Ok)?;
        self.stand_ins.insert(wanted, image.clone());
        Ok(image)
    }
}

fn format(wanted: Wanted) -> Format {
    if wanted.srgb { Format::R8G8B8A8_SRGB } else { Format::R8G8B8A8_UNORM }
}

fn bytes(levels: &[RgbaImage]) -> Vec<&[u8]> {
    levels.iter().map(|level| level.as_raw().as_slice()).collect()
}

fn upload_cube(uploader: &mut Uploader, name: &str, faces: [RgbaImage; 6], wanted: Wanted) -> Result<Rc<Image>> {
    let faces = faces.map(|face| mip_chain(face, wanted.srgb));
    uploader.image(name, format(wanted), faces[0][0].dimensions().into(), &faces.each_ref().map(|levels| bytes(levels)))
}

/// Levels too large for the device are left out.
fn upload(
    uploader: &mut Uploader,
    device: &Device,
    scene: &Scene,
    name: &str,
    mut levels: Vec<RgbaImage>,
    wanted: Wanted,
) -> Result<Rc<Image>> {
    if wanted.is_cube {
        return upload_cube(uploader, name, sky::from_panorama(&levels[0]), wanted);
    }
    if wanted.bottom_up {
        levels.iter_mut().for_each(image::imageops::flip_vertical_in_place);
    }
    let most = device.adapter.max_image_side;
    let fitting = &levels[levels.partition_point(|level| level.width().max(level.height()) > most)..];
    let (width, height) = fitting[0].dimensions();
    if fitting.len() < levels.len() {
        scene.warn(format!(
            "{name} is over this device's limit of {most} pixels a side, and is scaled down to {width}x{height}"
        ));
    }
    uploader.image(name, format(wanted), [width, height], &[bytes(fitting)])
}
