//! A baked file with some bytes of its JSON replaced, from a place within its `rugose` extras.

#![no_main]

use rugose_fuzz::load;

const SAMPLE: &[u8] = include_bytes!("../../tests/formats/baked-1.glb");

libfuzzer_sys::fuzz_target!(|edits: Vec<(u8, u8, u8)>| {
    let keys: Vec<_> = (0..SAMPLE.len()).filter(|&at| SAMPLE[at..].starts_with(b"\"rugose\"")).collect();
    let mut file = SAMPLE.to_vec();
    for (key, offset, byte) in edits {
        file[keys[usize::from(key) % keys.len()] + usize::from(offset)] = byte;
    }
    load(&[("a.glb", &file)]);
});
