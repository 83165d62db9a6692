//! A Shadertoy's JSON becomes an ordinary effect in memory: a file for each tab, and a manifest.

use std::path::Path;

use serde::Deserialize;
use serde_json::Value;

use super::declaration::Geometry;
use super::manifest::{FORMAT, Manifest, WrittenPass};
use super::sampler::SamplerDeclaration;
use crate::error::{Result, failure};
use crate::input::read_text;
use crate::limits;
use crate::shader::description::TextureShape;
use crate::shader::pixel_format::PixelFormat;
use crate::shader::recipe::Files;

pub struct Unpacked {
    pub manifest: Manifest,
    pub tabs: Files,
    pub notes: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Tab {
    name: String,
    #[serde(rename = "type")]
    kind: String,
    code: String,
    inputs: Vec<Channel>,
    outputs: Vec<Channel>,
}

/// The site's API and a browser's export have different names for some keys.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Channel {
    channel: usize,
    id: Value,
    ctype: Option<String>,
    #[serde(rename = "type")]
    kind: Option<String>,
    src: Option<String>,
    filepath: Option<String>,
    sampler: Value,
}

pub fn is_shadertoy(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json")) && !path.is_dir()
}

/// From 0 for Buffer A, by the ids that the site has for them.
fn buffer_number(id: &Value) -> Option<usize> {
    let ids = [["257", "4dXGR8"], ["258", "XsXGR8"], ["259", "4sXGR8"], ["260", "XdfGR8"]];
    ids.iter().position(|names| names.contains(&id.to_string().trim_matches('"')))
}

impl Tab {
    fn buffer_number(&self) -> Option<usize> {
        let by_name = || "ABCD".find(self.name.trim_end().chars().last()?);
        self.outputs
            .first()
            .and_then(|output| buffer_number(&output.id))
            .or_else(by_name)
            .filter(|_| self.kind == "buffer")
    }
}

fn target_name(number: usize) -> String {
    format!("buffer_{}", char::from(b'a' + number as u8))
}

pub fn unpack(path: &Path) -> Result<Unpacked> {
    const REMEDY: &str = "give a Shadertoy as the site's API or a browser exports it";
    let text = read_text(path, limits::EFFECT_FILE_BYTES)?;
    let fault = |fault: String| failure!("{}: {fault}", path.display());
    let json: Value =
        serde_json::from_str(&text).map_err(|error| fault(format!("this is not JSON ({error}); {REMEDY}")))?;
    let mut notes: Vec<String> = Vec::new();
    let listed = json.as_array().or(json["shaders"].as_array());
    if let Some(count @ 2..) = listed.map(Vec::len) {
        notes.push(format!("it holds {count} shaders, and the first is used"));
    }
    let first = listed.and_then(|all| all.first()).unwrap_or(&json);
    let toy = first.get("Shader").unwrap_or(first);
    let all = Vec::<Tab>::deserialize(&toy["renderpass"])
        .map_err(|_| fault(format!("it has no list of passes under \"renderpass\"; {REMEDY}")))?;
    if all.iter().any(|tab| tab.kind == "cubemap") {
        return Err(fault("it has a cube-map pass (Cube A), which is unsupported; draw that into a buffer".to_owned()));
    }
    if all.iter().any(|tab| tab.kind == "sound") {
        notes.push("its sound pass is left out".to_owned());
    }

    let mut tabs = Files::new();
    let mut add_tab = |name: &str, tab: &Tab| {
        tabs.insert(format!("{name}.glsl"), tab.code.replace("\r\n", "\n").replace('\r', "\n"));
        format!("{name}.glsl")
    };
    let common = all.iter().find(|tab| tab.kind == "common").map(|tab| add_tab("Common", tab));
    let image =
        all.iter().find(|tab| tab.kind == "image").ok_or_else(|| fault(format!("it has no Image tab; {REMEDY}")))?;
    let summary = toy["info"]["name"].as_str().unwrap_or("A Shadertoy.").to_owned();
    let mut manifest = Manifest { format: FORMAT, adapt: true, summary, ..Manifest::default() };
    for tab in all.iter().filter(|tab| tab.buffer_number().is_some()).chain([image]) {
        let target = tab.buffer_number().map(target_name);
        let title = tab
            .buffer_number()
            .map_or("Image".to_owned(), |number| format!("Buffer {}", char::from(b'A' + number as u8)));
        manifest.pass.push(WrittenPass {
            name: target.clone().unwrap_or("image".to_owned()),
            geometry: Geometry::Fullscreen,
            fragment: add_tab(&title, tab),
            common: common.clone(),
            format: target.is_some().then_some(PixelFormat::RGBA32F),
            keep: target.is_some(),
            alternate: target.is_some(),
            target,
            sampler: samplers(tab, &all),
            ..WrittenPass::default()
        });
    }
    Ok(Unpacked { manifest, tabs, notes })
}

/// One for each channel that the tab sets, or that its code or the Common tab names.
fn samplers(tab: &Tab, all: &[Tab]) -> Vec<SamplerDeclaration> {
    let mut samplers: Vec<SamplerDeclaration> = Vec::new();
    for number in 0..4 {
        let name = format!("iChannel{number}");
        let is_named =
            all.iter().filter(|other| other.kind == "common").chain([tab]).any(|tab| tab.code.contains(&name));
        match tab.inputs.iter().find(|input| input.channel == number) {
            Some(channel) => samplers.push(SamplerDeclaration {
                name,
                filter: Deserialize::deserialize(&channel.sampler["filter"]).unwrap_or_default(),
                wrap: Deserialize::deserialize(&channel.sampler["wrap"]).unwrap_or_default(),
                ..channel.source(all)
            }),
            None if is_named => samplers.push(SamplerDeclaration { name, ..zeros([1, 1]) }),
            None => {}
        }
    }
    samplers
}

fn zeros(size: [u32; 2]) -> SamplerDeclaration {
    SamplerDeclaration { zeros: Some(size), ..SamplerDeclaration::default() }
}

impl Channel {
    fn source(&self, all: &[Tab]) -> SamplerDeclaration {
        let address = self.src.as_deref().or(self.filepath.as_deref()).unwrap_or_default();
        let is_on = |key: &str| Some(self.sampler[key] == true || self.sampler[key] == "true");
        let of_file = |shape: TextureShape| SamplerDeclaration {
            // Only the name counts, so the JSON cannot lead outside its folder.
            file: address.rsplit(['/', '\\', ':']).next().map(str::to_owned),
            shape,
            flip: is_on("vflip"),
            srgb: is_on("srgb"),
            ..SamplerDeclaration::default()
        };
        match self.ctype.as_deref().or(self.kind.as_deref()).unwrap_or_default() {
            "buffer" => match self.buffer(address, all) {
                Some(number) => {
                    SamplerDeclaration { target: Some(target_name(number)), ..SamplerDeclaration::default() }
                }
                None => zeros([1, 1]),
            },
            "keyboard" => zeros([256, 3]),
            "music" | "musicstream" | "mic" => zeros([512, 2]),
            "cubemap" => of_file(TextureShape::Cube),
            "volume" => of_file(TextureShape::Volume),
            "video" | "webcam" => SamplerDeclaration { flip: is_on("vflip"), ..SamplerDeclaration::default() },
            _ => of_file(TextureShape::Flat),
        }
    }

    /// The number of the buffer that it reads, if some tab draws that.
    fn buffer(&self, address: &str, all: &[Tab]) -> Option<usize> {
        let by_address = || address.strip_suffix(".png")?.chars().last()?.to_digit(10).map(|digit| digit as usize);
        let writer = all.iter().find(|tab| tab.outputs.iter().any(|output| output.id == self.id));
        let number = writer.and_then(Tab::buffer_number).or(buffer_number(&self.id)).or_else(by_address);
        number.filter(|&number| all.iter().any(|tab| tab.buffer_number() == Some(number)))
    }
}
