//! Changes a genuine webhook. Each value that can then be read as signed must be the genuine one.
#![no_main]

#[path = "../../tests/it/tampering/genuine.rs"]
mod genuine;

use std::sync::LazyLock;

static GENUINE: LazyLock<Vec<genuine::Genuine>> = LazyLock::new(genuine::all);

// The first byte picks the webhook. The rest is a list of edits, separated by 0xff. An edit is a
// target, a position, a number of bytes to remove, and the bytes to insert.
libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((pick, edits)) = input.split_first() else { return };
    let genuine = &GENUINE[usize::from(*pick) % GENUINE.len()];
    let (mut query, mut body) = (genuine.query.clone(), genuine.body.clone());
    for edit in edits.split(|&byte| byte == 0xff) {
        let [target, position, removed, inserted @ ..] = edit else { continue };
        let bytes = if target % 2 == 0 { &mut body } else { &mut query };
        let start = usize::from(*position).min(bytes.len());
        let end = bytes.len().min(start + usize::from(removed % 16));
        bytes.splice(start..end, inserted.iter().copied());
    }
    genuine.check(&query, &body);
});
