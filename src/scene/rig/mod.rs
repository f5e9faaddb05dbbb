//! What moves in a scene. docs/motion.md describes it.
//!
//! A *bone* is a node that an animation or a program can move. Everything else is *mounted* on the nearest bone above
//! it, or on none, at a fixed offset. So the work of posing a scene follows its bones, and not its instances.

mod curve;
mod mount;
mod pose;

use std::ops::RangeInclusive;
use std::sync::Arc;

pub(crate) use curve::{Curve, Interpolation};
pub(crate) use mount::Mount;
pub(crate) use pose::{BonePose, Pose};

use super::Camera;
use crate::error::brief_list;
use crate::{Error, Result};

#[derive(Clone, Debug, Default)]
pub(crate) struct Rig {
    /// The pose that the scene's meshes, lights and camera are given in.
    pub rest: Pose,
    /// For each bone, whether it can turn into its own mirror image.
    pub can_flip: Vec<bool>,
    /// In the order of their owners, since each new owner is a new bone.
    pub animations: Vec<Animation>,
    /// The file's camera at rest and its bone, if it has one. If a program replaces the scene's camera, the new one
    /// is not animated.
    pub camera: Option<(Camera, usize)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Animation {
    pub name: String,
    pub tracks: Vec<Track>,
    /// The times of its first and last keyframes, in seconds.
    pub span: RangeInclusive<f32>,
    /// The root bone of the added model that it belongs to; `None` for the scene's own.
    pub owner: Option<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Track {
    pub target: AnimatedProperty,
    pub curve: Arc<Curve>,
}

/// What a track changes: a part of a bone's transform, or the weights that start at an index.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum AnimatedProperty {
    Translation(usize),
    Rotation(usize),
    Scale(usize),
    Weights(usize),
}

/// Where one rig's bones and weights went when it became part of another.
#[derive(Clone, Copy)]
pub(crate) struct Graft {
    /// The bone that now carries all that had none.
    pub root: Option<usize>,
    first_bone: usize,
    pub first_weight: usize,
}

impl Graft {
    pub fn bone(self, bone: Option<usize>) -> Option<usize> {
        bone.map(|bone| self.first_bone + bone).or(self.root)
    }

    pub fn mount(self, mount: Mount) -> Mount {
        Mount { bone: self.bone(mount.bone), ..mount }
    }

    fn target(self, target: AnimatedProperty) -> AnimatedProperty {
        match target {
            AnimatedProperty::Translation(bone) => AnimatedProperty::Translation(self.first_bone + bone),
            AnimatedProperty::Rotation(bone) => AnimatedProperty::Rotation(self.first_bone + bone),
            AnimatedProperty::Scale(bone) => AnimatedProperty::Scale(self.first_bone + bone),
            AnimatedProperty::Weights(first) => AnimatedProperty::Weights(self.first_weight + first),
        }
    }
}

impl Rig {
    /// Returns the new bone.
    pub fn add_bone(&mut self, bone: BonePose) -> usize {
        let world = self.rest.transform(bone.parent) * bone.local();
        self.rest.bones.push(BonePose { world, ..bone });
        self.can_flip.push(false);
        self.rest.bones.len() - 1
    }

    /// Adds another rig beneath `root`, which lies at the origin. With a root, its animations play apart from the scene's.
    pub fn graft(&mut self, other: &Self, root: Option<usize>) -> Graft {
        let graft = Graft { root, first_bone: self.rest.bones.len(), first_weight: self.rest.weights.len() };
        let bones = other.rest.bones.iter().map(|bone| BonePose { parent: graft.mount(bone.parent), ..*bone });
        self.rest.bones.extend(bones);
        self.rest.weights.extend(&other.rest.weights);
        self.can_flip.extend(&other.can_flip);
        for animation in &other.animations {
            let mut animation = Animation { owner: root, ..animation.clone() };
            animation.tracks.iter_mut().for_each(|track| track.target = graft.target(track.target));
            self.animations.push(animation);
        }
        graft
    }

    /// Whether what hangs from a bone may be mirrored in one pose and not in another.
    pub fn may_mirror(&self, bone: usize) -> bool {
        let mut chain = std::iter::successors(Some(bone), |&bone| self.rest.bones[bone].parent.bone);
        chain.any(|bone| self.can_flip[bone])
    }

    /// The animations of `owner` that have this name, or all of them.
    fn chosen(&self, owner: Option<usize>, name: Option<&str>) -> impl Iterator<Item = &Animation> {
        let first = self.animations.partition_point(|animation| animation.owner < owner);
        let owned = self.animations[first..].iter().take_while(move |animation| animation.owner == owner);
        owned.filter(move |animation| name.is_none_or(|name| animation.name == name))
    }

    pub fn check_name(&self, owner: Option<usize>, name: Option<&str>) -> Result<()> {
        let Some(name) = name else { return Ok(()) };
        if self.chosen(owner, Some(name)).next().is_some() {
            return Ok(());
        }
        let known = brief_list(self.chosen(owner, None).map(|animation| format!("\"{}\"", animation.name)));
        let others = if known.is_empty() { "nothing is animated".to_owned() } else { format!("there are {known}") };
        Err(Error::Invalid(format!("no animation is named \"{name}\"; {others}")))
    }

    /// From the first keyframe of the chosen animations to their last; `None` if they move nothing.
    pub fn span(&self, owner: Option<usize>, name: Option<&str>) -> Option<RangeInclusive<f32>> {
        let moving = self.chosen(owner, name).filter(|animation| !animation.tracks.is_empty());
        let spans = moving.map(|animation| animation.span.clone());
        spans.reduce(|all, span| all.start().min(*span.start())..=all.end().max(*span.end()))
    }

    /// Poses what the animations of `owner` can move: as the chosen ones have it at `time`, and else at rest.
    /// The pose is not [settled](Pose::settle).
    pub fn animate(&self, pose: &mut Pose, owner: Option<usize>, name: Option<&str>, time: f32) -> Result<()> {
        self.check_name(owner, name)?;
        if !time.is_finite() {
            return Err(Error::Invalid(format!("the time {time} is not finite")));
        }
        for track in self.chosen(owner, None).flat_map(|animation| &animation.tracks) {
            track.reset(pose, &self.rest);
        }
        for track in self.chosen(owner, name).flat_map(|animation| &animation.tracks) {
            track.apply(pose, time);
        }
        Ok(())
    }

    /// `camera` in a pose. It stays as it is unless it is the file's own, on a bone.
    pub fn posed_camera(&self, camera: Camera, pose: &Pose) -> Camera {
        match self.camera {
            Some((own, bone)) if own == camera => camera.moved(pose.move_since(&self.rest, bone)),
            _ => camera,
        }
    }
}

impl Track {
    fn apply(&self, pose: &mut Pose, time: f32) {
        match self.target {
            AnimatedProperty::Translation(bone) => self.curve.sample(time, pose.bones[bone].translation.as_mut()),
            AnimatedProperty::Rotation(bone) => pose.bones[bone].rotation = self.curve.rotation(time),
            AnimatedProperty::Scale(bone) => self.curve.sample(time, pose.bones[bone].scale.as_mut()),
            AnimatedProperty::Weights(first) => self.curve.sample(time, &mut pose.weights[first..][..self.curve.width]),
        }
    }

    fn reset(&self, pose: &mut Pose, rest: &Pose) {
        match self.target {
            AnimatedProperty::Translation(bone) => pose.bones[bone].translation = rest.bones[bone].translation,
            AnimatedProperty::Rotation(bone) => pose.bones[bone].rotation = rest.bones[bone].rotation,
            AnimatedProperty::Scale(bone) => pose.bones[bone].scale = rest.bones[bone].scale,
            AnimatedProperty::Weights(first) => {
                let weights = first..first + self.curve.width;
                pose.weights[weights.clone()].copy_from_slice(&rest.weights[weights]);
            }
        }
    }
}
