//! Where in its file a mesh came from.

/// Where in the file a mesh came from.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Origin {
    /// An index into [`Source::nodes`](super::Source::nodes).
    pub node: Option<usize>,
    /// In a glTF file: the index of the mesh, and of the primitive within it. Instances have the same.
    pub primitive: Option<[usize; 2]>,
    /// Which of its node's GPU instances it is.
    pub copy: usize,
    /// Whether a mirroring transform made the last two corners of each triangle change places.
    pub is_mirrored: bool,
    /// The numbers of the primitive's triangles that collapsed and were left out, in rising order.
    pub dropped: Vec<usize>,
}

impl Origin {
    /// From a mesh's order of corners to its file's, or back.
    pub fn reorder<T>(&self, [a, b, c]: [T; 3]) -> [T; 3] {
        if self.is_mirrored { [a, c, b] } else { [a, b, c] }
    }
}
