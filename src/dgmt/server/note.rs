//! What the server tells the trace.

use std::fmt;
use std::net::{Ipv4Addr, SocketAddr};

use serde::Serialize;
use strum::{Display, IntoStaticStr};

use super::{GameReport, Outcome};
use crate::dgmt::wire::{LobbyId, PeerId, PlayerResult, SessionId};
use crate::node::Note;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, IntoStaticStr, strum::VariantNames)]
#[serde(untagged)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum ServerNote {
    AccountCreated {
        user: String,
    },
    LoggedIn {
        user: String,
        address: SocketAddr,
    },
    /// The server closed a connection.
    ClientDropped {
        address: SocketAddr,
        user: Option<String>,
        reason: DropReason,
        /// The decoding error, or the name of the message that was out of state.
        detail: Option<String>,
    },
    LobbyOpened {
        lobby: LobbyId,
        session: SessionId,
        name: String,
        creator: String,
        max_players: u8,
    },
    LobbyClosed {
        lobby: LobbyId,
        reason: CloseReason,
    },
    LoadBegan {
        lobby: LobbyId,
    },
    KickedAtLoad {
        lobby: LobbyId,
        peer_id: PeerId,
        user: String,
        reason: LoadFailure,
    },
    GameBegan {
        lobby: LobbyId,
        session: SessionId,
        players: Vec<Player>,
    },
    GameSettled {
        lobby: LobbyId,
        session: SessionId,
        outcome: Outcome,
        results: Vec<PlayerResult>,
        /// It follows from the other fields, and stays out of them because the digest covers those.
        #[serde(skip)]
        minority: bool,
        reports: Vec<GameReport>,
    },
}

/// A member of a lobby at BEGIN_GAME.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Player {
    pub peer_id: PeerId,
    pub user: String,
    pub ip: Ipv4Addr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Display)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum DropReason {
    #[strum(to_string = "silent for too long")]
    Silence,
    #[strum(to_string = "a malformed frame")]
    Malformed,
    #[strum(to_string = "a message out of state")]
    OutOfState,
    #[strum(to_string = "logged in again elsewhere")]
    SecondLogin,
    #[strum(to_string = "a protocol version that this server does not speak")]
    WrongVersion,
    #[strum(to_string = "too many connections")]
    TooManyConnections,
    #[strum(to_string = "DGMT needs an IPv4 address")]
    NotIpv4,
    #[strum(to_string = "too much sent while an answer was due")]
    Flooding,
    #[strum(to_string = "the account store failed")]
    StoreFailed,
    #[strum(to_string = "too many failed passwords")]
    TooManyFailures,
    #[strum(to_string = "too many new accounts from its address")]
    TooManyRegistrations,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Display)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum CloseReason {
    #[strum(to_string = "its creator left")]
    CreatorLeft,
    #[strum(to_string = "too few players are left to begin")]
    TooFewPlayers,
    #[strum(to_string = "its game is over")]
    GameOver,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Display)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum LoadFailure {
    #[strum(to_string = "no answer to LOAD_GAME")]
    Silent,
    #[strum(to_string = "cut off from other players")]
    Unreachable,
}

impl Note for ServerNote {
    fn name(&self) -> &'static str {
        self.into()
    }

    fn fields(&self) -> serde_json::Value {
        serde_json::to_value(self).expect("a note has only plain fields")
    }
}

impl fmt::Display for ServerNote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AccountCreated { user } => write!(f, "{user} registered"),
            Self::LoggedIn { user, address } => write!(f, "{user} logged in from {address}"),
            Self::ClientDropped { address, user, reason, detail } => {
                let who = user.as_deref().unwrap_or("a client");
                write!(f, "dropped {who} at {address}: {reason}")?;
                detail.iter().try_for_each(|detail| write!(f, " ({detail})"))
            }
            Self::LobbyOpened { lobby, name, creator, max_players, .. } => {
                write!(f, "{creator} opened lobby {lobby}, {name:?}, for {max_players}")
            }
            Self::LobbyClosed { lobby, reason } => write!(f, "lobby {lobby} closed: {reason}"),
            Self::LoadBegan { lobby } => write!(f, "lobby {lobby} is loading"),
            Self::KickedAtLoad { lobby, user, reason, .. } => {
                write!(f, "kicked {user} from lobby {lobby}: {reason}")
            }
            Self::GameBegan { lobby, players, .. } => {
                let users: Vec<_> = players.iter().map(|player| &*player.user).collect();
                write!(f, "a game began in lobby {lobby}: {}", users.join(", "))
            }
            Self::GameSettled { lobby, outcome, results, reports, minority, .. } => {
                let (reported, players) = (reports.len(), results.len());
                write!(
                    f,
                    "the game in lobby {lobby} is {outcome}: {reported} of {players} reported{}",
                    if *minority { ", which is no majority" } else { "" }
                )
            }
        }
    }
}
