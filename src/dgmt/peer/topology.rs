//! Which members of a lobby connect to each other.

use strum::{IntoStaticStr, VariantArray};

/// The shape of a lobby's peer links. Members stand in order of peer id.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Topology {
    /// Everyone connects to everyone.
    #[default]
    Mesh,
    /// Each connects to the one before and the one after.
    Ring,
    /// Everyone connects to the first.
    Star,
    /// A binary tree with the first at its root.
    Tree,
}

impl Topology {
    /// Whether the members at places `a` and `b`, of `members`, are neighbours.
    pub(super) fn joins(self, a: usize, b: usize, members: usize) -> bool {
        let (first, second) = (a.min(b), a.max(b));
        match self {
            Self::Mesh => true,
            Self::Ring => second - first == 1 || second - first == members - 1,
            Self::Star => first == 0,
            Self::Tree => second > 0 && (second - 1) / 2 == first,
        }
    }
}
