//! A two-sided mesh loses its back faces only where they cannot be seen.

use crate::support::{Lab, assert_near, share_differing};

const CUBE: &str = "v -1 -1 -1\nv 1 -1 -1\nv 1 1 -1\nv -1 1 -1\nv -1 -1 1\nv 1 -1 1\nv 1 1 1\nv -1 1 1\n\
                    f 4 3 2 1\nf 1 2 6 5\nf 2 3 7 6\nf 3 4 8 7\nf 4 1 5 8\n";
const LID: &str = "f 5 6 7 8\n";
const HOLED: &str = "#version 450\nlayout(location = 0) out vec4 c;\n\
                     void main() { if (gl_FrontFacing) discard; c = vec4(0, 1, 0, 1); }\n";

fn write_models(lab: &Lab) {
    lab.write("closed.obj", [CUBE, LID].concat());
    lab.write("open.obj", CUBE);
    lab.write("masked.obj", ["mtllib a.mtl\nusemtl a\n", CUBE, LID].concat());
    lab.write("a.mtl", "newmtl a\nmap_Kd a.png\nmap_d a.png\n");
    image::RgbImage::new(1, 1).save(lab.path("a.png")).unwrap();
    lab.write("holed.frag", HOLED);
    lab.write("whole.frag", HOLED.replace("discard", ""));
}

#[test]
fn only_an_opaque_solid_seen_from_outside_is_culled() {
    let lab = Lab::new();
    write_models(&lab);
    for (line, is_culled) in [
        ("phong --model closed.obj", true),
        ("whole.frag --model closed.obj", true),
        ("phong --model closed.obj --keep-back-faces", false),
        ("phong --model closed.obj --eye 0,0,0.5", false),
        ("phong --model open.obj", false),
        ("phong:alpha=0.5 --model closed.obj", false),
        ("phong --model masked.obj", false),
        ("holed.frag --model closed.obj", false),
    ] {
        assert_eq!(lab.ok(&format!("explain {line}")).text().contains("cull BACK"), is_culled, "{line}");
    }
}

#[test]
fn no_image_changes_and_back_faces_that_show_are_drawn() {
    let specs = ["flat", "rim", "toon:outline=2", "phong", "phong:stage=vertex", "parallax", "normals", "normal-lines"];
    for lab in Lab::both() {
        write_models(&lab);
        // Under MSAA, SwiftShader lets kept back faces win samples along the silhouette.
        let scene = "closed.obj --scale -1,0.5,1 --size 128x128 --msaa 1";
        let kept = lab.render_each(&format!("{scene} --keep-back-faces"), &specs);
        for ((culled, kept), spec) in lab.render_each(scene, &specs).iter().zip(&kept).zip(specs) {
            assert!(share_differing(culled, kept, 1) < 0.001, "{spec}");
        }
        for (line, color) in [
            ("closed.obj -e normals --eye 0,0,0.5", [128, 128, 255]),
            ("open.obj -e normals --eye 0,0,5", [128, 128, 255]),
            ("closed.obj -e holed.frag --eye 0,0,5", [0, 255, 0]),
        ] {
            assert_near(&lab.render(&format!("{line} --size 16x16"))[(8, 8)], color);
        }
    }
}
