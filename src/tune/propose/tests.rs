use proptest::prelude::*;

use super::*;
use crate::profile::results::{Line, StageProfile};
use crate::reach::incomplete::SourceLine;
use crate::tune::edit::apply;

/// The text after the mildest step of each proposal, where every line has the same work.
fn edited(text: &str) -> Vec<String> {
    let line = |line| Line { file: "f".to_owned(), line, effort: 1, ..Line::default() };
    let stage =
        StageProfile { lines: (1..=text.lines().count() as u32).map(line).collect(), ..StageProfile::default() };
    let texts = Texts::from([("f".to_owned(), text.to_owned())]);
    let found = proposals(
        &Variant::parse("flat").unwrap(),
        &texts,
        &CaseProfile { stages: vec![stage], ..CaseProfile::default() },
        &Masks {
            compiled: (1..99).map(|line| SourceLine { file: "f".to_owned(), line }).collect(),
            ..Masks::default()
        },
        &Entries::default(),
    );
    let mildest = |proposal: &Proposal| match &proposal.choices {
        Choices::Steps(steps) => steps[0].clone(),
        Choices::Mean { place, ty } => constant(place, ty, 0.5),
    };
    found.iter().map(|proposal| apply(&texts, &[&mildest(proposal)]).remove("f").unwrap()).collect()
}

#[test]
fn each_kind_of_edit_is_offered_in_the_style_of_the_source() {
    let text = "#define STEPS 100 // at most
const float EPS = 1e-4;
float fbm(vec2 p, int octaves) { float s = 0.;
  for (int i = 0; i < octaves; i++) s += sin(p.x);
  return s; }
void main() {
  for (int i = 0; i < STEPS; i++) { if (d < EPS || t > 40.) break;
    t += .5 * d; }
  for (int j = 0; j < 20; j++) c += f(j) / 20.0;
  c += glow(p); // faint
  vec3 k = a * b + fbm(p, 5) - e;
}";
    let all = edited(text);
    for expected in [
        "#define STEPS 80 // at most",
        "EPS = 2e-4;",
        "t > 30.)",
        "t += .625 * d",
        "j < 16; j++) c += f(j) / 16.0;",
        "j < 20; j++) {} // c += f(j)",
        "fbm(p, 4)",
        "  // c += glow(p); // faint",
        "k = a * b - e;",
        "k = fbm(p, 5) - e;",
        "k = a * b + 0.5 - e;",
        "k = vec3(0.5);",
    ] {
        assert!(all.iter().any(|text| text.contains(expected)), "{expected}");
    }
    assert!(all.iter().all(|new| new.lines().count() == text.lines().count()));
}

#[test]
fn no_code_is_taken_from_a_loop_that_no_counter_ends() {
    let text =
        "float g(float x) {\n x += sin(x) + 2.;\n return x; }\nvoid main() {\n while (t < 1.) {\n t += g(t);\n }\n}";
    assert_eq!(edited(text), [""; 0]);
}

proptest! {
    #![proptest_config(crate::testing::seeded(512))]

    #[test]
    fn any_text_is_read_without_a_panic(body in r"(for|if|else|do|while|case|float x|f|i|1\.|64|\+\+|\+=|[(){};,<=+:\[\]\n-]| ){0,40}") {
        edited(&format!("void f(int i) {{ {body} }}"));
        edited(&format!("void f(int i) {{ {body}"));
    }
}
