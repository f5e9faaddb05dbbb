//! A baked file with some bytes replaced, within its `rugose` extras or the images of its light.

#![no_main]

use rugose_fuzz::load;

const SAMPLES: [&[u8]; 3] = [
    include_bytes!("../../tests/formats/baked-1.glb"),
    include_bytes!("../../tests/formats/baked-2.glb"),
    include_bytes!("../../tests/formats/baked-3.glb"),
];

libfuzzer_sys::fuzz_target!(|input: (u8, Vec<(u8, u16, u8)>)| {
    let (sample, edits) = (SAMPLES[usize::from(input.0) % SAMPLES.len()], input.1);
    let is_key = |&at: &usize| sample[at..].starts_with(b"\"rugose\"") || sample[at..].starts_with(b"\xabKTX");
    let keys: Vec<_> = (0..sample.len()).filter(is_key).collect();
    let mut file = sample.to_vec();
    for (key, offset, byte) in edits {
        let place = keys[usize::from(key) % keys.len()] + usize::from(offset) % 640;
        file[place % sample.len()] = byte;
    }
    load(&[("a.glb", &file)]);
});
