//! What the nodes tell the trace.

use std::fmt;
use std::net::SocketAddr;

use serde::Serialize;
use strum::{IntoStaticStr, VariantNames};

use super::wire::GameServer;
use crate::node::Note;
use crate::text::count;

#[derive(Clone, Debug, Serialize, IntoStaticStr, VariantNames)]
#[serde(untagged)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Fact {
    Listed { slave: SocketAddr, servers: Vec<GameServer> },
    Updated { slave: SocketAddr, servers: Vec<GameServer> },
    Delisted { slave: SocketAddr },
    OutOfStep { with: SocketAddr },
    Keyed {},
    StartedOver { reason: String },
    TurnedAway { reason: String },
    Registered {},
    LoggedIn {},
    Refused { request: &'static str, reason: String },
    VisitFailed { reason: String },
    GaveUp {},
}

impl Note for Fact {
    fn name(&self) -> &'static str {
        self.into()
    }

    fn fields(&self) -> serde_json::Value {
        serde_json::to_value(self).expect("a note is plain data")
    }

    fn is_routine(&self) -> bool {
        matches!(self, Self::Updated { .. })
    }
}

impl fmt::Display for Fact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Listed { slave, servers } => {
                write!(f, "lists {slave} with {}", count(servers.len(), "server"))
            }
            Self::Updated { slave, .. } => write!(f, "updates {slave}"),
            Self::Delisted { slave } => write!(f, "delists {slave}"),
            Self::OutOfStep { with } => write!(f, "cannot decipher a datagram from {with}"),
            Self::Keyed {} => f.write_str("has agreed a key with the master"),
            Self::StartedOver { reason } => write!(f, "starts over: {reason}"),
            Self::TurnedAway { reason } => write!(f, "is turned away: {reason}"),
            Self::Registered {} => f.write_str("is registered"),
            Self::LoggedIn {} => f.write_str("is logged in"),
            Self::Refused { request, reason } => write!(f, "has its {request} refused: {reason}"),
            Self::VisitFailed { reason } => write!(f, "will dial again: {reason}"),
            Self::GaveUp {} => f.write_str("gives up"),
        }
    }
}
