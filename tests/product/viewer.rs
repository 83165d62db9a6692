//! The real window, under Xvfb and weston.

use std::process::Stdio;
use std::time::Duration;

use crate::support::window::{Process, Window, wait_for};
use crate::support::{Lab, Ran, share_differing};

#[test]
fn keys_change_the_image_and_fifty_resizes_give_no_message() {
    for lab in Lab::both() {
        let mut window = Window::open(&lab, "cube -e parallax --size 320x240", &[]);
        let first = window.screenshot();
        assert!(first == lab.render("cube -e parallax --size 320x240 --reorder"));
        for (there, back) in [("2", "1"), ("1", "2"), ("Left", "Right"), ("Up", "Down"), ("n", "n")] {
            window.xdotool(&format!("key {there}"));
            assert!(share_differing(&window.screenshot(), &first, 3) > 0.0005, "{there}");
            window.xdotool(&format!("key {back}"));
            assert!(window.screenshot() == first, "{back}");
        }
        window.xdotool("key h p key --delay 150 Right Right Right Right Right Right Right");
        let mut random = fastrand::Rng::with_seed(5);
        for step in 0..50 {
            let (width, height) = if step % 10 == 3 { (1, 1) } else { (random.u32(1..500), random.u32(1..400)) };
            window.xdotool(&format!("windowsize --sync WINDOW {width} {height} sleep 0.05"));
        }
        window.xdotool("windowsize --sync WINDOW 123 77");
        window.wait_for_command("--size 123x77");
        window.quit();
    }
}

#[test]
fn the_copied_command_draws_the_screenshot() {
    let lab = Lab::new();
    let mut window =
        Window::open(&lab, "torus:segments=24 -e toon:outline=2 -e wiggle --rotate 30,0,0 --size 400x300", &[]);
    for (button, from, to, flag) in [
        (1, [60, 100], [120, 130], "--orbit"),
        (3, [60, 100], [100, 60], "--light-dir"),
        (2, [60, 100], [90, 110], "--target"),
    ] {
        window.drag(button, from, to);
        window.wait_for_command(flag);
    }
    window.drag(1, [200, 150], [240, 150]);
    window.wait_for_command("--split 0.6");
    let before = window.ask("c");
    window.xdotool("click 4 sleep 0.5");
    wait_for("the zoom", || (window.ask("c") != before).then_some(()));
    window.xdotool("key space");
    window.wait_for_command("--turn");
    window.xdotool("key space n sleep 1");

    let (line, screenshot) = (window.ask("c"), window.screenshot());
    lab.ok(line.strip_prefix("normlab ").unwrap());
    assert!(lab.open("normlab.png") == screenshot, "{line}");
    lab.ok(&format!("{} --samples 1", window.ask("b").strip_prefix("normlab ").unwrap()));
    window.xdotool("key f");
    assert!(!window.ask("c").contains("--target"));
    window.quit();
}

#[test]
fn every_key_pressed_while_the_model_loads_is_answered() {
    let lab = Lab::new();
    let mut window = Window::open(&lab, "sphere:segments=1500 -e flat --size 64x64", &[]);
    assert!(window.ask("c b").starts_with("normlab render"));
    assert!(window.next_line().starts_with("normlab bench"));
    window.quit();
}

#[test]
fn the_window_has_the_right_colours_on_unorm_srgb_and_hidpi_surfaces() {
    let lab = Lab::new();
    for (variables, scale) in
        [(("NORMLAB_SURFACE", "any"), 1), (("NORMLAB_SURFACE", "srgb"), 1), (("WINIT_X11_SCALE_FACTOR", "2"), 2)]
    {
        let mut window = Window::open(&lab, "cube --size 300x300", &[variables]);
        let middle = |image: &image::RgbaImage| {
            image::imageops::crop_imm(image, 0, 60 * scale, 300 * scale, 160 * scale).to_image()
        };
        let expected = window.screenshot();
        assert_eq!(expected.width(), 300 * scale);
        wait_for("the image", || {
            (share_differing(&middle(&window.on_screen([300 * scale as u16; 2])), &middle(&expected), 1) == 0.0)
                .then_some(())
        });
        window.quit();
    }
}

#[test]
fn the_panel_changes_a_parameter_and_typing_in_it_is_no_shortcut() {
    let lab = Lab::new();
    let mut window = Window::open(&lab, "cube -e rim --size 800x600 --msaa 1", &[]);
    window.screenshot();
    // The test looks for a slider by trying the rows, so that it does not depend on the layout.
    let click = |window: &Window, x: u32, y: u32| {
        window
            .xdotool(&format!("mousemove --window WINDOW {x} {y} sleep 0.3 mousedown 1 sleep 0.3 mouseup 1 sleep 0.3"))
    };
    let mut rows = (285..400).step_by(10);
    let row = wait_for("a slider to move", || {
        let row = rows.next().unwrap();
        click(&window, 180, row);
        window.ask("c").contains("rim:").then_some(row)
    });

    // The slider's number is darker than all around it while it is being edited.
    let is_edited = |window: &Window| {
        let screen = window.on_screen([800, 600]);
        (205..250).any(|x| (row - 10..row + 10).any(|y| screen[(x, y)][1] < 16))
    };
    click(&window, 225, row);
    wait_for("the field to open", || is_edited(&window).then_some(()));
    window.xdotool("key n BackSpace 0 period 3 7 5 Return");
    wait_for("the field to close", || (!is_edited(&window)).then_some(()));
    let command = window.wait_for_command("=0.375");
    assert!(!command.contains("--normal-lines"), "{command}");
    window.quit();
}

#[test]
fn files_reload_on_save_and_a_bad_one_keeps_the_last_good_image() {
    let lab = Lab::new();
    let save_by_renaming = |name: &str, content: &str| {
        lab.write("saving", content);
        std::fs::rename(lab.path("saving"), lab.path(name)).unwrap();
    };
    let triangle = |size: f64| format!("v -{size} -{size} 0\nv {size} -{size} 0\nv 0 {size} 0\nf 1 2 3\n");
    let texture =
        |color: [u8; 3]| image::RgbImage::from_pixel(1, 1, image::Rgb(color)).save(lab.path("a.png")).unwrap();
    let shader = "#version 450\n#include <standard.glsl>\n#include \"tint.glsl\"\nlayout(location = 0) out vec4 c;\nvoid main() { c = TINT * texture(albedo_map, v_uv); }\n";
    lab.write("a.frag", shader);
    lab.write("tint.glsl", "#define TINT vec4(1, 0, 1, 1)\n");
    lab.write("a.obj", triangle(1.0));
    texture([255; 3]);
    let mut window = Window::open(&lab, "a.obj -e a.frag --albedo a.png --size 100x100 --msaa 1", &[]);
    let count =
        |window: &mut Window, color: [u8; 4]| window.screenshot().pixels().filter(|pixel| pixel.0 == color).count();
    let whole = count(&mut window, [255, 0, 255, 255]);
    assert!(whole > 1000);

    save_by_renaming("tint.glsl", "#define TINT vec4(1, 1, 0, 1)\n");
    wait_for("the shader", || (count(&mut window, [255, 255, 0, 255]) == whole).then_some(()));
    lab.write("a.frag", shader.replace("TINT", "oops"));
    wait_for("the shader's error", || window.said().contains("a.frag:5").then_some(()));
    texture([0, 255, 255]);
    wait_for("the texture", || (count(&mut window, [0, 255, 0, 255]) == whole).then_some(()));
    lab.write("a.obj", "v 0 0 0\nf 1 2 3\n");
    wait_for("the model's error", || window.said().contains("out of range").then_some(()));
    assert_eq!(count(&mut window, [0, 255, 0, 255]), whole);
    // The camera stays, so half the size covers a quarter of the pixels.
    save_by_renaming("a.obj", &triangle(0.5));
    wait_for("the model", || (whole / 5..whole / 3).contains(&count(&mut window, [0, 255, 0, 255])).then_some(()));
    window.quit();
}

#[test]
fn a_swapchain_that_fails_is_made_again_or_on_the_next_device() {
    let mut lab = Lab::new();
    let mut window = Window::open(&lab, "cube --size 200x200", &[("NORMLAB_SURFACE", "fail:2,3,4")]);
    window.screenshot();
    window.xdotool("windowsize --sync WINDOW 240 240");
    window.wait_for_command("--size 240x240");
    let expected = window.screenshot();
    wait_for("the image", || (window.on_screen([240; 2])[(120, 120)] == expected[(120, 120)]).then_some(()));
    window.quit();

    lab.driver = std::env::join_paths(crate::support::drivers()).unwrap().into();
    let window = Window::open(&lab, "cube --size 200x200", &[("NORMLAB_SURFACE", "fail:1")]);
    assert!(["trying the next device", "llvmpipe", "SwiftShader"].iter().all(|words| window.said().contains(words)));
    let mut named = lab.command("view cube --device llvmpipe");
    Ran::from(named.env("DISPLAY", &window.display).env("NORMLAB_SURFACE", "fail:1").output().unwrap())
        .ends(1, &["swapchain"]);
    window.quit();
}

#[test]
fn m_measures_both_sides_as_bench_does() {
    let lab = Lab::new();
    let mut window = Window::open(&lab, "cube -e flat -e rim --size 64x64 --msaa 1", &[]);
    assert!(window.ask("m").starts_with("Device: "));
    let lines: Vec<String> = (0..6).map(|_| window.next_line()).collect();
    assert!(lines[1].contains("64x64") && lines[4].contains("reference") && lines[5].starts_with("rim"), "{lines:?}");
    window.quit();
}

#[test]
fn a_shadertoy_gets_the_mouse_and_o_shows_its_heat() {
    let lab = Lab::new();
    lab.write("a.glsl", "void mainImage(out vec4 c, vec2 p) { c.rgb = abs(iMouse.xyz) / 255.; for (int i; i < int(p.x); i++) c.a += p.y; }");
    let mut window = Window::open(&lab, "-e a.glsl --size 200x200 --msaa 1", &[]);
    window.screenshot();
    window.drag(1, [30, 100], [90, 60]);
    wait_for("the mouse", || (window.screenshot()[(5, 5)].0 == [90, 140, 30, 255]).then_some(()));
    window.xdotool("key o");
    wait_for("the heat", || {
        Some(window.on_screen([200; 2])).filter(|seen| seen[(5, 70)][1] < 40 && seen[(198, 70)][1] > 220)
    });
    window.quit();
}

#[test]
fn a_hidden_window_draws_nothing() {
    let lab = Lab::new();
    let mut window = Window::open(&lab, "-e burn --size 400x400", &[]);
    window.screenshot();
    let work_in_a_second = |window: &Window| {
        let before = window.work_done();
        std::thread::sleep(Duration::from_secs(1));
        window.work_done() - before
    };
    window.xdotool("windowunmap --sync WINDOW");
    wait_for("it to rest", || (work_in_a_second(&window) <= 1).then_some(()));
    window.xdotool("windowmap --sync WINDOW windowfocus --sync WINDOW");
    wait_for("it to draw again", || (work_in_a_second(&window) > 10).then_some(()));
    window.quit();
}

#[test]
fn it_starts_draws_and_exits_cleanly_on_wayland() {
    let lab = Lab::new();
    let mut weston = lab.tool("weston");
    weston
        .args(["--backend=headless-backend.so", "--socket=wayland-test", "--idle-time=0", "--no-config"])
        .env("XDG_RUNTIME_DIR", lab.path(""));
    let _weston = Process(weston.stdout(Stdio::null()).stderr(Stdio::null()).spawn().expect("weston is installed"));
    wait_for("weston", || lab.path("wayland-test").exists().then_some(()));
    let mut command = lab.command("view cube --size 320x240 --frames 10");
    Ran::from(command.env("XDG_RUNTIME_DIR", lab.path("")).env("WAYLAND_DISPLAY", "wayland-test").output().unwrap())
        .ends(0, &["llvmpipe"]);
}

#[test]
fn an_import_is_watched_and_a_shader_that_is_too_large_or_slow_keeps_the_last_good_one() {
    let lab = Lab::new();
    lab.copy_fixtures("inputs/shaders");
    lab.write(
        "a.slang",
        "import tint;\n[shader(\"fragment\")] float4 f(float4 at : SV_Position) { return tint(at.x); }",
    );
    lab.write("tint.slang", "public float4 tint(float x) { return float4(x > 0, 0, 0, 1); }");
    let mut window = Window::open(&lab, "-e a.slang --size 64x64 --msaa 1", &[]);
    assert_eq!(window.screenshot()[(32, 32)].0, [255, 0, 0, 255]);
    lab.write("tint.slang", "public float4 tint(float x) { return float4(0, x > 0, 0, 1); }");
    wait_for("the import", || (window.screenshot()[(32, 32)].0 == [0, 255, 0, 255]).then_some(()));
    window.quit();

    lab.write("a.frag", "void mainImage(out vec4 o, vec2 p) { o = vec4(1); }");
    let mut window = Window::open(&lab, "-e a.frag --size 64x64 --msaa 1 --gpu-timeout 4", &[]);
    window.screenshot();
    for (file, words) in
        [("array1e8.frag", "own arrays"), ("macrodouble.frag", "macros add"), ("nested_loops.glsl", "timed out")]
    {
        lab.write("a.frag", lab.read(file));
        wait_for(file, || window.said().contains(words).then_some(()));
        assert_eq!(window.screenshot()[(32, 32)].0, [255; 4]);
    }
    window.quit();
}

#[test]
fn feedback_runs_live_and_a_compute_shader_is_shown() {
    let lab = Lab::new();
    crate::feedback::write_counter(&lab);
    let mut window = Window::open(&lab, "-e toy.json --size 64x64", &[]);
    let first = *window.screenshot().get_pixel(9, 9);
    let later = wait_for("later frames", || Some(*window.screenshot().get_pixel(9, 9)).filter(|pixel| *pixel != first));
    assert!(later[0] > first[0] || later[2] > first[2], "{first:?} and {later:?}");
    window.quit();
    let flags = "-e height-normals:by=shared-memory --size 64x64";
    let mut window = Window::open(&lab, flags, &[]);
    assert!(window.screenshot() == lab.render(flags));
    window.quit();
}
