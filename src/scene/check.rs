//! Checks of what a program may have put in a scene's public fields.

use glam::{Vec2, Vec3};

use super::{Alpha, Camera, Deformation, Layer, LayerWeight, Light, LightKind, Material, Mesh, Pose, Scene};
use crate::{Error, Result, limits};

impl Scene {
    pub(crate) fn check(&self) -> Result<()> {
        match self.meshes.iter().map(|mesh| mesh.triangles.len()).sum() {
            0 => return Err(Error::Invalid("the scene has no triangles".into())),
            count if count > limits::TRIANGLES => {
                return Err(Error::Invalid(format!(
                    "the scene has {count} triangles; the limit is {}",
                    limits::TRIANGLES
                )));
            }
            _ if !is_light(self.sky) => return Err(Error::Invalid("the sky must be finite and not negative".into())),
            _ if self
                .environment
                .as_ref()
                .is_some_and(|sky| !(sky.rotation.is_finite() && (0.0..=1e12).contains(&sky.intensity))) =>
            {
                return Err(Error::Invalid(
                    "the environment's rotation must be finite, and its intensity from 0 to 1e12".into(),
                ));
            }
            _ if !(-64.0..=64.0).contains(&self.exposure) => {
                return Err(Error::Invalid("the scene's exposure must be from -64 to 64".into()));
            }
            _ if self.source_groups().len() > limits::LIGHT_GROUPS => {
                return Err(Error::Invalid(format!("the scene has more than {} light groups", limits::LIGHT_GROUPS)));
            }
            _ => {}
        }
        self.meshes.iter().try_for_each(|mesh| report("mesh", &mesh.name, mesh.fault(self.materials.len())))?;
        self.materials.iter().try_for_each(|material| report("material", &material.name, material.fault()))?;
        self.lights.iter().try_for_each(Light::check)?;
        self.check_bones()
    }

    /// A program may have taken a mesh or a light from another scene, whose bones this one lacks.
    fn check_bones(&self) -> Result<()> {
        let Pose { bones, weights } = &self.rig.rest;
        let is_known = |bone: Option<usize>| bone.is_none_or(|bone| bone < bones.len());
        let fits = |mesh: &&Mesh| {
            let deforms_here = |deformation: &Deformation| {
                deformation.weights().end <= weights.len()
                    && deformation.joints.iter().all(|joint| is_known(joint.bone))
            };
            mesh.instances.iter().all(|instance| is_known(instance.mount.bone))
                && mesh.deformation.as_ref().is_none_or(deforms_here)
        };
        let mesh = self.meshes.iter().find(|mesh| !fits(mesh)).map(|mesh| &mesh.name);
        let light = self.lights.iter().find(|light| !is_known(light.bone)).map(|light| &light.name);
        match mesh.or(light) {
            Some(name) => {
                Err(Error::Invalid(format!("\"{name}\" moves with another scene; add it with `Scene::insert`")))
            }
            None => Ok(()),
        }
    }

    /// The same, for what reads the lightmap too. A bake does not, and is the cure.
    pub(crate) fn check_with_lightmap(&self) -> Result<()> {
        self.check()?;
        let is_unlit = |mesh: &&Mesh| mesh.baking.has_lightmap() && mesh.lightmap_uvs.len() < mesh.positions.len();
        match self.lightmap.as_ref().and_then(|_| self.meshes.iter().find(is_unlit)) {
            Some(Mesh { name, .. }) => Err(Error::Invalid(format!(
                "mesh \"{name}\": it is newer than the scene's lightmap; bake again, or drop that"
            ))),
            None => Ok(()),
        }
    }
}

fn report(kind: &str, name: &str, fault: Option<&str>) -> Result<()> {
    match fault {
        Some(fault) => Err(Error::Invalid(format!("{kind} \"{name}\": {fault}"))),
        None => Ok(()),
    }
}

fn is_light(value: Vec3) -> bool {
    value.is_finite() && value.min_element() >= 0.0
}

fn first_fault(checks: &[(bool, &'static str)]) -> Option<&'static str> {
    checks.iter().find(|(holds, _)| !holds).map(|(_, fault)| *fault)
}

impl Mesh {
    fn fault(&self, materials: usize) -> Option<&'static str> {
        let count = self.positions.len();
        let mut optional =
            self.uv_sets.iter().map(Vec::len).chain([self.tangents.len(), self.colors.len(), self.lightmap_uvs.len()]);
        first_fault(&[
            (self.material < materials, "its material is not in the scene"),
            (self.normals.len() == count, "it needs one normal for each position"),
            (
                optional.all(|length| length == 0 || length == count),
                "an attribute has neither no values nor one for each position",
            ),
            (
                self.triangles.iter().flatten().all(|&vertex| (vertex as usize) < count),
                "a triangle's index is out of range",
            ),
            (
                self.positions.iter().all(|p| p.abs().cmple(Vec3::splat(limits::COORDINATE)).all()),
                "a position is not a number within 1e9 of the origin",
            ),
            (
                self.normals.iter().all(|normal| (normal.length_squared() - 1.0).abs() < 0.1),
                "a normal is not of unit length",
            ),
            (
                self.deformation.as_ref().is_none_or(|deformation| deformation.shape.positions.len() == count),
                "it no longer has the vertices of its skin or morph targets",
            ),
            (self.uv_sets.iter().flatten().all(|uv| uv.is_finite()), "a texture coordinate is not finite"),
        ])
    }
}

impl Material {
    /// Only a material that lets no light through can.
    pub(crate) fn can_have_layers(&self) -> bool {
        self.alpha == Alpha::Opaque && self.transmission == 0.0
    }

    fn fault(&self) -> Option<&'static str> {
        self.stack().find_map(Self::own_fault).or_else(|| self.fault_of_layers())
    }

    pub(crate) fn fault_of_layers(&self) -> Option<&'static str> {
        if self.layers.is_empty() {
            return None;
        }
        let is_usable = |layer: &Layer| match layer.weight {
            LayerWeight::Even(weight) => (0.0..=1.0).contains(&weight),
            LayerWeight::Slope { from, to } => (0.01..=360.0).contains(&(to - from).abs()),
            LayerWeight::Mask(_) | LayerWeight::VertexChannel(_) => true,
        };
        let masks: Vec<_> = self.layers.iter().filter_map(Layer::mask).collect();
        let has_pattern = self.height.as_ref().is_some_and(|height| height.texture().is_none());
        let first_set = self.textures().next().filter(|_| !has_pattern).map_or(0, |first| first.uv_set);
        let mut of_layers = self.textures().skip(self.own_textures().count());
        first_fault(&[
            (self.layers.len() <= Layer::MOST, "it has more than four layers"),
            (self.layers.iter().all(|layer| layer.material.layers.is_empty()), "a layer has layers of its own"),
            (self.can_have_layers(), "only an opaque material can have layers"),
            (self.layers.iter().all(|layer| (0.0..=1.0).contains(&layer.softness)), "a softness is not from 0 to 1"),
            (self.layers.iter().all(is_usable), "a layer's weight is not from 0 to 1, or its two slopes are the same"),
            (masks.iter().all(|mask| mask.transform == masks[0].transform), "its masks have different transforms"),
            (of_layers.all(|map| map.uv_set == first_set), "a layer's map is on another set of texture coordinates"),
        ])
    }

    fn own_fault(&self) -> Option<&'static str> {
        let (scale, mid) = self.height.as_ref().map_or((0.0, 0.0), |height| (height.scale.unwrap_or(0.0), height.mid));
        first_fault(&[
            (self.base_color.is_finite() && self.emission.is_finite(), "a colour is not finite"),
            ((0.0..=1.0).contains(&self.transmission), "its transmission is not from 0 to 1"),
            ((1.0..=1e3).contains(&self.ior), "its index of refraction is not from 1 to 1000"),
            (
                self.volume.is_none_or(|volume| {
                    let is_sized = volume.thickness >= 0.0 && volume.attenuation_distance > 0.0;
                    is_sized && volume.thickness.is_finite() && volume.absorption().is_finite()
                }),
                "its volume needs a thickness, a colour and an attenuation distance above 0",
            ),
            (scale.is_finite() && mid.is_finite(), "its height scale or mid level is not finite"),
            (
                self.triplanar_width.is_none_or(|width| (1e-12..=1e12).contains(&width)),
                "its triplanar width is not from 1e-12 to 1e12",
            ),
            (scale >= 0.0, "its height scale is negative; to make white deep, give the map as a depth map"),
        ])
    }
}

impl Light {
    pub(crate) fn check(&self) -> Result<()> {
        report("light", &self.name, self.fault())
    }

    fn fault(&self) -> Option<&'static str> {
        let is_placed = self.position().is_none_or(Vec3::is_finite) && self.forward().is_normalized();
        let is_bulb = matches!(self.kind, LightKind::Point { .. } | LightKind::Spot { .. });
        let is_sized = |size: Vec2| size.to_array().iter().all(|side| (1e-9..=limits::COORDINATE).contains(side));
        first_fault(&[
            (is_light(self.color * self.intensity), "its colour and intensity must be finite and not negative"),
            (is_placed, "its position or direction is not usable"),
            (self.size().is_none_or(is_sized), "its width and height must be from 1e-9 to 1e9"),
            (self.profile.is_none() || is_bulb, "only a point or spot light can have a profile"),
            (self.decay.is_none() || is_bulb, "only a point or spot light can have a decay"),
            (self.decay.is_none_or(|decay| (0.0..=10.0).contains(&decay)), "its decay must be from 0 to 10"),
            (
                is_light(Vec3::splat(self.radius)) && self.range.is_none_or(|range| range > 0.0),
                "its radius or range is not usable",
            ),
        ])
    }
}

impl Camera {
    pub(crate) fn check(&self) -> Result<()> {
        let fault = first_fault(&[
            (
                self.eye.is_finite() && self.target.is_finite() && self.up.is_finite(),
                "the camera's vectors must be finite",
            ),
            (self.eye != self.target, "the camera's eye and target are the same point"),
            (self.fov > 0.0 && self.fov < 180.0, "the field of view must be between 0 and 180 degrees"),
        ]);
        fault.map_or(Ok(()), |fault| Err(Error::Invalid(fault.into())))
    }
}
