//! A scene on the device, with handles to what moves in it.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use ash::vk;
use glam::{Affine3A, Vec3};

use super::{Frame, Shot};
use crate::gpu::Device;
use crate::render::{Canvas, PRECISE, Plan, format_for_display};
use crate::scene::{BonePose, Camera, Environment, Light, Mesh, Mount, Rig, Scene};
use crate::{Error, Gpu, RenderOptions, Renderer, Result};

/// Meshes and their materials that were added to a [`MovingScene`], to be shown any number of times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Model {
    scene: SceneNumber,
    template: usize,
}

/// An instance or a light of a [`MovingScene`], which can be [placed](MovingScene::place).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Handle {
    scene: SceneNumber,
    pub(super) bone: usize,
}

/// No two scenes have the same, so a handle that is given to the wrong scene is noticed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct SceneNumber(u64);

impl SceneNumber {
    fn next() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// What the instances of a model are made from.
struct Template {
    rig: Rig,
    /// Each with its place among the scene's meshes, once a rigid one has an instance.
    meshes: Vec<(Mesh, Option<usize>)>,
}

/// A scene that is drawn frame after frame, while its instances, lights and animations move.
///
/// Moving something costs a matrix. Adding something makes the next frame prepare the scene again, so add what a level
/// needs before it starts, and hide an instance by placing it with a scale of zero.
///
/// If the level was baked for [live light](crate::BakeOptions::live), its bounces follow every change, and new colours and
/// skies are as cheap as moves. In any other level the bounces stay as they are, and those changes prepare it again.
pub struct MovingScene {
    number: SceneNumber,
    device: Arc<Device>,
    renderer: Arc<Mutex<Renderer>>,
    pub(super) scene: Scene,
    options: RenderOptions,
    templates: Vec<Template>,
    /// Once a source has been changed: the light groups that have a factor in the options, and nothing that shines.
    dark_groups: Option<Vec<String>>,
    /// `None` until it is prepared, and again when something is added.
    pub(super) plan: Option<Plan>,
    /// With the last shot that was drawn on it.
    canvas: Option<(Canvas, Shot)>,
}

impl MovingScene {
    /// `scene` is the level. It brings its animations if it came from [`Scene::load_instanced`]. The size in `options` is
    /// not used, since each frame has its own.
    pub fn new(gpu: &Gpu, scene: Scene, options: &RenderOptions) -> Result<Self> {
        Self::with_renderer(Arc::new(Mutex::new(Renderer::new(gpu)?)), scene, options)
    }

    /// Scenes that share a renderer share their pipelines, maps and meshes.
    pub(crate) fn with_renderer(renderer: Arc<Mutex<Renderer>>, scene: Scene, options: &RenderOptions) -> Result<Self> {
        options.check()?;
        let device = renderer.lock().unwrap_or_else(PoisonError::into_inner).device().clone();
        Ok(Self {
            number: SceneNumber::next(),
            device,
            renderer,
            scene,
            options: options.clone(),
            templates: Vec::new(),
            dark_groups: None,
            plan: None,
            canvas: None,
        })
    }

    /// The level's own camera in the present pose, or else one that frames it; as [`Scene::view`].
    pub fn view(&self, aspect: f32) -> Camera {
        self.scene.view(aspect)
    }

    /// Adds a model's meshes, materials and animations, but not its lights or its sky. Nothing of it shows until it has an
    /// [instance](Self::add_instance). In a baked level, the probes light it, so the level must have some.
    pub fn add_model(&mut self, model: Scene) -> Result<Model> {
        self.scene.check_can_light_a_model()?;
        model.check()?;
        let first_material = self.scene.materials.len();
        self.scene.materials.extend(model.materials);
        let meshes = model.meshes.into_iter().map(|mesh| (mesh.into_guest(first_material), None)).collect();
        self.templates.push(Template { rig: model.rig, meshes });
        Ok(Model { scene: self.number, template: self.templates.len() - 1 })
    }

    /// Shows a model once more, at the origin.
    pub fn add_instance(&mut self, model: Model) -> Result<Handle> {
        if model.scene != self.number {
            return Err(Error::Invalid("the model belongs to another scene".into()));
        }
        let handle = self.new_handle();
        let template = &mut self.templates[model.template];
        let graft = self.scene.rig.graft(&template.rig, Some(handle.bone));
        self.scene.extend_pose();
        for (mesh, place) in &mut template.meshes {
            if let Some(place) = *place {
                self.scene.meshes[place].instances.extend(mesh.instances_on(graft));
            } else {
                // Each instance of a mesh that deforms has vertices of its own.
                *place = mesh.deformation.is_none().then_some(self.scene.meshes.len());
                self.scene.meshes.push(mesh.clone().grafted(graft));
            }
        }
        Ok(handle)
    }

    /// Adds a light. It shines directly and casts shadows. It bounces only in live light.
    pub fn add_light(&mut self, light: Light) -> Result<Handle> {
        light.check()?;
        let handle = self.new_handle();
        self.scene.lights.push(Light { bone: Some(handle.bone), is_added: true, ..light });
        Ok(handle)
    }

    /// Takes over one of the level's own [`lights`](Scene::lights), which then follows no animation.
    /// Its baked bounces stay where they were, unless the light is live.
    pub fn take_light(&mut self, index: usize) -> Result<Handle> {
        if index >= self.scene.lights.len() {
            return Err(Error::Invalid(format!("the scene has no light {index}")));
        }
        let handle = self.new_handle();
        self.scene.lights[index].bone = Some(handle.bone);
        Ok(handle)
    }

    /// Moves an instance from its model's space, or a light from where it was given, by `transform`. A light keeps its
    /// strength at any scale. The first transform that mirrors an instance makes the next frame prepare the scene again.
    pub fn place(&mut self, handle: Handle, transform: Affine3A) -> Result<()> {
        let bone = self.bone_of(handle)?;
        let Scene { rig, pose, .. } = &mut self.scene;
        if !transform.is_finite() {
            return Err(Error::Invalid("a transform must be finite".into()));
        }
        // What is mirrored needs pipelines of its own.
        if transform.matrix3.determinant() < 0.0 && !rig.can_flip[bone] {
            rig.can_flip[bone] = true;
            self.plan = None;
        }
        pose.get_or_insert_with(|| rig.rest.clone()).bones[bone].parent.offset = transform.as_daffine3();
        Ok(())
    }

    /// Poses an instance as one of its model's animations, or all of them together, have it at this time. Time does not
    /// wrap: past its last keyframe, an animation holds. The model's [`time_span`](Scene::time_span) says when to loop.
    pub fn animate(&mut self, instance: Handle, animation: Option<&str>, seconds: f32) -> Result<()> {
        let bone = self.bone_of(instance)?;
        let Scene { rig, pose, .. } = &mut self.scene;
        rig.animate(pose.get_or_insert_with(|| rig.rest.clone()), Some(bone), animation, seconds)
    }

    /// The same for the level's own animations, as [`Scene::set_time`].
    pub fn set_time(&mut self, animation: Option<&str>, seconds: f32) -> Result<()> {
        self.scene.set_time(animation, seconds)
    }

    /// Gives the light groups new factors, if the options had any. A group that is left out gets ones, and a name that the
    /// scene lacks is ignored. Reflection probes keep the light that they saw. Returns whether the picture changes.
    pub fn set_light_groups(&mut self, factors: &BTreeMap<String, Vec3>) -> Result<bool> {
        if self.options.groups.is_empty() || self.options.groups == *factors {
            return Ok(false);
        }
        let with_factor = |name: String| {
            let factor = factors.get(&name).copied().unwrap_or(Vec3::ONE);
            (name, factor)
        };
        let earlier = self.options.groups.keys().filter(|_| self.dark_groups.is_some()).cloned();
        let groups = self.scene.light_groups().into_iter().chain(earlier).map(with_factor).collect();
        let options = RenderOptions { groups, ..self.options.clone() };
        options.check()?;
        self.options = options;
        Ok(self.plan.as_mut().is_some_and(|plan| plan.mix(&self.options.groups)))
    }

    /// Gives a light another colour and strength.
    pub fn set_light_color(&mut self, light: Handle, color: Vec3, intensity: f32) -> Result<()> {
        let bone = Some(self.bone_of(light)?);
        let index = self.scene.lights.iter().position(|light| light.bone == bone);
        let index = index.ok_or_else(|| Error::Invalid("the handle is not a light's".into()))?;
        // Without its names, which would take an allocation in each frame of a flickering torch.
        Light { color, intensity, ..Light::new(self.scene.lights[index].kind, 0.0) }.check()?;
        self.scene.lights[index].color = color;
        self.scene.lights[index].intensity = intensity;
        self.edit_plan(|plan, scene| plan.edit_light(scene, index));
        Ok(())
    }

    /// Gives one of the level's [`materials`](Scene::materials) another base colour and emission.
    pub fn paint(&mut self, material: usize, base_color: Vec3, emission: Vec3) -> Result<()> {
        let lack = || Error::Invalid(format!("the scene has no material {material}"));
        let painted = self.scene.materials.get_mut(material).ok_or_else(lack)?;
        check_radiance(base_color, "a base colour")?;
        check_radiance(emission, "an emission")?;
        let did_emit = painted.emits();
        painted.base_color = base_color.extend(painted.base_color.w);
        painted.emission = emission;
        self.edit_plan(|plan, scene| plan.edit_colors(scene, material, did_emit));
        Ok(())
    }

    /// Gives the level this [`sky`](Scene::sky), and no environment.
    pub fn set_sky(&mut self, radiance: Vec3) -> Result<()> {
        check_radiance(radiance, "the sky")?;
        self.scene.sky = radiance;
        self.scene.environment = None;
        self.edit_plan(|plan, scene| plan.edit_sky(scene));
        Ok(())
    }

    /// Gives the level another environment, or the same one turned or dimmed. A new map is uploaded by the next frame.
    pub fn set_environment(&mut self, environment: Environment) -> Result<()> {
        check_radiance(Vec3::splat(environment.intensity), "an environment's intensity")?;
        if !environment.rotation.is_finite() {
            return Err(Error::Invalid("an environment's rotation must be finite".into()));
        }
        self.scene.environment = Some(environment);
        self.edit_plan(|plan, scene| plan.edit_sky(scene));
        Ok(())
    }

    /// Whether another frame would look as the last one did. It would not while live light is still following a change.
    pub fn is_settled(&self) -> bool {
        self.plan.as_ref().is_some_and(|plan| plan.is_settled(self.scene.pose()))
    }

    /// Uploads and compiles what frames for the eye need, which the next such frame would do otherwise.
    /// It may run on a thread of its own.
    pub fn prepare(&mut self) -> Result<()> {
        self.prepare_in(format_for_display(self.options.aov))
    }

    /// Draws the scene into a frame, from a [`Camera`] or as a [`Shot`] says. A frame can take several scenes, but each
    /// only once. The first frames of each size allocate; later ones do not, and none waits for the device.
    pub fn record(&mut self, frame: &mut Frame, shot: impl Into<Shot>) -> Result<()> {
        if !Arc::ptr_eq(frame.commands.device(), &self.device) {
            let cure = "make the scene with the Gpu of its target, or with the one that Display::open returned";
            return Err(Error::Invalid(format!("the frame belongs to another Gpu; {cure}")));
        }
        let shot = shot.into();
        let output = frame.image.spec().format;
        self.scene.pose.iter_mut().for_each(|pose| pose.settle());
        self.prepare_in(if output == PRECISE { PRECISE } else { format_for_display(self.options.aov) })?;
        let Some(plan) = &mut self.plan else { return Ok(()) };
        plan.set_pose(self.scene.pose());

        let earlier = self.canvas.take().filter(|(canvas, _)| canvas.suits(plan, frame.image));
        let canvas = match earlier {
            Some((canvas, _)) => canvas,
            None => Canvas::new(
                frame.commands.device(),
                &RenderOptions { size: frame.size(), ..self.options.clone() },
                output,
            )?,
        };
        frame.draw(&canvas, plan, &shot)?;
        self.canvas = Some((canvas, shot));
        Ok(())
    }

    /// Shows the last picture again, which costs next to nothing. Returns false if there is none that fits the frame.
    pub fn repeat(&self, frame: &mut Frame) -> bool {
        let Some((plan, (canvas, shot))) = self.plan.as_ref().zip(self.canvas.as_ref()) else { return false };
        let fits = canvas.suits(plan, frame.image);
        if fits {
            frame.show(canvas, plan, shot);
        }
        fits
    }

    pub(crate) fn scene(&self) -> &Scene {
        &self.scene
    }

    /// `None` until it is prepared.
    pub(crate) fn plan(&self) -> Option<&Plan> {
        self.plan.as_ref()
    }

    /// If the plan cannot take a change, the next frame makes another.
    fn edit_plan(&mut self, edit: impl FnOnce(&mut Plan, &Scene) -> bool) {
        let dark_groups = self.dark_groups.get_or_insert_default();
        let has_group_woken = dark_groups.iter().any(|name| self.scene.light_groups().contains(name));
        self.plan.take_if(|plan| has_group_woken || !edit(plan, &self.scene));
    }

    pub(super) fn new_handle(&mut self) -> Handle {
        self.plan = None;
        let bone = self.scene.rig.add_bone(BonePose::on(Mount::default()));
        self.scene.extend_pose();
        Handle { scene: self.number, bone }
    }

    fn bone_of(&self, handle: Handle) -> Result<usize> {
        if handle.scene != self.number {
            return Err(Error::Invalid("the handle belongs to another scene".into()));
        }
        Ok(handle.bone)
    }

    fn prepare_in(&mut self, format: vk::Format) -> Result<()> {
        if self.plan.as_ref().is_none_or(|plan| plan.output().0 != format) {
            self.plan = None;
            self.scene.pose.iter_mut().for_each(|pose| pose.settle());
            let options = self.options_for_plan();
            let mut renderer = self.renderer.lock().unwrap_or_else(PoisonError::into_inner);
            self.plan = Some(renderer.prepare_in(&self.scene, &options, format)?);
        }
        Ok(())
    }

    /// A group whose last lamp has been put out is no longer the scene's, so the plan must not be given its factor.
    fn options_for_plan(&mut self) -> RenderOptions {
        let mut options = self.options.clone();
        if let Some(dark_groups) = &mut self.dark_groups {
            let shining = self.scene.light_groups();
            *dark_groups = options.groups.keys().filter(|name| !shining.contains(name)).cloned().collect();
            options.groups.retain(|name, _| shining.contains(name));
            if !dark_groups.is_empty() {
                shining.into_iter().for_each(|name| _ = options.groups.entry(name).or_insert(Vec3::ONE));
            }
        }
        options
    }
}

fn check_radiance(value: Vec3, what: &str) -> Result<()> {
    if !value.is_finite() || value.min_element() < 0.0 {
        return Err(Error::Invalid(format!("{what} must be finite and not negative")));
    }
    Ok(())
}
