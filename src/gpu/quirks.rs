//! Everything that is done for one driver alone, with its reason.
//!
//! Three faults have no switch. Where lanes leave a `do`-`while` loop at different times, lavapipe 22 may go on computing a
//! value that is used after it, unless that is assigned in a branch that reads memory. So kernels use `for` and `while`.
//! And it crashed on a branch that depends only on a pipeline's fourth uniform buffer, so the forward pass has three.
//! It also crashes if a query begins after a descriptor set was bound, and before any pipeline was. So a pass that draws
//! nothing binds nothing.

use ash::vk;

#[derive(Clone, Copy, Debug)]
pub struct Quirks {
    /// The most vertices that one draw may tessellate to. Beyond about 65,536, lavapipe draws garbage and reports nothing.
    /// Well before that, a draw that needs clipping takes a time that grows as the square of its vertices.
    pub tessellated_vertices: u32,
    /// Anisotropic filtering where the user has not chosen. Lavapipe's costs up to 25 times as much as trilinear
    /// filtering, and distorts magnified textures.
    pub default_anisotropy: u32,
    /// Whether maps are left plain where the user has not chosen. Lavapipe decodes a block again for each texel that it
    /// fetches, so a frame of a scanned material takes 11 times as long. SwiftShader decodes a whole image as it is
    /// uploaded and keeps both copies, so encoding only costs time.
    pub prefers_plain_textures: bool,
    /// Lavapipe compiles a shader again each time that a uniform which bounds one of its loops is bound: some
    /// milliseconds for every material in every frame. Shaders then make the bound look like a value of the pixel's.
    pub hides_loop_bounds: bool,
    /// Lavapipe reads a storage buffer lane by lane, up to four times as slowly as a texel buffer, and binds at most
    /// 128 MiB of one. So compute kernels get their tables as texel buffers.
    pub texel_tables: bool,
    /// Whether reflections walk our own trees although the device has ray queries. Lavapipe 25 emulates those, and was
    /// no faster with them. This way its two versions run the same code, and `--quirks none` tests the queries.
    pub prefers_own_trees: bool,
    /// SwiftShader crashes when a shell is shaded for each of four samples.
    pub shades_pixels_only: bool,
    /// SwiftShader compiles the branches that specialization constants turn off. That takes it many times as long, and
    /// the shaders that trace rays grow so large that it fails on them, reports nothing, and crashes in the draw.
    pub needs_plain_constants: bool,
    /// The seconds that a submission of kernels is meant to take. Hardware gets a twentieth of the two after which a
    /// desktop resets it. Nothing resets a software driver, and short submissions only keep its cores waiting.
    pub submission_seconds: f64,
    /// The most texels that the baker works on at once, and the most pixels of hemicubes that it draws at once. Hardware's
    /// leave room for runs of 100,000 invocations, where a scene has that much work. A few cores gain nothing from
    /// that, and a killed bake would lose minutes of their work.
    pub wave_texels: u64,
    pub batch_pixels: u64,
    /// The work that live light may do in a frame, in links. Hardware's is a few hundred MB of reads. A software driver's
    /// takes about as long as a small frame does.
    pub live_links: u64,
}

impl Quirks {
    /// What hardware gets.
    pub const NONE: Self = Self {
        tessellated_vertices: u32::MAX,
        default_anisotropy: 8,
        prefers_plain_textures: false,
        hides_loop_bounds: false,
        texel_tables: false,
        prefers_own_trees: false,
        shades_pixels_only: false,
        needs_plain_constants: false,
        submission_seconds: 0.1,
        wave_texels: 4_000_000,
        batch_pixels: 1 << 26,
        live_links: 16_000_000,
    };

    /// What every driver gets that runs on the CPU.
    const SOFTWARE: Self = Self {
        prefers_plain_textures: true,
        submission_seconds: 2.0,
        wave_texels: 320_000,
        batch_pixels: 1 << 22,
        live_links: 2_000_000,
        ..Self::NONE
    };

    /// Lavapipe compiles a kernel again, for a quarter of a second, when the size of a texel buffer is a power of two
    /// or has a second byte of zero. This pads a size so that neither happens.
    pub fn texel_table_size(bytes: usize) -> usize {
        bytes.next_multiple_of(0x400) + 0x300
    }

    pub fn of(driver: vk::DriverId) -> Self {
        match driver {
            vk::DriverId::MESA_LLVMPIPE => Self {
                tessellated_vertices: 1 << 11,
                default_anisotropy: 1,
                hides_loop_bounds: true,
                texel_tables: true,
                prefers_own_trees: true,
                ..Self::SOFTWARE
            },
            vk::DriverId::GOOGLE_SWIFTSHADER => {
                Self { shades_pixels_only: true, needs_plain_constants: true, ..Self::SOFTWARE }
            }
            _ => Self::NONE,
        }
    }
}
