//! The names that Abendstern's nodes and checks both use.

use strum::{EnumMessage, IntoStaticStr, VariantArray};

use crate::sim::{Entry, Setup};

pub(super) const HANG_UP: Entry =
    Entry { name: "hang-up", summary: "The peer closes all its links, and finds the game again" };

pub(super) const FORGE: Entry = Entry::new(
    "forge",
    "The peer knocks at another from new ports, with its STX altered in one field at a time",
);

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Defence {
    /// Drop a late packet that has been reported lost
    HonourNaks,
    /// Make a delta right for every state that the replica may have, not just the earliest
    CoverPending,
    /// Send a new delta when the latest is lost, even if nothing has changed
    RefreshAfterNak,
    /// Hold sequential text back until all before it has come
    OrderText,
    /// Declare readiness on every new link, not just once
    RepeatReady,
    /// Check the proof in an STX
    CheckProof,
}

/// The defences that are on. By default, all are.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Defences {
    off: u8,
}

impl Defences {
    pub(super) fn of(setup: &Setup) -> Self {
        let off = Defence::VARIANTS.iter().filter(|&defence| !setup.defends(defence.into()));
        Self { off: off.map(|&defence| 1 << defence as u8).sum() }
    }

    pub(super) fn has(self, defence: Defence) -> bool {
        self.off >> defence as u8 & 1 == 0
    }
}

#[derive(Clone, Copy, Debug, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Mode {
    /// A link ended, and what it had not delivered is lost
    LinkLost,
    /// Two peers each took themselves for the overseer, for 2 s or more
    TwoOverseers,
    /// A peer stopped waiting for the others
    GaveUp,
}

/// Why a peer sends EOT.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Reason {
    Incompatible,
    Unauthenticated,
    TimedOut,
    Replaced,
    PoorlyConnected,
    HungUp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Branch {
    DuplicateDropped,
    LatePacketDropped,
    CommandResent,
    ResentOnNak,
    AcksAged,
    TextHeldBack,
    SynchronousByFragments,
    SynchronousByBacklog,
    FragmentResent,
    StaleOperation,
    DialledByDeclaration,
}
