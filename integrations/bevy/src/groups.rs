//! Light groups.

use std::collections::HashMap;

use bevy::pbr::Lightmap;
use bevy::prelude::*;

use crate::{BakedLight, Level, Lightmaps};

/// Factors on the light groups, by name: on their baked light, their lights and their emitters. One that is not here has 1.
#[derive(Resource, Default, Deref, DerefMut)]
pub struct LightGroups(pub HashMap<String, Vec3>);

impl LightGroups {
    fn factor(&self, name: &str) -> Vec3 {
        self.get(name).copied().unwrap_or(Vec3::ONE)
    }

    pub(crate) fn factors(&self, light: &BakedLight) -> Vec<Vec3> {
        light.groups.iter().map(|name| self.factor(name)).collect()
    }

    fn tint(&self, name: &str, color: LinearRgba) -> LinearRgba {
        LinearRgba::from_vec3(color.to_vec3() * self.factor(name))
    }
}

/// On a light: its group, and its colour in the file.
#[derive(Component, Reflect)]
#[reflect(Component)]
pub struct Lamp {
    pub group: String,
    pub color: LinearRgba,
}

/// On a mesh whose material is in a group: that material, the group, and the emission in the file.
#[derive(Component, Reflect)]
#[reflect(Component)]
pub struct Emitter {
    pub material: Handle<StandardMaterial>,
    pub group: String,
    pub emission: LinearRgba,
}

type AnyLight<'a> = AnyOf<(&'a mut DirectionalLight, &'a mut PointLight, &'a mut SpotLight)>;

#[expect(clippy::too_many_arguments, reason = "they are the system's queries")]
pub fn mix(
    groups: Res<LightGroups>,
    levels: Query<Ref<Level>>,
    lights: Res<Assets<BakedLight>>,
    emitters: Query<&Emitter>,
    mut lamps: Query<(&Lamp, AnyLight)>,
    mut lightmaps: Query<&mut Lightmap>,
    mut images: ResMut<Assets<Image>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    let stale = levels.iter().filter(|level| groups.is_changed() || (level.is_added() && !groups.is_empty()));
    for light in stale.filter_map(|level| lights.get(&level.0)) {
        if let Lightmaps::Mixed(pages, handles) = &light.lightmaps {
            for (handle, image) in handles.iter().zip(pages.mix(&groups.factors(light))) {
                _ = images.insert(handle, image);
            }
            // Bevy binds a lightmap's image when the component changes.
            lightmaps.iter_mut().for_each(|mut lightmap| lightmap.set_changed());
        }
        for Emitter { material, group, emission } in &emitters {
            if let Some(mut material) = materials.get_mut(material) {
                material.emissive = groups.tint(group, *emission);
            }
        }
        for (Lamp { group, color }, (directional, point, spot)) in &mut lamps {
            let color = groups.tint(group, *color).into();
            directional.into_iter().for_each(|mut light| light.color = color);
            point.into_iter().for_each(|mut light| light.color = color);
            spot.into_iter().for_each(|mut light| light.color = color);
        }
    }
}
