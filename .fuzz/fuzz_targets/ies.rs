//! Any bytes as a lamp's profile, by themselves and after a sound header.

#![no_main]

use rugose_fuzz::{MODEL, load};

const SCENE: &[u8] = b"version = 1\nmodel = 'a.obj'\n[[lights]]\ntype = 'point'\nposition = [0, 0, 1]\nprofile = 'a.ies'";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let after_header = [b"TILT=NONE\n1 1 1 2 2 ", bytes].concat();
    for profile in [bytes, &after_header] {
        load(&[("a.toml", SCENE), ("a.obj", MODEL), ("a.ies", profile)]);
    }
});
