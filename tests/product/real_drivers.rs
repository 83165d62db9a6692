//! AMD's and NVIDIA's Mesa drivers, with a shim in place of the GPU. Nothing is drawn and no timestamp is
//! valid, but the memory types, formats, limits and compilers are real. `scripts/test-drivers` runs these.

use crate::support::{Lab, newer_root};

fn gpus() -> [(Lab, &'static str); 3] {
    let root = newer_root().expect("run scripts/test-drivers");
    let lab = |manifest: &str, shim, variables| {
        let mut lab = Lab::new();
        lab.driver = root.join("usr/share/vulkan/icd.d").join(manifest);
        lab.shim = Some((shim, variables));
        lab
    };
    let amd = |variables| lab("radeon_icd.json", "libamdgpu_noop_drm_shim.so", variables);
    let nvidia = &[("NOUVEAU_CHIPSET", "172"), ("NVK_I_WANT_A_BROKEN_VULKAN_DRIVER", "1")];
    [
        (amd(&[("AMDGPU_GPU_ID", "navi21")]), "NAVI21"),
        (amd(&[("AMDGPU_GPU_ID", "renoir")]), "RENOIR"),
        (lab("nouveau_icd.json", "libnouveau_noop_drm_shim.so", nvidia), "NVK"),
    ]
}

#[test]
#[ignore = "needs the Debian 13 root of scripts/test-drivers"]
fn every_preset_is_clean_with_and_without_msaa() {
    for (lab, name) in gpus() {
        assert!(lab.ok("devices").text().contains(name), "{name}");
        let effects = lab.ok("effects --json").json();
        let effects: String =
            effects.as_array().unwrap().iter().map(|effect| format!(" -e {}", effect["name"])).collect();
        for msaa in [1, 4] {
            lab.ok(&format!(
                "render cube {effects} --presets --normal-lines --size 64x64 --msaa {msaa} --sheet -o all.png"
            ));
        }
    }
}

#[test]
#[ignore = "needs the Debian 13 root of scripts/test-drivers"]
fn what_the_gpu_reads_is_in_its_own_memory_and_what_the_host_reads_is_cached() {
    for (lab, name) in gpus() {
        let explained = lab.ok("explain parallax --model cube --json").json();
        let mut kinds = std::collections::BTreeSet::new();
        for found in explained["memory"].as_array().unwrap() {
            let (kind, memory) = (found["kind"].as_str().unwrap(), found["memory"].as_str().unwrap());
            let is_right = if kind == "readback" { memory.contains("HOST_CACHED") } else { memory == "DEVICE_LOCAL" };
            assert!(is_right && found["dedicated"] == (kind == "target"), "{name}: {found}");
            kinds.insert(kind);
        }
        assert_eq!(Vec::from_iter(kinds), ["geometry", "readback", "target", "texture", "uniforms"]);
    }
}

#[test]
#[ignore = "needs the Debian 13 root of scripts/test-drivers"]
fn their_compilers_take_instrumented_shaders_and_tell_their_registers() {
    for (lab, name) in gpus() {
        lab.copy_fixtures("inputs/shaders");
        let others = "-e fixed.frag -e core.fs -e both.hlsl -e toy.glsl -e phong:alpha=0.5";
        let profile = lab
            .ok(&format!(
                "profile --counts-only cube -e flat -e parallax:method=occlusion {others} --size 16x16 --json"
            ))
            .json();
        let key = if name == "NVK" { "Number of GPRs" } else { "VGPRs" };
        let [flat, parallax] =
            [0, 1].map(|case| profile["cases"][case]["stages"][1]["compiler"]["statistics"][key].as_u64().unwrap());
        assert!(parallax > flat, "{name}: {parallax} and {flat}");
        // No timestamp is valid here, and yet the result is written.
        let results = lab
            .run("bench cube -e parallax:method=occlusion --size 16x16 --export-json -")
            .ends(1, &["no time was measured"])
            .json();
        assert_eq!(results["cases"][0]["compiler"][1]["statistics"][key], parallax);
    }
}

#[test]
#[ignore = "needs the Debian 13 root of scripts/test-drivers"]
fn compute_and_feedback_are_clean() {
    for (lab, _) in gpus() {
        crate::feedback::write_counter(&lab);
        for (name, text) in [crate::compute::DOUBLERS[0], ("h.comp", crate::compute::HISTOGRAM)] {
            lab.write(name, text);
        }
        let all = "-e toy.json -e a.comp -e h.comp --size 16x16 --frames 3";
        lab.ok(&format!("render {all} -o {{effect}}.png"));
        lab.ok(&format!("profile --counts-only {all}"));
    }
}
