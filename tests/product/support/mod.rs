//! Runs the program in a folder of its own.

pub mod gltf;
#[cfg(not(windows))]
pub mod host;
pub mod oracle;
#[cfg(target_os = "linux")]
pub mod window;
pub mod wine;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use image::RgbaImage;
use serde_json::Value;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_normlab");

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The manifests of lavapipe and SwiftShader. A missing one fails the test.
pub fn drivers() -> [PathBuf; 2] {
    let lavapipe = format!("/usr/share/vulkan/icd.d/lvp_icd.{}.json", std::env::consts::ARCH);
    [
        ("NORMLAB_LAVAPIPE", vec![lavapipe.as_str(), "/usr/share/vulkan/icd.d/lvp_icd.json"]),
        ("NORMLAB_SWIFTSHADER", vec!["/usr/lib/chromium/vk_swiftshader_icd.json"]),
    ]
    .map(|(variable, usual)| {
        let found = std::env::var_os(variable)
            .map(PathBuf::from)
            .or_else(|| usual.iter().map(PathBuf::from).find(|path| path.exists()));
        found.unwrap_or_else(|| panic!("a driver is missing: run scripts/test, or set {variable} to its manifest"))
    })
}

/// `scripts/test-drivers` names a Debian 13 root. The program then runs on its loader, layer and drivers.
pub fn newer_root() -> Option<PathBuf> {
    std::env::var_os("NORMLAB_ROOT").map(PathBuf::from)
}

pub struct Lab {
    /// The program runs in a folder inside this, whose name is not ASCII, as that of many a user's home is not.
    folder: tempfile::TempDir,
    pub driver: PathBuf,
    /// A library that stands in for a GPU's kernel driver, and the variables that set it up.
    pub shim: Option<(&'static str, &'static [(&'static str, &'static str)])>,
}

pub struct Ran {
    pub status: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        Self {
            status: output.status.code(),
            stdout: output.stdout,
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn ends(self, status: i32, words: &[&str]) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        assert!(!self.stderr.contains("panicked") && !self.stderr.contains("validation layer says"), "{}", self.stderr);
        let is_said = |word: &&str| {
            self.stderr.contains(word) || self.stderr.contains(&word.replace('/', std::path::MAIN_SEPARATOR_STR))
        };
        assert!(words.iter().all(is_said), "{words:?} not all in: {}", self.stderr);
        self
    }

    pub fn text(&self) -> &str {
        std::str::from_utf8(&self.stdout).unwrap()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.stdout).unwrap()
    }
}

impl Lab {
    pub fn both() -> [Self; 2] {
        let mut labs = drivers().map(|driver| Self { folder: tempfile::tempdir().unwrap(), driver, shim: None });
        labs.iter().for_each(|lab| std::fs::create_dir(lab.path("")).unwrap());
        if let Some(root) = newer_root() {
            labs[0].driver = root.join("usr/share/vulkan/icd.d/lvp_icd.json");
        }
        labs
    }

    /// For what does not depend on the driver.
    pub fn new() -> Self {
        let [lavapipe, _] = Self::both();
        lavapipe
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join("läb 雲").join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    /// Copies the fixtures in this folder of `tests/fixtures`.
    pub fn copy_fixtures(&self, folder: &str) {
        self.copy_fixtures_to(folder, "");
    }

    pub fn copy_fixtures_to(&self, folder: &str, inner: &str) {
        for path in project("tests/fixtures")
            .join(folder)
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .filter(|path| path.is_file())
        {
            self.write(&format!("{inner}{}", path.file_name().unwrap().display()), std::fs::read(&path).unwrap());
        }
    }

    /// With the shaders of `tests/fixtures/inputs/engine`.
    pub fn with_engine(self) -> Self {
        for inner in ["", "inc/", "root/common/", "root/passes/"] {
            self.copy_fixtures_to(&format!("inputs/engine/{inner}"), inner);
        }
        self
    }

    /// The shape and the numbers of a `.npy` file of 32-bit floats.
    pub fn read_npy(&self, name: &str) -> (Vec<usize>, Vec<f32>) {
        let bytes = std::fs::read(self.path(name)).unwrap();
        let header = String::from_utf8_lossy(&bytes[10..128]);
        assert!(header.contains("'<f4'"), "{header}");
        let sides = header.split(['(', ')']).nth(1).unwrap().split(',');
        (sides.filter_map(|side| side.trim().parse().ok()).collect(), bytemuck::pod_collect_to_vec(&bytes[128..]))
    }

    /// Compiles a shader that has been written here to `NAME.spv`.
    pub fn compile(&self, name: &str, entry: &str, is_hlsl: bool) {
        let mut options = shaderc::CompileOptions::new().unwrap();
        options.set_source_language(if is_hlsl {
            shaderc::SourceLanguage::HLSL
        } else {
            shaderc::SourceLanguage::GLSL
        });
        options.set_auto_map_locations(true);
        let kind = if name.ends_with("vert") { shaderc::ShaderKind::Vertex } else { shaderc::ShaderKind::Fragment };
        let compiled = shaderc::Compiler::new()
            .unwrap()
            .compile_into_spirv(&self.read(name), kind, name, entry, Some(&options))
            .unwrap();
        self.write(&format!("{name}.spv"), compiled.as_binary_u8());
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn open(&self, name: &str) -> RgbaImage {
        image::open(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}")).into_rgba8()
    }

    pub fn tool(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.path("")).env("VK_ICD_FILENAMES", &self.driver);
        for variable in ["VK_DRIVER_FILES", "DISPLAY", "WAYLAND_DISPLAY"] {
            command.env_remove(variable);
        }
        if wine::is_in_use() {
            wine::choose_driver(&mut command, self.folder.path(), &self.driver);
        }
        command
    }

    pub fn command(&self, line: &str) -> Command {
        let mut words = shlex::split(line).unwrap();
        let draws = ["render", "bench", "explain", "view", "doctor", "profile", "tune"];
        if words.first().is_some_and(|word| draws.contains(&word.as_str())) && !wine::is_in_use() {
            words.insert(1, "--validate".to_owned());
        }
        let mut command = newer_root().map_or_else(|| self.tool(PROGRAM), |root| self.program_in(&root));
        command.args(words);
        command
    }

    /// The same in a terminal, whose keyboard and screen are the command's standard input and output.
    #[cfg(target_os = "linux")]
    pub fn in_terminal(&self, line: &str, stdout_file: &str) -> Command {
        let inner = self.command(line);
        let words = [inner.get_program()].into_iter().chain(inner.get_args()).map(|word| word.to_str().unwrap());
        let shell_line = format!("exec {} >{stdout_file}", shlex::try_join(words).unwrap());
        let mut script = self.tool("script");
        script.envs(inner.get_envs().filter_map(|(name, value)| Some((name, value?))));
        script.envs([("SHELL", "/bin/sh"), ("TERM", "xterm")]);
        script.args(["--quiet", "--return", "--command", &shell_line, "/dev/null"]);
        script
    }

    fn program_in(&self, root: &Path) -> Command {
        let libraries = root.join(format!("usr/lib/{}-linux-gnu", std::env::consts::ARCH));
        let mut files = libraries.read_dir().unwrap().map(|entry| entry.unwrap().path());
        let linker = files.find(|path| path.file_name().unwrap().to_string_lossy().starts_with("ld-linux")).unwrap();
        let mut command = self.tool(linker.to_str().unwrap());
        command
            .env("VK_LAYER_PATH", root.join("usr/share/vulkan/explicit_layer.d"))
            .arg("--library-path")
            .arg(&libraries);
        if let Some((shim, variables)) = self.shim {
            command.envs(variables.iter().copied()).arg("--preload").arg(libraries.join(shim));
        }
        command.arg(PROGRAM);
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        let ran = Ran::from(self.command(line).output().unwrap());
        if wine::is_in_use() {
            let messages = self.wine_messages();
            assert!(messages.is_some() || ran.status != Some(0) || !line.starts_with("render"), "no layer: {line}");
            assert_eq!(messages.unwrap_or_default(), "", "{line}");
        }
        ran
    }

    pub fn wine_messages(&self) -> Option<String> {
        wine::take_messages(self.folder.path())
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Ran {
        self.run(line).ends(0, &[])
    }

    #[track_caller]
    pub fn render(&self, line: &str) -> RgbaImage {
        image::load_from_memory(&self.ok(&format!("render {line} -o -")).stdout).unwrap().into_rgba8()
    }

    /// One image a spec, from one run.
    #[track_caller]
    pub fn render_each(&self, line: &str, specs: &[impl AsRef<str>]) -> Vec<RgbaImage> {
        let effects: String = specs.iter().map(|spec| format!(" -e '{}'", spec.as_ref())).collect();
        self.ok(&format!("render {line}{effects} -o {{effect}}.png"));
        let file = |spec: &str| spec.replace(':', "_").chars().take(100).collect::<String>() + ".png";
        specs.iter().map(|spec| self.open(&file(spec.as_ref()))).collect()
    }

    /// One image a model, from one run.
    #[track_caller]
    pub fn render_models(&self, line: &str, models: &[impl AsRef<str>]) -> Vec<RgbaImage> {
        let quoted: String = models.iter().map(|model| format!(" '{}'", model.as_ref())).collect();
        self.ok(&format!("render {quoted} {line} -o drawn-{{model}}.png"));
        models
            .iter()
            .map(|model| self.open(&format!("drawn-{}.png", Path::new(model.as_ref()).file_stem().unwrap().display())))
            .collect()
    }
}

/// The share of pixels in which some channel differs by more than `tolerance`.
pub fn share_differing(a: &RgbaImage, b: &RgbaImage, tolerance: u8) -> f64 {
    assert_eq!(a.dimensions(), b.dimensions());
    let differs = |(a, b): &(&image::Rgba<u8>, &image::Rgba<u8>)| {
        (0..4).any(|channel| a[channel].abs_diff(b[channel]) > tolerance)
    };
    a.pixels().zip(b.pixels()).filter(differs).count() as f64 / a.pixels().len() as f64
}

#[track_caller]
pub fn assert_near(found: &image::Rgba<u8>, expected: [u8; 3]) {
    assert!((0..3).all(|channel| found[channel].abs_diff(expected[channel]) <= 3), "{:?} is not {expected:?}", found.0);
}
