//! Seeded damage to a sound file of each kind. No parser may panic on it.

use proptest::prelude::*;

use crate::fuzzing::{PARSERS, parse};

fn seed(parser: &str) -> Vec<u8> {
    match parser {
        "effect" => std::fs::read("tests/fixtures/effect-1/effect.toml"),
        "result" => std::fs::read("tests/fixtures/result-1.json"),
        "profile" => std::fs::read("tests/fixtures/profile-1.json"),
        _ => std::fs::read(format!("tests/fixtures/seeds/{parser}")),
    }
    .unwrap()
}

#[test]
fn each_seed_is_sound() {
    PARSERS.iter().for_each(|parser| assert!(parse(parser, &seed(parser)), "{parser}"));
}

proptest! {
    #![proptest_config(crate::testing::seeded(4000))]

    #[test]
    fn damage_is_survived(
        parser in prop::sample::select(&PARSERS[..]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..6usize, "|-1|0|9|nan|1e39|4294967295|[ \n/,\\\\\"\\[{é]"), 1..4),
        kept in prop::option::weighted(0.1, any::<prop::sample::Index>()),
    ) {
        let mut bytes = seed(parser);
        for (place, length, text) in edits {
            let start = place.index(bytes.len());
            bytes.splice(start..(start + length).min(bytes.len()), text.bytes());
        }
        bytes.truncate(kept.map_or(usize::MAX, |kept| kept.index(bytes.len())));
        parse(parser, &bytes);
    }
}
