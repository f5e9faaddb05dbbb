//! `rugose maps`.

use std::path::{Path, PathBuf};

use glam::UVec2;
use image::{DynamicImage, ImageBuffer, Luma, Rgb};

use super::args::parse;
use super::terminal;
use crate::formats::Ktx;
use crate::ledger::Outputs;
use crate::scene::{Channel, HeightSource, Image, NormalConvention, Texture, Wrap};
use crate::surface::convert::{self, Differences};
use crate::surface::{Grid, HeightMap, cone, distance};
use crate::{Result, output};

#[derive(clap::Subcommand)]
pub enum Job {
    /// Turn a photo into a 16-bit height map: grey, with its contrast stretched to 0..1
    Height {
        #[command(flatten)]
        files: Files,
        /// Make dark high and light deep
        #[arg(long)]
        invert: bool,
    },
    /// Turn heights into a normal map
    Normal(Normals),
    /// Turn heights into a normal map that also holds them
    Hybrid {
        #[command(flatten)]
        normals: Normals,
        /// Where the heights go; with blue, the normals keep two channels
        #[arg(long, value_enum, default_value = "alpha")]
        height_in: Spare,
    },
    /// Flip a normal map's green, between the OpenGL and DirectX conventions
    FlipGreen(Files),
    /// Export a cone map: height in red, the cone's width in green
    #[command(mut_arg("output", with_mip_levels))]
    Cone(Heights),
    /// Export a 3D distance map, its slices stacked from the bottom one down the image
    #[command(mut_arg("output", with_mip_levels))]
    Distance(Heights),
    /// Cast from a low mesh to a high one, for normal, height and occlusion maps
    FromMesh(super::from_mesh::Args),
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Spare {
    Alpha,
    Blue,
}

#[derive(clap::Args)]
pub struct Files {
    /// An image in any usual format
    input: PathBuf,
    /// A .png or .exr file
    #[arg(short, long, value_parser = parse::picture_path)]
    output: PathBuf,
}

#[derive(clap::Args)]
pub struct Heights {
    #[command(flatten)]
    files: Files,
    /// The channel that holds the heights
    #[arg(long, value_enum, default_value = "red")]
    channel: Channel,
    /// The input is a depth map: white is deep
    #[arg(long)]
    depth_map: bool,
}

#[derive(clap::Args)]
pub struct Normals {
    #[command(flatten)]
    heights: Heights,
    /// The rise from black to white, as a fraction of the image's width
    #[arg(long, default_value_t = 0.04, value_parser = parse::positive)]
    depth: f32,
    /// How slopes are found
    #[arg(long, value_enum, default_value = "central")]
    differences: Differences,
    /// Which way green points
    #[arg(long, value_enum, default_value = "gl")]
    normal_convention: NormalConvention,
    /// The image does not tile, so its borders have no neighbours across them
    #[arg(long)]
    clamp: bool,
}

pub fn run(job: &Job) -> Result<()> {
    match job {
        Job::FromMesh(args) => super::from_mesh::run(args),
        Job::Height { files, invert } => {
            let heights = convert::photo_to_height(&files.open()?.upright());
            let level = |h: f32| Luma([sixteen_bits(if *invert { 1.0 - h } else { h })]);
            save(&files.output, heights.size, |index| level(heights.values[index]))
        }
        Job::Normal(normals) => {
            output::write_picture(&normals.heights.files.output, &normals.with_heights()?.into_rgb16().into())
        }
        Job::Hybrid { normals, height_in: Spare::Alpha } => {
            output::write_picture(&normals.heights.files.output, &normals.with_heights()?)
        }
        Job::Hybrid { normals, height_in: Spare::Blue } => {
            let hybrid = normals.with_heights()?.into_rgba16();
            save(&normals.heights.files.output, hybrid.dimensions().into(), |index| {
                Rgb([0, 1, 3].map(|channel| hybrid.as_raw()[4 * index + channel]))
            })
        }
        Job::FlipGreen(files) => {
            // Flipping again undoes it, so the output may be the input.
            let mut pixels = Image::open(&files.input)?.into_pixels();
            convert::flip_green(&mut pixels);
            output::write_picture(&files.output, &pixels)
        }
        Job::Cone(heights) => export_cones(&heights.map()?, &heights.files.output),
        Job::Distance(heights) => export_distances(&heights.map()?, &heights.files.output),
    }
}

/// An engine would make mip levels by averaging, and a search in those can step over a wall. KTX2 can carry safe ones.
fn with_mip_levels(output: clap::Arg) -> clap::Arg {
    output
        .value_parser(parse::picture_or_ktx2_path)
        .help("A .ktx2 file, which has safe mip levels; or a .png or .exr file")
}

fn export_cones(map: &HeightMap, path: &Path) -> Result<()> {
    let with_heights = |(heights, widths): (&Grid, Vec<u16>)| {
        heights.values.iter().zip(widths).map(|(&height, width)| [sixteen_bits(height), width]).collect()
    };
    let levels: Vec<Vec<_>> = map.levels.iter().zip(cone::cached(map)).map(with_heights).collect();
    if output::has_extension(path, "ktx2") {
        output::write(path, &Ktx::pairs(map.size(), &levels).plain_file())?;
    } else {
        save(path, map.size(), |index| Rgb([levels[0][index][0], levels[0][index][1], 0]))?;
    }
    terminal::print(format!("green 1 is a radius of {} texels for each unit of height", cone::widest(&map.levels[0])))
}

fn export_distances(map: &HeightMap, path: &Path) -> Result<()> {
    let size = distance::size(map);
    let levels = distance::cached(map);
    let steps = distance::STEPS_PER_VOXEL;
    let mut summary = format!("{} slices of {}x{}; a step of 1 in 255 is 1/{steps} voxel", size.z, size.x, size.y);
    if output::has_extension(path, "ktx2") {
        output::write(path, &Ktx::volume(size, levels).plain_file())?;
        summary +=
            &format!("; its first mip level goes with level {} of the heights", distance::first_height_level(map));
    } else {
        save(path, UVec2::new(size.x, size.y * size.z), |index| Luma([levels[0][index]]))?;
    }
    terminal::print(summary)
}

impl Files {
    fn open(&self) -> Result<Image> {
        let image = Image::open(&self.input)?;
        Outputs::of([&self.output]).check().map(|()| image)
    }
}

impl Heights {
    /// As the file has them, so that an exported map lines up with it; only floats beyond 0..1 are stretched.
    fn map(&self) -> Result<HeightMap> {
        let texture = Texture::new(self.files.open()?).with_channel(self.channel);
        if self.channel == Channel::Alpha && !texture.image.color().has_alpha() {
            return Err(crate::Error::file(&self.files.input, "has no alpha channel"));
        }
        let map = HeightMap::from_source(&if self.depth_map {
            HeightSource::DepthMap(texture)
        } else {
            HeightSource::Map(texture)
        });
        let restored =
            Grid { size: map.size(), values: map.levels[0].values.iter().map(|h| map.low + h * map.range).collect() };
        let (low, high) = restored.extremes();
        if low < -1e-6 || high > 1.0 + 1e-6 {
            log::info!("heights from {low} to {high} are stretched to 0..1");
            return Ok(map);
        }
        Ok(HeightMap::unstretched(&map.name, restored, map.wrap))
    }
}

impl Normals {
    fn with_heights(&self) -> Result<DynamicImage> {
        let (map, wrap) = (self.heights.map()?, [if self.clamp { Wrap::Clamp } else { Wrap::Repeat }; 2]);
        let mut normals =
            convert::height_to_normals(&map.levels[0], wrap, self.depth * map.size().x as f32, self.differences).into();
        if self.normal_convention == NormalConvention::Dx {
            convert::flip_green(&mut normals);
        }
        Ok(normals)
    }
}

pub fn sixteen_bits(value: f32) -> u16 {
    (value * 65535.0).round() as u16
}

fn save<P: image::Pixel>(path: &Path, size: UVec2, pixel: impl Fn(usize) -> P) -> Result<()>
where
    DynamicImage: From<ImageBuffer<P, Vec<P::Subpixel>>>,
{
    output::write_picture(path, &ImageBuffer::from_fn(size.x, size.y, |x, y| pixel((y * size.x + x) as usize)).into())
}
