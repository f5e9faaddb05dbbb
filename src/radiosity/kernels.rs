//! Every kernel, in the variants that need the most of a device.

use crate::gpu::{Kernel, kernel};
use crate::visibility::MOST_DEPTH;

/// Any number of nodes above the instances gives much the same code.
const TOP_NODES: u32 = 1024;

/// Each with what sets it apart, and its constants.
pub fn heaviest() -> Vec<(Kernel, &'static str, Vec<u32>)> {
    let variants = |kernel: Kernel| {
        let constants: &[(_, &[u32])] = match kernel.with_buffers.path.rsplit('/').next() {
            Some("project.comp" | "portals.comp") => &[
                ("", &[MOST_DEPTH, 0, 0, 0]),
                (", glass", &[MOST_DEPTH, 0, 1, 1]),
                (", instances", &[MOST_DEPTH, TOP_NODES, 0, 0]),
            ],
            Some("shadow.comp") => &[
                (", glass", &[MOST_DEPTH, 0, 1, 1, 0]),
                (", glass, emitter", &[MOST_DEPTH, 0, 1, 1, 1]),
                (", instances", &[MOST_DEPTH, TOP_NODES, 0, 0, 0]),
                (", image", &[MOST_DEPTH, 0, 0, 0, 0, 1]),
            ],
            Some("reflect.comp") => &[(", glass", &[MOST_DEPTH, 0, 1, 1, 16])],
            Some("sight.comp" | "search.comp") => &[("", &[MOST_DEPTH])],
            Some("reduce.comp" | "pack.comp" | "gather.comp" | "final_gather.comp") => &[(", glass", &[1, 1])],
            _ => &[("", &[])],
        };
        Vec::from_iter(constants.iter().map(|&(name, constants)| (kernel, name, constants.to_vec())))
    };
    // build.rs lists them, so that none is left out.
    include!(concat!(env!("OUT_DIR"), "/kernels.rs")).into_iter().flat_map(variants).collect()
}
