//! What the specification lets a server or its disk do, and ours does not do by itself.

use strum::{EnumMessage, EnumString, IntoStaticStr, VariantArray};

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, EnumMessage, EnumString, IntoStaticStr, VariantArray,
)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Quirk {
    /// The server deals further pieces than were asked for, and before any were
    EarlyPieces,
    /// The server answers a request for pieces up to 8 s late, in any order
    LatePieces,
    /// The server deals pieces in small batches that overlap, in any order
    OddBatches,
    /// The server ignores every other request for pieces
    IgnoredRequests,
    /// The server lists lobbies and members in any order
    ShuffledLists,
    /// The server's account store takes up to 40 s, and answers in any order
    SlowStore,
    /// The server's account store fails every other time, before or after it has written
    FailingStore,
}

impl Quirk {
    pub(crate) const OF_PIECES: &[Self] =
        &[Self::EarlyPieces, Self::LatePieces, Self::OddBatches, Self::IgnoredRequests];
    pub(crate) const OF_THE_STORE: &[Self] = &[Self::SlowStore, Self::FailingStore];
}
