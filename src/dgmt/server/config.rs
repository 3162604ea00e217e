//! What a server is made from, and its limits.

use std::time::Duration;

use super::AccountStore;
use crate::Stream;
use crate::dgmt::crypto::{Crypto, PrivateKey};
use crate::dgmt::names::defence::Defences;
use crate::dgmt::wire::{LobbyId, PeerId};

pub(crate) const PORT: u16 = 1379;
/// How long a client may send no frame.
pub(crate) const SILENCE_TIMEOUT: Duration = Duration::from_secs(60);
/// How long a player has to answer LOAD_GAME.
pub(crate) const LOAD_TIMEOUT: Duration = Duration::from_secs(30);
/// How long a game waits for a GAME_END once only one is missing.
pub(crate) const LAST_REPORT_TIMEOUT: Duration = Duration::from_secs(120);

pub(crate) struct ServerConfig {
    pub crypto: Crypto,
    pub key: PrivateKey,
    pub defences: Defences,
    pub accounts: Box<dyn AccountStore>,
    /// Draws session ids. A restarted server needs a new stream, or it would repeat them.
    pub sessions: Stream,
    /// Draws each game's piece sequence.
    pub pieces: Stream,
    pub limits: Limits,
    pub ids: Ids,
}

/// How lobbies and their members are numbered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ids {
    pub first_lobby: LobbyId,
    /// That of the first member after the creator.
    pub first_peer: PeerId,
    /// Whether a free id is given again at once, and not only when they have run out.
    pub reuse: bool,
}

impl Default for Ids {
    fn default() -> Self {
        Self { first_lobby: LobbyId(1), first_peer: PeerId(1), reuse: false }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// One more is closed as soon as it is accepted.
    pub connections: usize,
    /// One more has its hello refused.
    pub connections_per_address: usize,
    pub lobbies: usize,
    pub time_to_hello: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            connections: 4096,
            connections_per_address: 8,
            lobbies: 1024,
            time_to_hello: SILENCE_TIMEOUT,
        }
    }
}
