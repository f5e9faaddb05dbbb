//! Reads a scene file's `[[materials.NAME.layers]]` tables.

use glam::{Affine2, Vec2};
use toml::Spanned;

use super::super::folder::{self, FolderMaterial};
use super::super::text::quoted;
use super::overrides::{MapPlacement, Override};
use super::schema::MaterialTable;
use super::source::{Images, Source};
use crate::Result;
use crate::scene::{Channel, Layer, LayerWeight, Material, Mesh, Sampling, Scene, Wrap};
use crate::surface::{TextureSpace, Triplanar};

/// Refuses the keys that only a layer can have, in the table of the material that has this `name`.
pub(super) fn check_is_no_layer(source: &Source, name: &Spanned<String>, table: &MaterialTable) -> Result<()> {
    let keys = [
        ("mask", table.mask.is_some()),
        ("mask_channel", table.mask_channel.is_some()),
        ("vertex_channel", table.vertex_channel.is_some()),
        ("slope", table.slope.is_some()),
        ("weight", table.weight.is_some()),
        ("softness", table.softness.is_some()),
    ];
    match keys.into_iter().find(|(_, is_given)| *is_given) {
        Some((key, _)) => {
            Err(source.error(name, format!("`{key}` belongs to a layer, under `[[materials.NAME.layers]]`")))
        }
        None => Ok(()),
    }
}

/// What is wrong with a layer's table, whichever material it is put on.
fn fault_of(table: &MaterialTable) -> Option<String> {
    let of_whole_material = [
        ("technique", table.technique.is_some()),
        ("double_sided", table.double_sided.is_some()),
        ("crevices", table.crevices.is_some()),
        ("emission", table.emission.is_some()),
        ("emission_map", table.emission_map.is_some()),
        ("group", table.group.is_some()),
        ("layers", table.layers.is_some()),
    ];
    if let Some((key, _)) = of_whole_material.into_iter().find(|(_, is_given)| *is_given) {
        return Some(format!("`{key}` belongs to the material, and not to one of its layers"));
    }
    let weights = [table.mask.is_some(), table.vertex_channel.is_some(), table.slope.is_some(), table.weight.is_some()];
    if weights.into_iter().filter(|is_given| *is_given).count() > 1 {
        return Some("give a layer only one of `mask`, `vertex_channel`, `slope` and `weight`".into());
    }
    (table.mask_channel.is_some() && table.mask.is_none()).then(|| "`mask_channel` needs a `mask`".into())
}

/// The layers under one `[materials.NAME]`, which may stand for several materials.
pub(super) struct LayerReader<'a> {
    source: &'a Source<'a>,
    images: &'a Images<'a>,
    /// Each with the maps of its `folder`.
    tables: Vec<(&'a Spanned<MaterialTable>, Option<FolderMaterial>)>,
}

/// The material that layers are put on.
struct Ground<'a> {
    scene: &'a Scene,
    index: usize,
    /// What its meshes' texture coordinates have been multiplied by, for the sake of its own maps.
    uv_factor: Vec2,
}

impl Ground<'_> {
    fn material(&self) -> &Material {
        &self.scene.materials[self.index]
    }

    fn meshes(&self) -> impl Iterator<Item = &Mesh> {
        self.scene.meshes.iter().filter(|mesh| mesh.material == self.index)
    }

    /// Lays a map so that it repeats this often over the meshes' texture coordinates, as their file has them.
    fn placement(&self, repeat: Vec2) -> MapPlacement {
        let uv_set = TextureSpace::own(self.material()).set;
        MapPlacement { uv_set, transform: Affine2::from_scale(repeat / self.uv_factor), ..MapPlacement::default() }
    }

    /// A mask that covers its meshes just once must not bleed from one edge into the other.
    fn mask_placement(&self) -> MapPlacement {
        let placement = self.placement(Vec2::ONE);
        let mut uvs = self.meshes().filter_map(|mesh| mesh.uv_sets.get(placement.uv_set)).flatten();
        let is_within = uvs.all(|&uv| (uv / self.uv_factor - 0.5).abs().max_element() <= 0.501);
        let wrap = if is_within { Wrap::Clamp } else { Wrap::Repeat };
        MapPlacement { sampling: Sampling { wrap: [wrap; 2], nearest: false }, ..placement }
    }
}

impl<'a> LayerReader<'a> {
    pub fn new(
        source: &'a Source<'a>,
        images: &'a Images<'a>,
        tables: &'a [Spanned<MaterialTable>],
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        if let Some(surplus) = tables.get(Layer::MOST) {
            return Err(source.error(surplus, format!("a material can have at most {} layers", Layer::MOST)));
        }
        let mut with_folders = Vec::new();
        for table in tables {
            if let Some(cause) = fault_of(table.get_ref()) {
                return Err(source.error(table, cause));
            }
            let read_folder = |key| source.open(key, |path| folder::material_from_folder(path, notes));
            with_folders.push((table, table.get_ref().folder.as_ref().map(read_folder).transpose()?));
        }
        Ok(Self { source, images, tables: with_folders })
    }

    /// Makes them the layers of the material with this `index`. `uv_factor` is that of a [`Ground`].
    pub fn add_to(&self, scene: &mut Scene, index: usize, uv_factor: Vec2) -> Result<()> {
        let ground = Ground { scene, index, uv_factor };
        let mut layers = Vec::new();
        for (number, (table, from_folder)) in (1..).zip(&self.tables) {
            let name = format!("{}, layer {number}", ground.material().name);
            let material = Material { name, ..self.material(&ground, table, from_folder.clone())? };
            let usual = Layer::new(material, self.weight(&ground, table)?);
            layers.push(Layer { softness: table.get_ref().softness.map_or(usual.softness, |given| given.0), ..usual });
        }
        let material = &mut scene.materials[index];
        material.layers = layers;
        match material.fault_of_layers() {
            Some(cause) => Err(self.source.error(self.tables[0].0, format!("{}: {cause}", quoted(&material.name)))),
            None => Ok(()),
        }
    }

    fn material(
        &self,
        ground: &Ground,
        table: &Spanned<MaterialTable>,
        from_folder: Option<FolderMaterial>,
    ) -> Result<Material> {
        let keys = table.get_ref();
        let mut repeat = keys.repeat.map_or(Vec2::ONE, |repeat| repeat.0);
        // The width of the material's projected maps, before its own `repeat` made them smaller.
        let projected = Triplanar::width(ground.scene, ground.index).map(|width| width * ground.uv_factor.x);
        if let Some(own_width) = keys.triplanar_width {
            let lack = || {
                self.source
                    .error(table, "a layer is projected only if its material is; give that a `triplanar_width` too")
            };
            repeat *= projected.ok_or_else(lack)? / own_width.0;
        }
        let placement = match projected {
            // A projection keeps texels square by itself, so it needs one factor for both axes.
            Some(_) => ground.placement(repeat.x / ground.uv_factor.x * ground.uv_factor),
            None => ground.placement(repeat * from_folder.as_ref().map_or(Vec2::ONE, FolderMaterial::aspect_factor)),
        };
        let mut material = from_folder.map_or(Material::default(), |found| {
            let width = projected.map(|width| width / repeat.x);
            found.laid(&ground.scene.meshes, ground.index, width, placement.uv_set, placement.transform)
        });
        material.hide_repeats = ground.material().hide_repeats;
        Override { source: self.source, table: keys, images: self.images, placement }.apply(&mut material)?;
        Ok(material)
    }

    fn weight(&self, ground: &Ground, table: &Spanned<MaterialTable>) -> Result<LayerWeight> {
        let keys = table.get_ref();
        let name = quoted(&ground.material().name);
        if let Some(mask) = &keys.mask {
            let placement = ground.mask_placement();
            if ground.meshes().all(|mesh| mesh.uv_sets.get(placement.uv_set).is_none_or(Vec::is_empty)) {
                return Err(self.source.error(mask, format!("a mask needs texture coordinates, and {name} has none")));
            }
            let texture = placement.texture(self.images[mask.get_ref().as_str()].clone());
            let channel = keys.mask_channel.as_ref().map_or(Channel::Red, |channel| *channel.get_ref());
            if channel == Channel::Alpha && !texture.image.color().has_alpha() {
                return Err(self.source.error(mask, format!("{} has no alpha channel", quoted(mask.get_ref()))));
            }
            return Ok(LayerWeight::Mask(texture.with_channel(channel)));
        }
        if let Some(channel) = &keys.vertex_channel {
            if ground.meshes().all(|mesh| mesh.colors.is_empty()) {
                return Err(self.source.error(channel, format!("no mesh of {name} has vertex colours")));
            }
            return Ok(LayerWeight::VertexChannel(*channel.get_ref()));
        }
        Ok(match keys.slope.map(|slope| slope.0) {
            Some([from, to]) => LayerWeight::Slope { from, to },
            None => LayerWeight::Even(keys.weight.map_or(0.5, |weight| weight.0)),
        })
    }
}
