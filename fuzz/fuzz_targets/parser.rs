//! Fuzzes the parser that `NORMLAB_PARSER` names. `scripts/fuzz` runs it for each.

#![no_main]

use std::sync::LazyLock;

static PARSER: LazyLock<String> = LazyLock::new(|| std::env::var("NORMLAB_PARSER").expect("run scripts/fuzz"));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    normlab::fuzzing::parse(&PARSER, bytes);
});
