//! What `--quality` says that a case buys.

use serde_json::Value;

use crate::support::Lab;

const QUICK: &str = "--quality --size 160x160 --samples 1 --warmup 0 --export-json -";

fn differences(results: &Value, key: &str) -> Vec<Value> {
    results["cases"].as_array().unwrap().iter().map(|case| case["difference"][key].clone()).collect()
}

fn means(results: &Value) -> Vec<f64> {
    differences(results, "mean").iter().map(|mean| mean.as_f64().unwrap()).collect()
}

#[test]
fn the_difference_falls_from_normal_mapping_through_more_steps() {
    let ran =
        Lab::new().ok(&format!("bench cube -e normal-map -e parallax:method=occlusion --sweep steps=2,8,64 {QUICK}"));
    let means = means(&ran.json());
    assert!(means.is_sorted_by(|a, b| a > b) && means[3] < 0.1 * means[0], "{means:?}");
    assert!(
        differences(&ran.json(), "against")
            .iter()
            .all(|name| name == "parallax:method=occlusion:steps=128:space=world")
    );
    ran.ends(0, &["looks the same as parallax:method=occlusion:steps=128"]);
}

#[test]
fn the_report_leads_with_the_answer_and_names_its_points() {
    let lab = Lab::new();
    lab.ok(&format!("bench cube -e normal-map -e parallax:method=occlusion {QUICK} --export-html out.html"));
    let page = lab.read("out.html");
    let parts =
        ["class='answer'", "<h2>Cost</h2>", "<h2>Cost against difference</h2>", ">normal-map</text>", "class='flip'"];
    assert!(parts.map(|part| page.find(part).expect(part)).is_sorted() && !page.contains("<script"));
}

#[test]
fn equal_shaders_give_exactly_zero_and_the_truth_can_be_named() {
    let lab = Lab::new();
    for (name, color) in [("a", "vec4(normalize(n), 1)"), ("b", "vec4(normalize(n), 1)"), ("red", "vec4(1, 0, 0, 1)")] {
        lab.write(&format!("{name}.frag"), format!("#version 450\nlayout(location = 0) in vec3 n; layout(location = 0) out vec4 c; void main() {{ c = {color}; }}"));
    }
    for (flags, truth, equal) in [
        ("--msaa 4", "a.frag", [true, true, false]),
        ("--reference red.frag", "red.frag", [false, false, true]),
        ("--ground-truth flat:color=1,0,0", "flat:color=1,0,0", [false, false, true]),
    ] {
        let results = lab.ok(&format!("bench cube -e a.frag -e b.frag -e red.frag {flags} {QUICK}")).json();
        assert_eq!(differences(&results, "against"), [truth; 3]);
        assert_eq!(means(&results).iter().map(|&mean| mean == 0.0).collect::<Vec<_>>(), equal);
    }
}

#[test]
fn what_cuts_aliasing_has_a_supersampled_truth() {
    for (model, spec, key) in
        [("sphere", "toon", "smooth"), ("sphere", "pbr:metallic=1:roughness=0.2:ambient=0", "specular-aa")]
    {
        let results = Lab::new().ok(&format!("bench {model} -e {spec} --sweep {key}=false,true {QUICK}")).json();
        assert_eq!(differences(&results, "supersampled"), [true; 2]);
        assert!(
            means(&results)[0] != means(&results)[1] && (key != "smooth" || means(&results)[1] < means(&results)[0])
        );
    }
}

#[test]
fn a_sweep_that_changes_no_image_is_warned_of() {
    let ran = Lab::new().ok(
        "bench cube -e parallax -e parallax:method=steep --sweep steps=2,8 --size 32x32 --samples 1 --export-json -",
    );
    let warnings = ran.json()["warnings"].to_string();
    assert!(
        warnings.contains("changes no pixel of parallax;") && !warnings.contains("pixel of parallax:"),
        "{warnings}"
    );
}

#[test]
fn compressing_has_a_small_difference_and_takes_less_memory() {
    let lab = Lab::new();
    crate::support::oracle::write_textures(&lab);
    let results = lab.ok(&format!("bench cube -e normal-map --albedo albedo.png --normal-map normal.png --sweep texture-format=rgba8,bc {QUICK}")).json();
    let formats = |case: usize| {
        results["cases"][case]["textures"]
            .as_array()
            .unwrap()
            .iter()
            .map(|texture| texture["format"].clone())
            .collect::<Vec<_>>()
    };
    assert_eq!([formats(0), formats(1)], [["rgba8", "rgba8"], ["bc7", "bc5"]]);
    assert!(means(&results)[0] == 0.0 && (1e-4..0.1).contains(&means(&results)[1]), "{:?}", means(&results));
    assert!(results["cases"][1]["memory_bytes"].as_u64() < results["cases"][0]["memory_bytes"].as_u64());
}

/// What each variant adds to a sky with a gentle gradient, and whether that shows.
const CHANGES: [(&str, &str, bool); 8] = [
    ("highlight", "0.5 * exp(-dot(p - 90., p - 90.) / 8.)", true),
    ("line", "0.25 * step(abs(p.x - 100.5), 0.4) * step(abs(p.y - 90.), 30.)", true),
    ("dot", "-0.5 * step(length(p - 90.), 2.)", true),
    ("patch", "0.08 * step(length(p - 90.), 12.)", true),
    ("dither", "(fract(sin(dot(p, vec2(12.9898, 78.233))) * 43758.5453) - 0.5) * 4. / 255.", false),
    ("level", "1. / 255.", false),
    ("banding", "round(c * 128.) / 128. - c", false),
    ("pixel", "0.1 * step(length(p - 90.5), 0.1)", false),
];

fn verdicts(results: &Value) -> Vec<bool> {
    println!("means {:.3?}\nworst {}", means(results), Value::from(differences(results, "worst")));
    differences(results, "visible").iter().map(|visible| visible.as_bool().unwrap()).collect()
}

#[test]
fn a_small_strong_change_is_visible_and_a_faint_one_all_over_is_not() {
    let (lab, mut effects) = (Lab::new(), String::new());
    for (name, change, _) in [("sky", "0.", false)].iter().chain(&CHANGES) {
        let body = format!("vec3 c = vec3(0.3, 0.45, 0.7) + 0.2 * p.y / iResolution.y; o.rgb = c + ({change});");
        lab.write(&format!("{name}.glsl"), format!("void mainImage(out vec4 o, vec2 p) {{ {body} }}"));
        effects += &format!("-e {name}.glsl ");
    }
    let results = lab.ok(&format!("bench {effects}{QUICK}")).json();
    assert_eq!(verdicts(&results)[1..], CHANGES.map(|(.., visible)| visible));
    // The highlight is 90 pixels from the left and from the bottom, and a region is 8 pixels wide.
    assert_eq!(differences(&results, "worst_at")[1], serde_json::json!([86, 66]));
}

#[test]
fn a_lost_object_is_visible_and_64_parallax_steps_are_as_good_as_128() {
    let lab = Lab::new();
    lab.copy_fixtures("inputs/shaders");
    assert_eq!(
        verdicts(&lab.ok(&format!("bench -e ball.frag -e noball.frag {QUICK} --size 320x180")).json()),
        [false, true]
    );
    for model in ["cube", "knot"] {
        let line = format!("bench {model} -e parallax:method=occlusion --sweep steps=2,64 {QUICK} --size 640x360");
        assert_eq!(verdicts(&lab.ok(&line).json()), [true, false]);
    }
}
