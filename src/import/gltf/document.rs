//! The parts of a glTF document that normlab reads. Transforms keep their 64 bits.

use std::collections::BTreeMap;

use glam::{Affine2, Vec2};
use serde::Deserialize;

use crate::error::{Result, failure};

/// Every field may be absent, and is named as glTF names it.
macro_rules! objects {
    ($($name:ident { $($(#[$rename:meta])* $field:ident: $type:ty),* $(,)? })*) => {$(
        #[derive(Default, Deserialize)]
        #[serde(default, rename_all = "camelCase")]
        pub struct $name { $($(#[$rename])* pub $field: $type),* }
    )*};
}

pub type Attributes = BTreeMap<String, usize>;

objects! {
    Document {
        asset: Asset,
        extensions_required: Vec<String>,
        scene: Option<usize>,
        scenes: Vec<Scene>,
        nodes: Vec<Node>,
        meshes: Vec<Mesh>,
        cameras: Vec<Camera>,
        skins: Vec<Skin>,
        animations: Vec<Animation>,
        accessors: Vec<Accessor>,
        buffer_views: Vec<BufferView>,
        buffers: Vec<Buffer>,
        materials: Vec<Material>,
        textures: Vec<Texture>,
        images: Vec<Image>,
        samplers: Vec<Sampler>,
    }
    Asset { version: String }
    Scene { nodes: Vec<usize> }
    Node {
        children: Vec<usize>,
        name: Option<String>,
        mesh: Option<usize>,
        camera: Option<usize>,
        skin: Option<usize>,
        weights: Option<Vec<f32>>,
        matrix: Option<[f64; 16]>,
        translation: [f64; 3],
        rotation: Option<[f64; 4]>,
        scale: Option<[f64; 3]>,
        extensions: NodeExtensions,
    }
    NodeExtensions { #[serde(rename = "EXT_mesh_gpu_instancing")] instancing: Option<Instancing> }
    Instancing { attributes: Attributes }
    Camera { name: Option<String>, perspective: Option<Lens>, orthographic: Option<Lens> }
    Lens { yfov: f64, ymag: f64, znear: f64 }
    Mesh { primitives: Vec<Primitive>, weights: Vec<f32> }
    Primitive {
        attributes: Attributes,
        indices: Option<usize>,
        material: Option<usize>,
        mode: Option<u32>,
        targets: Vec<Attributes>,
        extensions: PrimitiveExtensions,
    }
    PrimitiveExtensions { #[serde(rename = "KHR_draco_mesh_compression")] draco: Option<Draco> }
    Draco { buffer_view: usize, attributes: BTreeMap<String, u32> }
    Skin { joints: Vec<usize>, inverse_bind_matrices: Option<usize> }
    Animation { name: Option<String>, channels: Vec<Channel>, samplers: Vec<Keys> }
    Channel { sampler: usize, target: Target }
    Target { node: Option<usize>, path: String }
    Keys { input: usize, output: usize, interpolation: String }
    Accessor {
        buffer_view: Option<usize>,
        byte_offset: usize,
        component_type: u32,
        normalized: bool,
        count: usize,
        #[serde(rename = "type")] shape: String,
        sparse: Option<Sparse>,
    }
    Sparse { count: usize, indices: SparsePart, values: SparsePart }
    SparsePart { buffer_view: usize, byte_offset: usize, component_type: u32 }
    BufferView { buffer: usize, byte_offset: usize, byte_length: usize, byte_stride: usize, extensions: ViewExtensions }
    ViewExtensions { #[serde(rename = "EXT_meshopt_compression", alias = "KHR_meshopt_compression")] meshopt: Option<Meshopt> }
    Meshopt { buffer: usize, byte_offset: usize, byte_length: usize, byte_stride: usize, count: usize, mode: String, filter: String }
    Buffer { uri: Option<String> }
    Material {
        name: Option<String>,
        pbr_metallic_roughness: Option<BaseColor>,
        normal_texture: Option<TextureUse>,
        alpha_mode: String,
        alpha_cutoff: Option<f32>,
        double_sided: bool,
        occlusion_texture: Option<TextureUse>,
        emissive_factor: Vec<f32>,
        emissive_texture: Option<TextureUse>,
        extensions: MaterialExtensions,
    }
    MaterialExtensions {
        #[serde(rename = "KHR_materials_pbrSpecularGlossiness")] glossy: Option<BaseColor>,
        #[serde(rename = "KHR_materials_emissive_strength")] glow: Glow,
        #[serde(flatten)] others: BTreeMap<String, serde::de::IgnoredAny>,
    }
    Glow { emissive_strength: Option<f32> }
    BaseColor {
        #[serde(alias = "diffuseFactor")] base_color_factor: Option<[f32; 4]>,
        #[serde(alias = "diffuseTexture")] base_color_texture: Option<TextureUse>,
        metallic_factor: Option<f32>,
        roughness_factor: Option<f32>,
        glossiness_factor: Option<f32>,
        specular_factor: Option<[f32; 3]>,
        specular_glossiness_texture: Option<TextureUse>,
        metallic_roughness_texture: Option<TextureUse>,
    }
    TextureUse { index: usize, tex_coord: usize, scale: Option<f32>, strength: Option<f32>, extensions: TextureUseExtensions }
    TextureUseExtensions { #[serde(rename = "KHR_texture_transform")] transform: TextureTransform }
    TextureTransform { offset: [f32; 2], rotation: f32, scale: Option<[f32; 2]>, tex_coord: Option<usize> }
    Texture { source: Option<usize>, sampler: Option<usize>, extensions: TextureExtensions }
    TextureExtensions {
        #[serde(rename = "EXT_texture_webp")] webp: OtherImage,
        #[serde(rename = "KHR_texture_basisu")] basis: OtherImage,
        #[serde(rename = "MSFT_texture_dds")] dds: OtherImage,
    }
    OtherImage { source: Option<usize> }
    Image { name: Option<String>, uri: Option<String>, buffer_view: Option<usize> }
    Sampler { mag_filter: u32, min_filter: u32, wrap_s: u32, wrap_t: u32 }
}

/// `list[index]`, where the index came from the file.
pub fn item<'a, T>(list: &'a [T], index: usize, what: &str) -> Result<&'a T> {
    list.get(index)
        .ok_or_else(|| failure!("{what} {index} is out of range, as there are {}; export it again", list.len()))
}

impl Material {
    pub fn base(&self) -> Option<&BaseColor> {
        let has_colour = |base: &&BaseColor| base.base_color_factor.is_some() || base.base_color_texture.is_some();
        self.pbr_metallic_roughness.as_ref().filter(has_colour).or(self.extensions.glossy.as_ref())
    }

    pub fn metal_rough_texture(&self) -> Option<&TextureUse> {
        self.pbr_metallic_roughness.as_ref()?.metallic_roughness_texture.as_ref()
    }

    pub fn albedo_texture(&self) -> Option<&TextureUse> {
        self.base()?.base_color_texture.as_ref()
    }

    /// Its specular-glossiness terms, where those are the ones in use.
    pub fn glossy(&self) -> Option<&BaseColor> {
        self.extensions.glossy.as_ref().filter(|glossy| self.base().is_some_and(|base| std::ptr::eq(base, *glossy)))
    }

    pub fn specular_texture(&self) -> Option<&TextureUse> {
        self.glossy()?.specular_glossiness_texture.as_ref()
    }
}

impl TextureUse {
    pub fn uv_set(&self) -> usize {
        self.extensions.transform.tex_coord.unwrap_or(self.tex_coord)
    }

    pub fn uv_transform(&self) -> Affine2 {
        let transform = &self.extensions.transform;
        let scale = transform.scale.map_or(Vec2::ONE, Vec2::from);
        Affine2::from_scale_angle_translation(scale, -transform.rotation, transform.offset.into())
    }
}
