//! Moving a model's nodes away from where its file has them.

use std::sync::Arc;

use glam::{DAffine3, DVec3};

use super::{Bounds, GltfFile, Instance, Mesh, Mount, NodeMove, Scene, Source};

impl Source {
    /// Each node's origin, where the model has it.
    pub fn pivots(&self) -> Vec<DVec3> {
        self.world_transforms().iter().map(|world| world.w_axis.truncate()).collect()
    }

    /// For each node, all that moves it: its own move, and then those of the nodes above it.
    pub fn whole_moves(&self, own_move: impl Fn(usize) -> NodeMove) -> Vec<DAffine3> {
        let mut whole: Vec<DAffine3> = Vec::with_capacity(self.nodes.len());
        for (index, (node, pivot)) in self.nodes.iter().zip(self.pivots()).enumerate() {
            let own = own_move(index).transform(pivot);
            whole.push(node.parent.map_or(own, |parent| whole[parent] * own));
        }
        whole
    }

    /// For each node, the transform from where it is now to where it is with these moves.
    pub fn changes_to(&self, moves: impl Fn(usize) -> NodeMove) -> Vec<DAffine3> {
        let now = self.whole_moves(|node| self.nodes[node].moved);
        let change =
            |(new, old): (DAffine3, DAffine3)| if new == old { DAffine3::IDENTITY } else { new * old.inverse() };
        self.whole_moves(moves).into_iter().zip(now).map(change).collect()
    }

    pub fn is_within(&self, node: Option<usize>, ancestor: usize) -> bool {
        std::iter::successors(node, |&own| self.nodes[own].parent).any(|own| own == ancestor)
    }
}

impl Scene {
    /// Gives every node another move in place of the one that it has. Meshes keep their places in the lightmap. Those that
    /// deform stay where they are, and so do lights and the camera.
    pub(crate) fn set_moves(&mut self, moves: impl Fn(usize) -> NodeMove) {
        let changes = self.source.changes_to(&moves);
        let has_changes = changes.iter().any(|change| *change != DAffine3::IDENTITY);
        let file = has_changes.then(|| self.unchanged_gltf().cloned()).flatten();
        let change_of =
            |node: Option<usize>| node.map(|node| changes[node]).filter(|change| *change != DAffine3::IDENTITY);
        for mesh in self.meshes.iter_mut().filter(|mesh| mesh.deformation.is_none()) {
            if let Some(change) = change_of(mesh.origin.node).filter(|_| mesh.instances.is_empty()) {
                mesh.transform(change);
            }
            for instance in &mut mesh.instances {
                let Some(change) = change_of(instance.node) else { continue };
                instance.transform = change * instance.transform;
                let from_bone = self.rig.rest.transform(Mount { offset: DAffine3::IDENTITY, ..instance.mount });
                let offset = from_bone.inverse() * instance.transform;
                instance.mount.offset = if offset.is_finite() { offset } else { instance.mount.offset };
            }
        }
        self.source.nodes.iter_mut().enumerate().for_each(|(index, node)| node.moved = moves(index));
        // A bake can still hand the file back, since it writes the moves into it.
        if let Some(file) = file {
            self.source.gltf = Some(Arc::new(GltfFile { triangles: self.triangles_key(), ..file }));
        }
    }

    /// The box around the meshes of a node and of all below it, at rest.
    pub(crate) fn bounds_of_node(&self, node: usize) -> Bounds {
        let mut bounds = Bounds::EMPTY;
        for mesh in &self.meshes {
            let mut own = None;
            for (transform, _) in
                mesh.transforms().zip(mesh.nodes()).filter(|(_, own)| self.source.is_within(*own, node))
            {
                bounds = bounds.union(own.get_or_insert_with(|| mesh.own_bounds()).transformed(transform));
            }
        }
        bounds
    }

    /// Has a `bone` at the origin carry the meshes of a node and of all below it, in place of any animation.
    pub(crate) fn mount_node(&mut self, node: usize, bone: usize) {
        for mesh in self.meshes.iter_mut().filter(|mesh| mesh.deformation.is_none()) {
            if mesh.instances.is_empty() && self.source.is_within(mesh.origin.node, node) {
                mesh.instances.push(Instance { node: mesh.origin.node, ..Instance::default() });
            }
            for instance in mesh.instances.iter_mut().filter(|instance| self.source.is_within(instance.node, node)) {
                instance.mount = Mount { bone: Some(bone), offset: instance.transform };
            }
        }
    }
}

impl Mesh {
    /// For each place where it is shown, as [`transforms`](Self::transforms) has them.
    pub(crate) fn nodes(&self) -> impl Iterator<Item = Option<usize>> {
        self.instances.iter().map(|instance| instance.node).chain(self.instances.is_empty().then_some(self.origin.node))
    }
}
