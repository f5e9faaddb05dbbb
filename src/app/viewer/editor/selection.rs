//! What the user has picked in the picture.

#[derive(Clone, Copy, PartialEq)]
pub enum Selection {
    Light(usize),
    Node(usize),
}
