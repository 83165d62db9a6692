//! Each rule on small texts: what it writes, and where it must offer nothing.

use proptest::prelude::*;

use super::constants::{self, Uniform};
use super::source::{Candidate, Source};
use super::{early_exit, zero_weight};
use crate::tune::edit::{Edit, Texts, apply};
use crate::tune::outline::Outline;

const HELPERS: &str = "uniform sampler2D map; float total;
#define SUM a + b
#define BUMP(x) count(x)
#define FETCH texture
float slow(float x) { return sin(x); }
float count(float x) { total += 1.0; return x; }
float fetch(vec2 p) { return texture(map, p).x; }
float split(float x, out float rest) { rest = x; return x; }
float cut(float x) { if (x < 0.0) discard; return x; }
";

fn edited(rule: fn(&Source) -> Vec<Candidate>, text: &str) -> Vec<String> {
    let (outlines, texts) = ([Outline::new("f", text)], Texts::from([("f".to_owned(), text.to_owned())]));
    rule(&Source::new(&outlines)).iter().map(|found| apply(&texts, &[&found.edit]).remove("f").unwrap()).collect()
}

/// The bodies that the rule makes of this one, each on one line.
fn bodies(rule: fn(&Source) -> Vec<Candidate>, body: &str) -> Vec<String> {
    let head = format!("{HELPERS}void shade(float w, float x, vec3 tint, inout float s) {{ ");
    let inner = |text: &String| Some(text.strip_prefix(&head)?.strip_suffix(" }")?.to_owned());
    edited(rule, &format!("{head}{body} }}")).iter().filter_map(inner).collect()
}

#[track_caller]
fn assert_offers(rule: fn(&Source) -> Vec<Candidate>, cases: &[[&str; 2]]) {
    for [body, expected] in cases {
        let all = bodies(rule, body);
        assert!(all.iter().any(|own| own == expected), "{body}\ngave {all:#?}");
    }
}

#[test]
fn a_statement_that_is_idle_at_zero_goes_under_a_branch_with_what_only_it_needs() {
    assert_offers(
        zero_weight::candidates,
        &[
            ["s += w * slow(x);", "if (w != 0.0) s += w * slow(x);"],
            ["s = s - slow(x) * max(w, 0.0) / x;", "if (w > 0.0) s = s - slow(x) * max(w, 0.0) / x;"],
            ["s += slow(w) * sin(x);", "float slowValue = slow(w); if (slowValue != 0.0) s += slowValue * sin(x);"],
            ["s *= slow(x);", "if (s != 0.0) s *= slow(x);"],
            ["s = mix(s, slow(x), w);", "if (w != 0.0) s = mix(s, slow(x), w);"],
            ["s += (1.0 - step(w, x)) * slow(x);", "if (step(w, x) < 1.0) s += (1.0 - step(w, x)) * slow(x);"],
            [
                "float a = slow(x); a *= a; float k = max(w, 0.0); s += a * k; x += k * a;",
                "float k = max(w, 0.0); if (k > 0.0) { float a = slow(x); a *= a; s += a * k; x += k * a; }",
            ],
            [
                "vec3 lit = tint * w; tint += lit * slow(x);",
                "if (w != 0.0) { vec3 lit = tint * w; tint += lit * slow(x); }",
            ],
            [
                "float a = fetch(tint.xy); float b = slow(a); s += w * b;",
                "float a = fetch(tint.xy); if (w != 0.0) { float b = slow(a); s += w * b; }",
            ],
        ],
    );
}

#[test]
fn a_weighted_value_starts_as_zero_and_gets_its_work_under_a_branch() {
    assert_offers(
        zero_weight::candidates,
        &[
            [
                "float a = slow(x); float b = slow(s); x = mix(a, b, w);",
                "float a = 0.0; if (w != 1.0) a = slow(x); float b = slow(s); x = mix(a, b, w);",
            ],
            [
                "x = 1.0 + w * slow(x);",
                "float slowValue = 0.0; if (w != 0.0) slowValue = slow(x); x = 1.0 + w * slowValue;",
            ],
            [
                "vec3 a = tint * slow(x); float k = step(w, x); a *= k; tint = a;",
                "vec3 a = vec3(0.0); float k = step(w, x); if (k > 0.0) a = tint * slow(x); a *= k; tint = a;",
            ],
        ],
    );
}

#[test]
fn nothing_is_skipped_that_has_an_effect_or_needs_its_neighbours() {
    for body in [
        "s += w * count(x);",
        "s += w * BUMP(x);",
        "s += w * split(x, s);",
        "s += w * cut(x);",
        "s += w * x++;",
        "s += w * (x = 2.0);",
        "s += w * unknown(x);",
        "s += w * atomicAdd(total, 1);",
        "s += w * fetch(tint.xy);",
        "s += w * FETCH(map, tint.xy).x;",
        "s += w * dFdx(x);",
        "s += w * SUM;",
        "s += w * x + 1.0;",
        "s += x / w;",
        "float a = w * x; float b = a * x; w = 0.0; s += b * slow(x);",
        "s += w > 0.5 ? x * w : 1.0;",
        "x = w * (1.0 / slow(x));",
        "x = w * log(slow(x));",
        "vec3 a = tint * slow(x); a.x *= w; tint = a;",
        "vec3 a = tint * slow(x); tint = a + w * a;",
        "x = w * slow(x) * count(x);",
        "if (x > 0.0) s += w * slow(x); else s = 1.0;",
    ] {
        let wrong: Vec<String> =
            bodies(zero_weight::candidates, body).into_iter().filter(|new| new.contains("if (w ")).collect();
        assert_eq!(wrong, [""; 0], "{body}");
    }
    assert_eq!(bodies(zero_weight::candidates, "tint += tint * 2.0 * vec3(x);"), [""; 0], "no weight is one float");
}

#[test]
fn a_statement_stays_outside_if_anything_else_needs_it_or_changes_what_it_reads() {
    for (before, after) in [
        ("float a = slow(x);", " x = a;"),
        ("float a = slow(x); x = 2.0;", ""),
        ("float a = slow(x); split(1.0, x);", ""),
        ("float a = slow(total); count(x);", ""),
        ("float a = slow(x); barrier();", ""),
        ("float a = slow(x); float x = dFdx(w);", ""),
        ("float a = slow(x); w += a;", ""),
        ("float a = slow(x), b = 1.0; x = b;", ""),
        ("float a = slow(x); if (a > 0.0) return;", ""),
        ("float a = count(x);", ""),
        ("float a = slow(x);", " x = SUM;"),
    ] {
        let all = bodies(zero_weight::candidates, &format!("{before} s += w * a;{after}"));
        let own: Vec<&String> = all.iter().filter(|new| new.contains("if (w != 0.0)")).collect();
        assert_eq!(own, [&format!("{before} if (w != 0.0) s += w * a;{after}")]);
    }
}

#[test]
fn each_language_keeps_its_own_style() {
    let hlsl = "float3 slow(float3 x) { return sin(x); }\nfloat4 main(float3 p : P) : SV_Target\n{\n\tfloat w = saturate(p.x);\n\t// Far.\n\tfloat3 a = slow(p); // dear\n\treturn float4(lerp(p, a, w), 1.0f);\n}";
    let expected = "\t// Far.\n\tfloat3 a = 0.0f;\n\tif (w > 0.0f)\n\t{\n\t\ta = slow(p); // dear\n\t}\n\treturn";
    assert!(
        edited(zero_weight::candidates, hlsl).iter().any(|new| new.contains(expected)),
        "{:#?}",
        edited(zero_weight::candidates, hlsl)
    );
    let wgsl = "fn slow(x: vec3<f32>) -> vec3<f32> { return sin(x); }\nfn f(p: vec3<f32>) -> vec3<f32> {\n  let a = slow(p) * vec3<f32>(2.);\n  let w = max(p.x, 0.);\n  return a * w;\n}";
    let expected = "  var a = vec3<f32>(0.);\n  let w = max(p.x, 0.);\n  if (w > 0.) {\n    a = slow(p) * vec3<f32>(2.);\n  }\n  return a * w;";
    assert!(
        edited(zero_weight::candidates, wgsl).iter().any(|new| new.contains(expected)),
        "{:#?}",
        edited(zero_weight::candidates, wgsl)
    );
}

#[test]
fn a_loop_ends_once_its_weight_is_spent_or_its_count_is_reached() {
    let in_loop = |before: &str, body: &str| format!("{before}for (int i = 0; i < 9; i++) {{ {body} }}");
    for (before, body, test) in [
        ("float t = 0.0; ", "t += x; float d = slow(t); s += w * d; w *= 1.0 - d;", "w == 0.0"),
        ("vec4 sum; ", "float k = (1.0 - sum.a) * slow(x); sum += k * vec4(tint, 1);", "sum.a == 1.0"),
        ("", "if (i < int(w)) { s += slow(s); }", "i >= int(w)"),
    ] {
        assert_offers(
            early_exit::candidates,
            &[[&in_loop(before, body), &in_loop(before, &format!("if ({test}) break; {body}"))]],
        );
    }
    for body in [
        "s += w * slow(x); w *= x; w += 0.1;",
        "s += w * slow(x); w *= x; x += 1.0;",
        "s += w * slow(x); w *= count(x);",
        "w *= x; float w = slow(x); s += w * x;",
        "s += w * fetch(tint.xy); w *= x;",
        "s += w * slow(x); s *= 0.5; w *= x;",
        "s += w * slow(x); w *= x; if (i > 5) return;",
        "if (i < int(w)) { s += x; } else { s -= x; }",
        "if (i < int(w)) { w += x; }",
        "if (i < 3 || x > 0.0) { s += x; }",
        "if (i < i * i) { s += x; }",
    ] {
        assert_eq!(bodies(early_exit::candidates, &in_loop("", body)), [""; 0], "{body}");
    }
    let read_after = in_loop("float t = 0.0; ", "t += x; s += w * slow(t); w *= x;") + " s += t;";
    assert_eq!(bodies(early_exit::candidates, &read_after), [""; 0]);
}

#[test]
fn a_constant_takes_the_place_of_a_uniform_and_of_nothing_else() {
    let fixed = |text: &str, name: &str, numbers: &[f64]| {
        let uniform = Uniform { name: name.to_owned(), numbers: numbers.to_vec() };
        let edit = Edit::Text(constants::splices(&Source::new(&[Outline::new("f", text)]), &uniform)?);
        apply(&Texts::from([("f".to_owned(), text.to_owned())]), &[&edit]).remove("f")
    };
    assert_eq!(
        fixed(
            "uniform int tapCount; // odd\nint f(int tapCount) { return tapCount; }\nint g() { return tapCount; }",
            "tapCount",
            &[5.0]
        )
        .unwrap(),
        "uniform int tapCount; // odd\nconst int TAP_COUNT = 5;\nint f(int tapCount) { return tapCount; }\nint g() { return TAP_COUNT; }"
    );
    assert_eq!(
        fixed("cbuffer C { float2 k; bool on; }\nfloat4 f() { return on ? k.xyxy : 0; }", "k", &[0.1, 2.0]).unwrap(),
        "cbuffer C { float2 k; bool on; }\nstatic const float2 K = float2(0.1, 2.0);\nfloat4 f() { return on ? K.xyxy : 0; }"
    );
    assert_eq!(
        fixed("struct P { n: u32 }\nvar<uniform> p: P;\nfn f() -> u32 { return p.n; }", "n", &[3.0]).unwrap(),
        "struct P { n: u32 }\nvar<uniform> p: P;\nconst N: u32 = 3u;\nfn f() -> u32 { return N; }"
    );
    assert_eq!(
        fixed("uniform A { int n; } a; uniform B { int n; } b; int f() { return a.n + b.n; }", "n", &[1.0]),
        None
    );
}

proptest! {
    #![proptest_config(crate::testing::seeded(2000))]

    /// Macros can make valid code of almost any tokens.
    #[test]
    fn no_text_brings_a_rule_down(picks in prop::collection::vec(any::<prop::sample::Index>(), 0..24)) {
        let pieces: Vec<&str> = "s += |w|x|*|/|-|+|=|;|;|(|)|{|}|,|.|[|]|<|slow(x)|mix(|max(w, 0.0)|1.0|float a = |a|if (w) |else |\
            for (int i = 0; i < 9; i++) {|w *= x;|return |\n#if A\n|// c\n|let |:"
            .split('|')
            .collect();
        let body: String = picks.iter().map(|pick| *pick.get(&pieces)).collect();
        for rule in [zero_weight::candidates, early_exit::candidates] {
            edited(rule, &format!("float slow(float x) {{ return x; }}\nvoid f(float w, float x, float s) {{ {body}; }}"));
        }
    }
}
