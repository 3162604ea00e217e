//! What peers tell the trace.

use std::fmt;

use serde::Serialize;
use strum::{IntoStaticStr, VariantNames};

use crate::node::Note;

/// A link's ports: that of the peer who tells, and the other's.
pub(super) type Ports = (u16, u16);

/// A block's state, by its hash.
pub(super) type State = u32;

#[derive(Clone, Debug, Serialize, IntoStaticStr, VariantNames)]
#[serde(untagged)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Fact {
    Joined {
        peer: String,
        ports: Ports,
    },
    Refused {
        peer: String,
        reason: &'static str,
    },
    Left {
        peer: String,
        ports: Ports,
        reason: String,
    },
    Ready {
        number: u32,
    },
    Overseer {
        peer: Option<String>,
    },
    Published {
        state: State,
        pieces: u32,
        lines: u32,
        /// It follows from the state, and stays out of the fields, which the digest covers.
        #[serde(skip)]
        topped_out: bool,
    },
    Mirrored {
        peer: String,
        state: State,
    },
    Said {
        peer: String,
        ports: Ports,
        text: String,
    },
    Heard {
        peer: String,
        ports: Ports,
        text: String,
    },
    Chat {
        peer: String,
        text: String,
    },
    Hit {
        peer: String,
        rows: u32,
    },
    LastPiece {},
    GaveUp {},
}

impl Note for Fact {
    fn name(&self) -> &'static str {
        self.into()
    }

    fn fields(&self) -> serde_json::Value {
        serde_json::json!(self)
    }

    fn is_routine(&self) -> bool {
        matches!(self, Self::Published { .. } | Self::Mirrored { .. } | Self::Said { .. })
    }
}

impl fmt::Display for Fact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Joined { peer, .. } => write!(f, "admits {peer}"),
            Self::Refused { peer, reason } => write!(f, "refuses {peer}: {reason}"),
            Self::Left { peer, reason, .. } => write!(f, "loses {peer}: {reason}"),
            Self::Ready { .. } => write!(f, "is ready to oversee"),
            Self::Overseer { peer: Some(peer) } => write!(f, "takes {peer} for the overseer"),
            Self::Overseer { peer: None } => write!(f, "has no overseer"),
            Self::Published { state, pieces, .. } => {
                write!(f, "publishes {state:08x} after piece {pieces}")
            }
            Self::Mirrored { peer, state } => write!(f, "sees {peer}'s board as {state:08x}"),
            Self::Said { peer, text, .. } => write!(f, "tells {peer} `{text:.40}`"),
            Self::Heard { peer, text, .. } => write!(f, "hears `{text:.40}` from {peer}"),
            Self::Chat { peer, text } => write!(f, "reads `{text:.40}` from {peer}"),
            Self::Hit { peer, rows } => write!(f, "takes damage {rows} from {peer}"),
            Self::LastPiece {} => write!(f, "draws its last piece"),
            Self::GaveUp {} => write!(f, "stops waiting for the others"),
        }
    }
}
