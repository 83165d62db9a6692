//! Drives the viewer on an X server of its own.

use std::io::{BufRead, BufReader};
use std::process::{Child, ChildStdout, Stdio};
use std::time::{Duration, Instant};

use image::RgbaImage;

use super::{Lab, Ran};

/// It is ended when the test is.
pub struct Process(pub Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[track_caller]
pub fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(started.elapsed() < Duration::from_secs(120), "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(100));
    }
}

/// Also gives its `DISPLAY`.
pub fn x_server(lab: &Lab) -> (Process, String) {
    let mut xvfb = lab.tool("Xvfb");
    xvfb.args(["-displayfd", "1", "-noreset", "-nolisten", "tcp", "-screen", "0", "1280x800x24"]);
    let mut server = Process(xvfb.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().expect("Xvfb is installed"));
    let display = format!(":{}", BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap());
    (server, display)
}

pub struct Window<'a> {
    viewer: Process,
    _server: Process,
    lab: &'a Lab,
    lines: BufReader<ChildStdout>,
    pub display: String,
    pub id: String,
}

impl<'a> Window<'a> {
    pub fn open(lab: &'a Lab, flags: &str, variables: &[(&str, &str)]) -> Self {
        let (server, display) = x_server(lab);
        let mut command = lab.command(&format!("view {flags}"));
        command.env("DISPLAY", &display).env("WINIT_X11_SCALE_FACTOR", "1").envs(variables.iter().copied());
        let mut viewer = Process(
            command.stdout(Stdio::piped()).stderr(std::fs::File::create(lab.path("stderr")).unwrap()).spawn().unwrap(),
        );
        let lines = BufReader::new(viewer.0.stdout.take().unwrap());
        let mut window = Self { viewer, _server: server, lab, lines, display, id: String::new() };
        window.id = wait_for("the window", || {
            assert!(window.viewer.0.try_wait().unwrap().is_none(), "{}", window.said());
            window.xdotool("search --name ^normlab.-").lines().next().map(str::to_owned)
        });
        window.xdotool("windowfocus --sync WINDOW");
        window
    }

    pub fn xdotool(&self, line: &str) -> String {
        let line = line.replace("WINDOW", &self.id);
        let output = self
            .lab
            .tool("xdotool")
            .env("DISPLAY", &self.display)
            .args(line.split(' '))
            .output()
            .expect("xdotool is installed");
        String::from_utf8_lossy(&output.stdout).into_owned()
    }

    pub fn said(&self) -> String {
        self.lab.read("stderr")
    }

    /// Presses a key that prints a line.
    pub fn ask(&mut self, key: &str) -> String {
        self.xdotool(&format!("key {key}"));
        self.next_line()
    }

    pub fn next_line(&mut self) -> String {
        let mut line = String::new();
        assert!(self.lines.read_line(&mut line).unwrap() > 0, "{}", self.said());
        line.trim().to_owned()
    }

    pub fn screenshot(&mut self) -> RgbaImage {
        let path = self.ask("s");
        self.lab.open(&path)
    }

    #[track_caller]
    pub fn wait_for_command(&mut self, part: &str) -> String {
        wait_for(part, || Some(self.ask("c")).filter(|line| line.contains(part)))
    }

    /// What the X server shows, panel and all.
    pub fn on_screen(&self, [width, height]: [u16; 2]) -> RgbaImage {
        use x11rb::protocol::xproto::{ConnectionExt, ImageFormat};
        let (connection, _) = x11rb::connect(Some(&self.display)).unwrap();
        let image = connection
            .get_image(ImageFormat::Z_PIXMAP, self.id.parse().unwrap(), 0, 0, width, height, u32::MAX)
            .unwrap()
            .reply()
            .unwrap();
        RgbaImage::from_raw(
            width.into(),
            height.into(),
            image.data.chunks(4).flat_map(|bgr| [bgr[2], bgr[1], bgr[0], 255]).collect(),
        )
        .unwrap()
    }

    /// The pauses let frames pass, as they would under a hand.
    pub fn drag(&self, button: u8, from: [u32; 2], to: [u32; 2]) {
        let at = |[x, y]: [u32; 2]| format!("mousemove --window WINDOW {x} {y} sleep 0.4");
        let middle = [0, 1].map(|axis| (from[axis] + to[axis]) / 2);
        self.xdotool(&format!("{} mousedown {button} sleep 0.4 {} {} mouseup {button}", at(from), at(middle), at(to)));
    }

    /// Hundredths of a second of processor time.
    pub fn work_done(&self) -> u64 {
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.viewer.0.id())).unwrap();
        stat.split(' ').skip(13).take(2).map(|ticks| ticks.parse::<u64>().unwrap()).sum()
    }

    pub fn quit(mut self) {
        self.xdotool("key Escape");
        let status = wait_for("the end", || self.viewer.0.try_wait().unwrap());
        Ran { status: status.code(), stdout: Vec::new(), stderr: self.said() }.ends(0, &[]);
    }
}
