//! The names that other programs give their inputs, in one place. `docs/your-shaders.md` has the same table.
//!
//! A name counts whatever its letter case, underscores and prefixes: `a_Normal`, `vNormal` and `inNormal`
//! are all `normal`.

use crate::shader::built_in_uniform::{BuiltInUniform, Space};
use crate::shader::description::ValueType;
use crate::shader::interface::{MapKind, Stream};

const PREFIXES: [&str; 20] = [
    "a", "v", "u", "i", "f", "g", "o", "in", "out", "frag", "vert", "vertex", "vs", "fs", "ps", "gl", "attr", "ex",
    "pass", "interp",
];

const ATTRIBUTES: [(Stream, &[&str]); 9] = [
    (
        Stream::Joints(0),
        &[
            "joints",
            "joint",
            "jointindices",
            "jointindex",
            "jointids",
            "jointid",
            "bones",
            "boneids",
            "boneid",
            "boneindices",
            "boneindex",
            "boneidx",
            "blendindices",
            "blendindex",
            "skinindex",
            "skinindices",
            "matricesindices",
        ],
    ),
    (
        Stream::Weights(0),
        &[
            "weights",
            "weight",
            "jointweights",
            "jointweight",
            "boneweights",
            "boneweight",
            "blendweights",
            "blendweight",
            "skinweights",
            "skinweight",
            "matricesweights",
        ],
    ),
    (
        Stream::Position,
        &["position", "pos", "vertex", "posl", "localpos", "positionos", "positionmodelspace", "coord3d"],
    ),
    (Stream::Normal, &["normal", "norm", "nor", "nrm", "normall", "normalos", "normalmodelspace"]),
    (Stream::Uv, UV),
    (Stream::NormalUv, &["uv1", "uv2", "texcoord1", "texcoord2", "multitexcoord1"]),
    (Stream::Color, &["color", "colour", "col"]),
    (Stream::Tangent, &["tangent", "tan", "tangentos", "tangentmodelspace"]),
    (Stream::Bitangent, &["bitangent", "binormal", "bitan", "bitangentmodelspace"]),
];

const UV: &[&str] = &[
    "uv",
    "uvs",
    "texcoord",
    "texcoords",
    "tex",
    "tc",
    "st",
    "texc",
    "texturecoord",
    "texturecoords",
    "texturecoordinate",
    "texturecoordinates",
    "multitexcoord",
    "texuv",
    "uvcoord",
];

/// What a fragment shader can have from the vertex shader that normlab supplies. All is in world space
/// unless it says otherwise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Varying {
    Normal,
    Position,
    Uv,
    Color,
    Tangent,
    NormalUv,
    Bitangent,
    TangentFrame,
    TowardEye,
    TowardLight,
    NormalInView,
    PositionInView,
    TowardEyeInView,
}

impl Varying {
    /// As `standard.vert` has them, by location.
    pub const STANDARD: [Self; 6] =
        [Self::Normal, Self::Position, Self::Uv, Self::Color, Self::Tangent, Self::NormalUv];
}

const VARYINGS: [(Varying, &[&str]); 13] = [
    (
        Varying::Normal,
        &[
            "normal",
            "norm",
            "n",
            "worldnormal",
            "normalworld",
            "normalws",
            "normalw",
            "wnormal",
            "normalworldspace",
            "normalinterp",
        ],
    ),
    (
        Varying::Position,
        &[
            "position",
            "pos",
            "p",
            "worldpos",
            "worldposition",
            "posworld",
            "positionworld",
            "positionws",
            "posws",
            "posw",
            "wpos",
            "positionworldspace",
        ],
    ),
    (Varying::Uv, UV),
    (Varying::Color, &["color", "colour", "col", "frontcolor"]),
    (Varying::Tangent, &["tangent", "worldtangent", "tangentws"]),
    (Varying::NormalUv, &["normaluv", "uv1", "uv2", "texcoord1", "texcoord2"]),
    (Varying::Bitangent, &["bitangent", "binormal"]),
    (Varying::TangentFrame, &["tbn", "tangenttoworld"]),
    (
        Varying::TowardEye,
        &["viewdir", "viewdirection", "viewvec", "viewvector", "toeye", "tocamera", "eyedir", "eyevec"],
    ),
    (Varying::TowardLight, &["lightdir", "lightdirection", "lightvec", "lightvector", "tolight"]),
    (Varying::NormalInView, &["viewnormal", "eyenormal", "normalview", "normalvs", "normalcameraspace", "ecnormal"]),
    (
        Varying::PositionInView,
        &["viewpos", "eyepos", "eyeposition", "posview", "positionvs", "positioncameraspace", "ecposition", "ecpos"],
    ),
    // three.js's own materials negate it.
    (Varying::TowardEyeInView, &["viewposition"]),
];

/// Each with how many numbers it may have.
const UNIFORMS: [(BuiltInUniform, std::ops::RangeInclusive<usize>, &[&str]); 12] = [
    (
        BuiltInUniform::Eye,
        3..=4,
        &[
            "viewpos",
            "viewposition",
            "camerapos",
            "cameraposition",
            "campos",
            "eyepos",
            "eyeposition",
            "eye",
            "camera",
            "eyeposw",
            "worldspacecamerapos",
            "cameraworldposition",
        ],
    ),
    (
        BuiltInUniform::LightPosition,
        3..=4,
        &["lightpos", "lightposition", "light", "lightworldposition", "lightpositionworldspace"],
    ),
    (BuiltInUniform::TowardLight, 3..=4, &["lightdir", "lightdirection"]),
    (BuiltInUniform::MaterialColor, 3..=4, &["coldiffuse", "materialcolor", "basecolorfactor"]),
    (BuiltInUniform::Resolution, 2..=4, &["resolution", "screensize", "viewportsize", "rendersize", "fragcoordsize"]),
    (BuiltInUniform::Time, 1..=1, &["time", "globaltime", "elapsedtime"]),
    (BuiltInUniform::TimeDelta, 1..=1, &["timedelta", "delta", "deltatime", "deltat"]),
    (BuiltInUniform::FrameRate, 1..=1, &["framerate"]),
    (BuiltInUniform::FrameNumber, 1..=1, &["frame"]),
    (BuiltInUniform::Date, 4..=4, &["date"]),
    (BuiltInUniform::Pointer, 2..=2, &["mouse"]),
    (BuiltInUniform::Drag, 3..=4, &["mouse"]),
];

/// `None` stands for clip space. "matrix", "inverse" and "transpose" may stand before or after a name.
const MATRICES: [(Space, Option<Space>, &[&str]); 6] = [
    (Space::Object, Some(Space::World), &["model", "world", "m", "objecttoworld", "modeltoworld", "instancetransform"]),
    (Space::World, Some(Space::View), &["view", "v", "viewing", "cam"]),
    (Space::View, None, &["projection", "proj", "p", "perspective"]),
    (Space::Object, Some(Space::View), &["modelview", "mv", "worldview"]),
    (Space::World, None, &["viewprojection", "viewproj", "cameraviewproj", "vp", "projectionview", "projview", "pv"]),
    (
        Space::Object,
        None,
        &[
            "modelviewprojection",
            "modelviewproj",
            "mvp",
            "worldviewprojection",
            "worldviewproj",
            "wvp",
            "pvm",
            "projectionviewmodel",
        ],
    ),
];

/// What the rest of a program says about the meaning of a name.
#[derive(Debug, Clone, Copy)]
pub struct Context {
    pub clip: Space,
    /// Where a plain `normalMatrix` takes a normal.
    pub normal_space: Space,
    /// Where a model matrix leads. It holds the view too where there is a projection and no view matrix.
    pub world: Space,
    /// Where a projection starts: with no other matrix, at the model itself.
    pub projects_from: Space,
    /// Its matrices stand to the right of its vectors.
    pub takes_rows: bool,
    /// It is a compute shader with an open array.
    pub has_elements: bool,
    /// It is drawn on the model, so that the model's maps are what its samplers mean.
    pub is_on_model: bool,
}

impl Context {
    /// For asking only whether a name is known.
    pub const ANY: Self = Self {
        clip: Space::VulkanClip,
        normal_space: Space::View,
        world: Space::World,
        projects_from: Space::View,
        takes_rows: false,
        has_elements: false,
        is_on_model: false,
    };
}

/// The words of a name in small letters: `uMVMatrix` is `u`, `mv` and `matrix`.
pub fn words(name: &str) -> Vec<String> {
    let letters: Vec<char> = name.chars().collect();
    let mut words: Vec<String> = vec![String::new()];
    for (index, &letter) in letters.iter().enumerate() {
        let (before, after) = (letters[index.saturating_sub(1)], letters.get(index + 1).copied().unwrap_or('_'));
        if !letter.is_alphanumeric() || (letter.is_uppercase() && (!before.is_uppercase() || after.is_lowercase())) {
            words.push(String::new());
        }
        words
            .last_mut()
            .into_iter()
            .for_each(|word| word.extend(letter.to_lowercase().filter(|c| c.is_alphanumeric())));
    }
    words.retain(|word| !word.is_empty());
    words
}

/// The name in small letters, then with one prefix less, then with two. A prefix is a word of its own.
fn stems(name: &str) -> Vec<String> {
    let words = words(name.rsplit('.').next().unwrap_or(name));
    let prefixes = words.iter().take(2).take_while(|word| PREFIXES.contains(&word.as_str())).count();
    (0..=prefixes).map(|first| words[first..].concat()).collect()
}

/// The same, and then without a prefix that nothing sets apart, as in `vnormal`. That is only for inputs that
/// could not be parameters instead.
fn loose_stems(name: &str) -> Vec<String> {
    let mut stems = stems(name);
    for _ in 0..2 {
        let shorter = stems.iter().flat_map(|stem| PREFIXES.iter().filter_map(|prefix| stem.strip_prefix(prefix)));
        stems.extend(shorter.map(str::to_owned).collect::<Vec<String>>());
    }
    stems
}

/// A member such as `light.position` or `pointLights[0].direction`, or an element of `lightPositions`.
fn of_light(name: &str) -> Option<BuiltInUniform> {
    let words = words(name);
    let is_light = |word: &String| ["light", "lights", "lamp", "lamps", "sun"].contains(&word.as_str());
    let mut after = words.iter().skip_while(|word| !is_light(word)).skip(1).filter(|word| word.parse::<u32>().is_err());
    let index = name.split_once('[').and_then(|(_, rest)| rest.split(']').next()?.parse().ok());
    match (after.next()?.as_str(), after.next(), index) {
        ("position" | "pos", None, None) => Some(BuiltInUniform::LightPosition),
        ("position" | "pos" | "positions", None, Some(index)) => Some(BuiltInUniform::OneOfManyLights(index)),
        ("direction" | "dir", None, _) => Some(BuiltInUniform::AwayFromLight),
        _ => None,
    }
}

/// `texcoord0` is `texcoord`.
fn look_up<T: Copy>(table: &[(T, &[&str])], name: &str) -> Option<T> {
    let find = |stem: &String| table.iter().find(|(_, names)| names.contains(&stem.strip_suffix('0').unwrap_or(stem)));
    loose_stems(name).iter().find_map(find).map(|(meaning, _)| *meaning)
}

pub fn attribute(name: &str) -> Option<Stream> {
    let of_second_set = || match look_up(&ATTRIBUTES, name.strip_suffix('1').or(name.strip_suffix("Extra"))?)? {
        Stream::Joints(_) => Some(Stream::Joints(1)),
        Stream::Weights(_) => Some(Stream::Weights(1)),
        _ => None,
    };
    look_up(&ATTRIBUTES, name).or_else(of_second_set)
}

/// Whether an attribute's name, though unknown, says that it is something else than the `stream` at its location.
pub fn contradicts(name: &str, stream: Stream) -> bool {
    const OTHERS: [&str; 20] = [
        "instance", "inst", "morph", "target", "prev", "previous", "velocity", "joint", "bone", "skin", "weight", "id",
        "index", "indices", "size", "scale", "rot", "rotation", "layer", "material",
    ];
    let is_other = |word: &String| {
        let word = word.trim_end_matches(|letter: char| letter.is_ascii_digit());
        let own = ATTRIBUTES.iter().find(|(_, names)| names.contains(&word) && word != "vertex");
        OTHERS.contains(&word) || own.is_some_and(|(own, _)| own.name() != stream.name())
    };
    words(name).iter().any(is_other)
}

pub fn varying(name: &str) -> Option<Varying> {
    look_up(&VARYINGS, name)
}

/// As Bonzomatic, GLSL Sandbox, glslViewer and KodeLife call the sampler of the frame before.
pub fn is_last_frame(name: &str) -> bool {
    const NAMES: [&str; 5] = ["texpreviousframe", "previousframe", "prevframe", "lastframe", "backbuffer"];
    stems(name).iter().any(|stem| NAMES.contains(&stem.as_str()))
}

/// A name that says so gets the model's normal or height map, and any other its albedo.
pub fn sampler(name: &str) -> MapKind {
    let name = name.to_lowercase();
    let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
    match () {
        () if has(&["height", "displace", "parallax", "depthmap", "depth_map"]) => MapKind::Height,
        () if has(&["normal", "bump", "nrm"]) => MapKind::Normal,
        () if has(&["emissi"]) => MapKind::Emission,
        () if has(&["occlusion", "aomap", "ao_map"]) => MapKind::Occlusion,
        () if has(&["metal", "rough"]) => MapKind::MetalRough,
        () => MapKind::Albedo,
    }
}

/// Whether a sampler's name says that it holds a surface's colour, or says no more than that it is the texture.
pub fn is_albedo(name: &str) -> bool {
    const PLAIN: [&str; 16] = [
        "", "tex", "texture", "textures", "sampler", "map", "image", "main", "d", "s", "t", "my", "our", "u", "g", "in",
    ];
    let name_words = words(name);
    let is_plain = |word: &String| PLAIN.contains(&word.trim_matches(|letter: char| letter.is_ascii_digit()));
    ["albedo", "diffuse", "color", "colour"].iter().any(|part| name_words.concat().contains(part))
        || name_words.iter().all(is_plain)
}

pub fn uniform(name: &str, ty: &ValueType, context: Context) -> Option<BuiltInUniform> {
    let indexed = |array: &str| name.strip_prefix(array)?.strip_prefix('[')?.strip_suffix(']');
    match name {
        "gl_LightSource[0].position" => return Some(BuiltInUniform::LightInView),
        "gl_LightSource[0].halfVector" => return Some(BuiltInUniform::HalfVectorInView),
        "gl_FrontMaterial.ambient"
        | "gl_FrontMaterial.diffuse"
        | "gl_BackMaterial.ambient"
        | "gl_BackMaterial.diffuse"
        | "gl_FrontLightProduct[0].diffuse"
        | "gl_BackLightProduct[0].diffuse" => return Some(BuiltInUniform::MaterialColor),
        "gl_Bounds" => return Some(BuiltInUniform::Bounds),
        _ if let Some(index) = indexed("iChannelResolution") => {
            return Some(BuiltInUniform::TextureSize(format!("iChannel{index}")));
        }
        _ if indexed("iChannelTime").is_some() => return Some(BuiltInUniform::Time),
        _ if let Some(sampler) = name.strip_suffix("Resolution").filter(|sampler| sampler.starts_with("u_tex")) => {
            return Some(BuiltInUniform::TextureSize(sampler.to_owned()));
        }
        _ if name.contains(['.', '['])
            && matches!(ty, ValueType::Float(3 | 4))
            && let Some(light) = of_light(name) =>
        {
            return Some(light);
        }
        "camera.position" | "cam.position" | "camera.pos" if matches!(ty, ValueType::Float(3 | 4)) => {
            return Some(BuiltInUniform::Eye);
        }
        _ if name.contains('[') => return None,
        _ if context.has_elements && matches!(ty, ValueType::Int(1) | ValueType::Uint(1)) && counts_elements(name) => {
            return Some(BuiltInUniform::Elements);
        }
        _ => {}
    }
    let stems = if matches!(ty, ValueType::Matrix { .. }) { loose_stems(name) } else { stems(name) };
    stems.iter().find_map(|stem| match ty {
        // A first "m" may stand for "model", as in `mv`, or for "matrix", as in `mWorld`.
        ValueType::Matrix { .. } => {
            matrix(name, stem, context).or_else(|| matrix(name, stem.strip_prefix('m')?, context))
        }
        ValueType::Bool | ValueType::Other(_) => None,
        _ => UNIFORMS
            .into_iter()
            .find(|(_, counts, names)| names.contains(&stem.as_str()) && counts.contains(&ty.count()))
            .map(|(built_in, ..)| built_in),
    })
}

fn matrix(name: &str, stem: &str, context: Context) -> Option<BuiltInUniform> {
    let mut stem = stem;
    let mut has = |words: &[&str]| {
        let rest = words.iter().find_map(|word| stem.strip_prefix(word).or(stem.strip_suffix(word)));
        rest.inspect(|rest| stem = rest).is_some()
    };
    let (mut is_inverse, mut is_transposed) = (false, false);
    for _ in 0..3 {
        has(&["matrix", "mat", "mtx"]);
        is_transposed |= has(&["transposed", "transpose"]);
        is_inverse |= has(&["inverse", "inv"]);
    }
    let (from, to) = match stem {
        "normal" | "n" | "worldnormal" | "modelnormal" | "normalmodel" | "modelviewnormal" => {
            (is_inverse, is_transposed) = (true, true);
            let is_in_world =
                name == "matNormal" || stem == "worldnormal" || stem == "modelnormal" || stem == "normalmodel";
            (
                Space::Object,
                if is_in_world {
                    Space::World
                } else if name == "gl_NormalMatrix" || stem == "modelviewnormal" {
                    Space::View
                } else {
                    context.normal_space
                },
            )
        }
        _ => MATRICES.iter().find(|(.., names)| names.contains(&stem)).map(|&(from, to, _)| match (from, to) {
            (Space::Object, Some(Space::World)) => (from, context.world),
            (Space::View, None) => (context.projects_from, context.clip),
            _ => (from, to.unwrap_or(context.clip)),
        })?,
    };
    let (from, to) = if is_inverse { (to, from) } else { (from, to) };
    Some(BuiltInUniform::Matrix { from, to, transposed: is_transposed != context.takes_rows })
}

/// Such as `n`, `count`, `particleCount` and `num_elements`. At zero, every invocation would return at once.
fn counts_elements(name: &str) -> bool {
    let words = words(name.rsplit('.').next().unwrap_or(name));
    let is_count = |word: &String| ["n", "num", "count", "total"].contains(&word.as_str());
    let is_element = |word: &String| {
        ["element", "particle", "item", "body", "bodie", "point", "value"].contains(&word.trim_end_matches('s'))
    };
    words.iter().any(is_count) && words.iter().all(|word| is_count(word) || is_element(word) || word == "u")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_counts_whatever_its_case_and_prefix() {
        for name in ["aNormal", "a_normal", "vertexNormal", "inNormal", "in.var.NORMAL0", "gl_Normal", "VNORMAL"] {
            assert_eq!(attribute(name), Some(Stream::Normal), "{name}");
        }
        assert_eq!(
            ["fragTexCoord", "v_uv", "fs_in.FragPos", "intensity"].map(varying),
            [Some(Varying::Uv), Some(Varying::Uv), Some(Varying::Position), None]
        );
        let context = Context { clip: Space::OpenGlClip, ..Context::ANY };
        let mat4 = ValueType::Matrix { columns: 4, rows: 4, stride: 16, row_major: false };
        let matrix = |from, to, transposed| Some(BuiltInUniform::Matrix { from, to, transposed });
        assert_eq!(uniform("uMVMatrix", &mat4, context), matrix(Space::Object, Space::View, false));
        assert_eq!(
            uniform("gl_ProjectionMatrixInverse", &mat4, context),
            matrix(Space::OpenGlClip, Space::View, false)
        );
        assert_eq!(uniform("worldInverseTranspose", &mat4, context), matrix(Space::World, Space::Object, true));
        assert_eq!(uniform("g_mWorldView", &mat4, context), uniform("mv", &mat4, context));
        assert_eq!(uniform("m_cam", &mat4, context), matrix(Space::World, Space::View, false));
        assert_eq!(uniform("modelViewNormal", &mat4, context), matrix(Space::View, Space::Object, true));
        assert_eq!(uniform("matNormal", &mat4, context), matrix(Space::World, Space::Object, true));
        assert_eq!(
            [uniform("view", &ValueType::Float(3), context), uniform("colorMatrix", &mat4, context)],
            [None, None]
        );
    }
}
