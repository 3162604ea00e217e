//! What a safe peer or server does beyond the letter of the specification.

use strum::{Display, EnumMessage, EnumString, IntoStaticStr, VariantArray};

/// One precaution. Each is asked for in one place, and can be turned off to show what it prevents.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Display,
    EnumMessage,
    EnumString,
    IntoStaticStr,
    VariantArray,
)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Defence {
    #[strum(message = "Send keep-alives well before 60 s, so that a slow one is still in time")]
    EarlyKeepAlive,
    #[strum(message = "Give up on a half-open handshake, and try again")]
    HandshakeTimeout,
    #[strum(message = "Kick a player who does not answer LOAD_GAME, so that the others can play")]
    LoadTimeout,
    #[strum(message = "Send again the rounds that a reset connection may have lost")]
    ResendOnReconnect,
    #[strum(message = "Relay each message once, so that none circles for ever")]
    RelayDedup,
    #[strum(message = "Pass on a leaver's rounds, so that all end its game at the same round")]
    DepartureFlush,
    #[strum(message = "Report a rank only when no honest peer can conclude otherwise")]
    ConfirmBeforeResult,
    #[strum(message = "Compare round hashes, to catch a peer that tells two stories")]
    CompareHashes,
    #[strum(message = "Check that every placement can be reached")]
    CheckMoves,
    #[strum(message = "Close a lobby after its game, so that old signed rounds cannot be replayed")]
    FreshSession,
}

impl Defence {
    pub const ALL: &[Self] = <Self as VariantArray>::VARIANTS;

    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn summary(self) -> &'static str {
        self.get_message().unwrap_or_default()
    }

    const fn bit(self) -> u32 {
        1 << self as u32
    }
}

/// The defences that are on. By default, all are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Defences {
    off: u32,
}

impl Defences {
    pub const fn all() -> Self {
        Self { off: 0 }
    }

    #[must_use]
    pub const fn without(self, defence: Defence) -> Self {
        Self { off: self.off | defence.bit() }
    }

    pub const fn has(self, defence: Defence) -> bool {
        self.off & defence.bit() == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_defence_is_described_and_turns_off_alone() {
        assert_eq!("resend-on-reconnect".parse(), Ok(Defence::ResendOnReconnect));
        for &defence in Defence::ALL {
            let rest = Defences::all().without(defence);
            assert!(Defence::ALL.iter().all(|&other| rest.has(other) == (other != defence)));
            assert!(!defence.summary().is_empty());
        }
    }
}
