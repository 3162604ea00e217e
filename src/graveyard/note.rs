//! What the nodes tell the trace.

use std::fmt;

use serde::Serialize;
use strum::{IntoStaticStr, VariantNames};

use super::banqi::{Board, Layout, Move, Seat, Verdict};
use crate::node::Note;

#[derive(Clone, Debug, Serialize, IntoStaticStr, VariantNames)]
#[serde(untagged)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Fact {
    /// The server made room for a game.
    Hosted {
        game: String,
    },
    /// The server let a connection go, and with it the game, if it had one.
    Dropped {
        game: Option<String>,
        reason: Parting,
    },
    /// A bot knows that it has an opponent.
    Began {
        game: String,
        seat: Seat,
        layout: Layout,
    },
    /// A bot made a move of its own.
    Moved {
        number: u32,
        step: Move,
        board: Board,
    },
    /// A bot carried out a move that the server forwarded.
    Applied {
        number: u32,
        step: Move,
        board: Board,
    },
    Finished {
        verdict: Verdict,
    },
    HungUp {
        reason: Parting,
    },
    GaveUp {},
}

/// Why a node let a connection go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Parting {
    GameOver,
    OpponentLeft,
    NobodyCame,
    UserLeft,
    Silence,
    Closed,
    SentError(&'static str),
    ReceivedError(&'static str),
}

impl fmt::Display for Parting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::GameOver => f.write_str("the game is over"),
            Self::OpponentLeft => f.write_str("its opponent left"),
            Self::NobodyCame => f.write_str("nobody joined"),
            Self::UserLeft => f.write_str("its user left"),
            Self::Silence => f.write_str("the other end is silent"),
            Self::Closed => f.write_str("the connection is closed"),
            Self::SentError(code) => write!(f, "it sent {code}"),
            Self::ReceivedError(code) => write!(f, "it received {code}"),
        }
    }
}

impl fmt::Display for Fact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Hosted { game } => write!(f, "hosts {game}"),
            Self::Dropped { game: Some(game), reason } => {
                write!(f, "drops a player of {game}: {reason}")
            }
            Self::Dropped { game: None, reason } => write!(f, "drops a connection: {reason}"),
            Self::Began { game, seat, .. } => write!(f, "begins {game} as player {}", seat.id()),
            Self::Moved { number, step, .. } => write!(f, "plays {step} as move {number}"),
            Self::Applied { number, step, .. } => write!(f, "applies {step} as move {number}"),
            Self::Finished { verdict } => write!(f, "sees the game end: {verdict}"),
            Self::HungUp { reason } => write!(f, "hangs up: {reason}"),
            Self::GaveUp {} => f.write_str("gives up"),
        }
    }
}

impl Note for Fact {
    fn name(&self) -> &'static str {
        self.into()
    }

    fn fields(&self) -> serde_json::Value {
        serde_json::to_value(self).expect("every key is text")
    }

    fn is_routine(&self) -> bool {
        matches!(self, Self::Moved { .. } | Self::Applied { .. })
    }

    fn digest(&self, feed: &mut dyn FnMut(&[u8])) {
        // A board follows from the layout and the moves, so a move's words are enough.
        let text = if self.is_routine() { self.to_string() } else { self.fields().to_string() };
        feed(text.as_bytes());
    }
}
