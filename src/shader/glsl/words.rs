//! Brings the words of any version of OpenGL's GLSL to those of Vulkan's 4.50.

use std::collections::BTreeSet;

use super::built_ins::fixed_pipeline;
use crate::shader::description::Stage;
use crate::shader::text::renaming::OWN;
use crate::shader::text::syntax::functions;
use crate::shader::text::tokens::{Token, closing};

/// Names in older shaders, and keywords now. As a keyword, each is followed by another word.
const RESERVED: [&str; 40] = [
    "sample",
    "sampler",
    "samplerShadow",
    "input",
    "output",
    "filter",
    "buffer",
    "shared",
    "patch",
    "smooth",
    "flat",
    "noperspective",
    "centroid",
    "precise",
    "active",
    "common",
    "partition",
    "half",
    "fixed",
    "long",
    "short",
    "superp",
    "resource",
    "subroutine",
    "coherent",
    "restrict",
    "readonly",
    "writeonly",
    "external",
    "interface",
    "public",
    "static",
    "this",
    "template",
    "class",
    "union",
    "cast",
    "packed",
    "using",
    "namespace",
];

/// Built-in functions that later versions added, and that shaders often define for themselves.
const LATER_FUNCTIONS: [&str; 36] = [
    "inverse",
    "transpose",
    "determinant",
    "outerProduct",
    "round",
    "roundEven",
    "trunc",
    "modf",
    "sinh",
    "cosh",
    "tanh",
    "asinh",
    "acosh",
    "atanh",
    "isnan",
    "isinf",
    "fma",
    "frexp",
    "ldexp",
    "noise1",
    "noise2",
    "noise3",
    "noise4",
    "texture",
    "textureLod",
    "textureSize",
    "textureGrad",
    "textureProj",
    "texelFetch",
    "textureGather",
    "bitCount",
    "bitfieldExtract",
    "findMSB",
    "findLSB",
    "packUnorm4x8",
    "unpackUnorm4x8",
];

/// Those of GLSL 1.10. A shader of that time may replace one, but a function of such a name mostly overloads it.
const FIRST_FUNCTIONS: &str = "radians degrees sin cos tan asin acos atan pow exp log exp2 log2 sqrt inversesqrt abs sign \
    floor ceil fract mod min max clamp mix step smoothstep length distance dot cross normalize faceforward reflect \
    refract fwidth matrixCompMult any all not equal notEqual lessThan greaterThan";

/// The functions that the shader defines under the name of one of the first built-in functions.
pub fn redefined_functions(tokens: &[Token]) -> Vec<String> {
    let names = functions(tokens).into_iter().map(|function| function.name.text);
    names.filter(|name| FIRST_FUNCTIONS.split(' ').any(|first| first == name)).collect()
}

/// The functions that the shader defines under a later built-in one's name.
pub fn own_functions(tokens: &[Token]) -> Vec<String> {
    let names = functions(tokens).into_iter().map(|function| function.name.text);
    names.filter(|name| LATER_FUNCTIONS.contains(&name.as_str())).collect::<BTreeSet<String>>().into_iter().collect()
}

/// `texture2DLodEXT` and its kin lose the shape of their texture.
fn texture_function(word: &str) -> Option<String> {
    let rest =
        ["texture1D", "texture2D", "texture3D", "textureCube"].iter().find_map(|start| word.strip_prefix(start))?;
    let rest = rest.trim_end_matches("EXT").trim_end_matches("ARB");
    ["", "Lod", "Proj", "ProjLod", "Grad", "ProjGrad"].contains(&rest).then(|| format!("texture{rest}"))
}

/// Vulkan has no `pixel_center_integer`, so each use of `gl_FragCoord` takes the half off.
pub fn with_pixel_centres(tokens: &[Token]) -> Vec<Token> {
    let is_whole = tokens.iter().any(|token| token.is("pixel_center_integer"));
    let mut out: Vec<Token> = Vec::new();
    for token in tokens {
        if is_whole && token.is("gl_FragCoord") && !out.last().is_some_and(|ty| ty.is("vec4")) {
            out.extend(token.becomes("(gl_FragCoord - vec4(0.5, 0.5, 0, 0))"));
        } else {
            out.push(token.clone());
        }
    }
    out
}

/// With `flips`, `gl_FragCoord` and `dFdy` run upward on an image whose first row is its top one.
pub fn modernise(tokens: &[Token], stage: Stage, moved_functions: &[String], flips: bool) -> Vec<Token> {
    let (is_vertex, mut out): (bool, Vec<Token>) = (stage == Stage::Vertex, Vec::new());
    // Where a bracket that has been opened here must close.
    let mut closings: Vec<usize> = Vec::new();
    let mut index: usize = 0;
    while let Some(token) = tokens.get(index) {
        let next = tokens.get(index + 1).unwrap_or(token);
        let (word, is_call) = (token.text.as_str(), next.is("("));
        let mut taken: usize = 1;
        let text: String = match word {
            "lowp" | "mediump" | "highp" => String::new(),
            "precision" => {
                taken += tokens[index..].iter().position(|token| token.is(";")).unwrap_or(0);
                String::new()
            }
            "shared" | "packed" if index > 1 && tokens[index - 2].is("layout") => "std140".to_owned(),
            "attribute" => "in".to_owned(),
            "varying" => (if is_vertex { "out" } else { "in" }).to_owned(),
            // A tessellation control shader's `barrier()` must stand in the real `main`.
            "main" | "EmitVertex" if stage != Stage::TessControl => format!("{OWN}{word}"),
            "texture" | "layout" if !is_call => format!("{OWN}{word}"),
            _ if (RESERVED.contains(&word) && !next.is_word()) || moved_functions.contains(&token.text) => {
                format!("{OWN}{word}")
            }
            _ if let Some(function) = texture_function(word).filter(|_| is_call) => function,
            "shadow2D" | "shadow2DProj" if is_call => {
                closings.push(closing(tokens, index + 1));
                format!("vec4(texture{}", &word["shadow2D".len()..])
            }
            "ftransform" if is_call => {
                taken += 2;
                "(GL_ModelViewProjectionMatrix * GL_Vertex)".to_owned()
            }
            "gl_TexCoord" | "gl_FragData"
                if let [_, open, number, close, ..] = &tokens[index..]
                    && open.is("[")
                    && close.is("]") =>
            {
                taken += 3;
                format!("GL{}_{}", &word[2..], number.text)
            }
            "gl_Color" if !is_vertex => "GL_FrontColor".to_owned(),
            "gl_VertexID" => "gl_VertexIndex".to_owned(),
            "gl_InstanceID" => "gl_InstanceIndex".to_owned(),
            "gl_FragDepthEXT" => "gl_FragDepth".to_owned(),
            "gl_FragCoord" if flips && !(next.is(";") && index > 0 && tokens[index - 1].is("vec4")) => {
                "vec4(gl_FragCoord.x, GL_FragCoordSize.y - gl_FragCoord.y, gl_FragCoord.zw)".to_owned()
            }
            "dFdy" | "dFdyFine" | "dFdyCoarse" if flips && is_call => {
                closings.push(closing(tokens, index + 1));
                format!("(-{word}")
            }
            ")" if closings.contains(&index) => "))".to_owned(),
            _ if let Some(own) = word.strip_prefix("gl_").map(|rest| format!("GL_{rest}"))
                && fixed_pipeline(&own, stage).is_some() =>
            {
                own
            }
            _ => {
                out.push(token.clone());
                index += 1;
                continue;
            }
        };
        out.extend(token.becomes(&text));
        index += taken;
    }
    out
}
