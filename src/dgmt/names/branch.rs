//! The rare paths through a bot that a search should reach. The code marks each where it is taken.

use strum::{IntoStaticStr, VariantArray};

#[derive(Clone, Copy, Debug, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Branch {
    LobbiesMerged,
    StartedShortHanded,
    LaterMemberDialled,
    LinksCrossed,
    LinkFellSilent,
    MalformedPeerFrame,
    LoadedByRelay,
    RoundBeforeBegin,
    RoundAheadOfItsPast,
    RoundAheadOfDeparture,
    ForeignSessionRejected,
    FalseSignatureRejected,
    ForkProved,
    BrokenChainProved,
    FoulProved,
    SignSentWhileStalled,
    LeaverOutlastedOwnView,
    LeaversSettledTogether,
    MinorityKicked,
    SomeRanksKnown,
    /// In a game, the server says that another player is out.
    DepartureHeard,
    SignSent,
    /// A round of a leaver comes after the news of its departure.
    LeaverHeardLate,
    LeaverRelayed,
    /// In a mesh, a round is relayed since its author's own copy is overdue.
    RoundBridged,
    /// A link comes up while a game is on.
    LinkRestored,
}
