//! The names that Graveyard's nodes and checks both use.

use strum::{EnumMessage, EnumString, IntoStaticStr, VariantArray};

use crate::sim::Setup;

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, EnumMessage, EnumString, IntoStaticStr, VariantArray,
)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Act {
    /// The bot hangs up without a word, and tries again
    Leave,
    /// The host's next message starts with a byte that is no code
    Garble,
    /// The host's next header has the other player's id
    WrongId,
    /// The host's next header has a capital in the game's name
    BadName,
    /// The host's next header has another password
    WrongPassword,
    /// The bot opens another connection, and asks to join its game with a password that is nearly right
    GuessPassword,
    /// The bot opens another connection, and creates a game with the name of its own and another password
    TakeName,
    /// The bot opens another connection, and sends a move on it without joining
    BargeIn,
}

impl Act {
    pub(super) const INTRUSIONS: [Self; 3] = [Self::GuessPassword, Self::TakeName, Self::BargeIn];

    /// Whether it spoils a message.
    pub(super) fn is_slip(self) -> bool {
        matches!(self, Self::Garble | Self::WrongId | Self::BadName | Self::WrongPassword)
    }
}

#[derive(Clone, Copy, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Defence {
    /// Ignore updates until one's own move comes back, since earlier polls repeat the old one
    AwaitEcho,
    /// Stay after making the last move, until the opponent has fetched it and left
    Linger,
    /// End a game as soon as its joiner leaves, so that nobody takes the empty seat
    EndOnLeave,
    /// Hang up on a client or server that has been silent for 10 s
    WatchSilence,
}

/// Which defences are on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Defences {
    pub(super) await_echo: bool,
    pub(super) linger: bool,
    pub(super) end_on_leave: bool,
    pub(super) watch_silence: bool,
}

impl Defences {
    pub(super) fn of(setup: &Setup) -> Self {
        let has = |defence: Defence| setup.defends(defence.into());
        Self {
            await_echo: has(Defence::AwaitEcho),
            linger: has(Defence::Linger),
            end_on_leave: has(Defence::EndOnLeave),
            watch_silence: has(Defence::WatchSilence),
        }
    }
}

#[derive(Clone, Copy, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Mode {
    /// A game broke off, and the protocol has no way to resume it
    GameAbandoned,
    /// One player saw its game end, and the other never did
    OneSidedResult,
    /// A client or the server hung up on a silent peer
    TimedOut,
    /// A bot for which there was a seat stopped trying before it had played a game to the end
    GaveUp,
}

#[derive(Clone, Copy, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Branch {
    RepeatedUpdate,
    RepeatedForwardJoin,
    NameTaken,
    ClientComplains,
}
