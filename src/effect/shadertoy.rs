//! A Shadertoy's JSON becomes an ordinary effect folder in memory: a file for each tab, and an `effect.toml`.

use std::path::Path;

use serde::Deserialize;
use serde_json::Value;

use crate::error::{Result, failure};
use crate::input::read_text;
use crate::limits;
use crate::shader::compiler::Files;

pub struct Unpacked {
    pub manifest: String,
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
    notes.extend(
        listed.filter(|all| all.len() > 1).map(|all| format!("it holds {} shaders, and the first is used", all.len())),
    );
    let first = listed.and_then(|all| all.first()).unwrap_or(&json);
    let toy = first.get("Shader").unwrap_or(first);
    let mut all = Vec::<Tab>::deserialize(&toy["renderpass"])
        .map_err(|_| fault(format!("it has no list of passes under \"renderpass\"; {REMEDY}")))?;
    if all.iter().any(|tab| tab.kind == "cubemap") {
        return Err(fault("it has a cube-map pass (Cube A), which is unsupported; draw that into a buffer".to_owned()));
    }
    notes.extend(all.iter().any(|tab| tab.kind == "sound").then(|| "its sound pass is left out".to_owned()));
    all.sort_by_key(|tab| tab.buffer_number().unwrap_or(usize::MAX));

    let mut tabs = Files::new();
    let mut add_tab = |name: &str, tab: &Tab| {
        tabs.insert(format!("{name}.glsl"), tab.code.replace("\r\n", "\n").replace('\r', "\n"));
        toml::Value::from(format!("{name}.glsl"))
    };
    let common =
        all.iter().find(|tab| tab.kind == "common").map(|tab| format!("common = {}\n", add_tab("Common", tab)));
    let image =
        all.iter().find(|tab| tab.kind == "image").ok_or_else(|| fault(format!("it has no Image tab; {REMEDY}")))?;
    let summary = toml::Value::from(toy["info"]["name"].as_str().unwrap_or("A Shadertoy."));
    let mut manifest = format!("format = 1\nadapt = true\nsummary = {summary}\n");
    for tab in all.iter().filter(|tab| tab.buffer_number().is_some()).chain([image]) {
        let (name, title) = match tab.buffer_number() {
            Some(number) => (target_name(number), format!("Buffer {}", char::from(b'A' + number as u8))),
            None => ("image".to_owned(), "Image".to_owned()),
        };
        manifest +=
            &format!("\n[[pass]]\nname = \"{name}\"\ngeometry = \"fullscreen\"\nfragment = {}\n", add_tab(&title, tab));
        manifest.extend(common.clone());
        manifest
            .extend(tab.buffer_number().map(|_| format!("target = \"{name}\"\nformat = \"rgba32f\"\nkeep = true\n")));
        for number in 0..4 {
            let channel = tab.inputs.iter().find(|input| input.channel == number);
            let name = format!("iChannel{number}");
            let is_used = |tab: &Tab| tab.code.contains(&name);
            if channel.is_some() || is_used(tab) || all.iter().any(|tab| tab.kind == "common" && is_used(tab)) {
                manifest += &format!("\n[[pass.sampler]]\nname = \"{name}\"\n{}", sampler_keys(channel, &all));
            }
        }
    }
    Ok(Unpacked { manifest, tabs, notes })
}

fn sampler_keys(channel: Option<&Channel>, all: &[Tab]) -> String {
    const NOTHING: &str = "zeros = [1, 1]\n";
    let Some(channel) = channel else { return NOTHING.to_owned() };
    let address = channel.src.as_deref().or(channel.filepath.as_deref()).unwrap_or_default();
    // Only the name counts, so the JSON cannot lead outside its folder.
    let file = toml::Value::from(address.rsplit(['/', '\\', ':']).next().unwrap_or_default());
    let setting = |key: &str| channel.sampler[key].to_string().trim_matches('"').to_owned();
    let of_file = |shape: &str| {
        format!(
            "file = {file}\nshape = \"{shape}\"\nflip = {}\nsrgb = {}\n",
            setting("vflip") == "true",
            setting("srgb") == "true"
        )
    };
    let source = match channel.ctype.as_deref().or(channel.kind.as_deref()).unwrap_or_default() {
        "buffer" => {
            let by_address = || address.strip_suffix(".png")?.chars().last()?.to_digit(10).map(|digit| digit as usize);
            let by_id = all
                .iter()
                .find(|tab| tab.outputs.iter().any(|output| output.id == channel.id))
                .and_then(Tab::buffer_number);
            let number = by_id.or(buffer_number(&channel.id)).or_else(by_address);
            let number = number.filter(|&number| all.iter().any(|tab| tab.buffer_number() == Some(number)));
            number.map_or(NOTHING.to_owned(), |number| format!("target = \"{}\"\n", target_name(number)))
        }
        "keyboard" => "zeros = [256, 3]\n".to_owned(),
        "music" | "musicstream" | "mic" => "zeros = [512, 2]\n".to_owned(),
        "cubemap" => of_file("cube"),
        "volume" => of_file("volume"),
        "video" | "webcam" => format!("flip = {}\n", setting("vflip") == "true"),
        _ => of_file("2d"),
    };
    let choice = |key: &str, values: &[&str]| {
        if values.contains(&setting(key).as_str()) { format!("{key} = \"{}\"\n", setting(key)) } else { String::new() }
    };
    source + &choice("filter", &["nearest", "linear", "mipmap"]) + &choice("wrap", &["clamp", "repeat"])
}
