//! What a bot tells the trace.

use std::fmt;

use bytes::Bytes;
use serde::Serialize;
use strum::{IntoStaticStr, VariantNames};

use crate::bot::move_text;
use crate::dgmt::wire::{LobbyId, PeerId, PlayerResult, RoundHash, SessionId};
use crate::node::Note;
use crate::tetris::{Exit, Placement, Round};

#[derive(Clone, Debug, Serialize, IntoStaticStr, VariantNames)]
#[serde(untagged)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum BotNote {
    Refused {
        request: &'static str,
        answer: &'static str,
    },
    LostServer {
        reason: &'static str,
    },
    EnteredLobby {
        lobby_id: LobbyId,
        session_id: SessionId,
        peer_id: PeerId,
    },
    LeftLobby {
        reason: Parting,
    },
    Linked {
        peer_id: PeerId,
    },
    Unlinked {
        peer_id: PeerId,
        reason: &'static str,
    },
    HeardChat {
        peer_id: PeerId,
        text: String,
    },
    AcceptedRound {
        peer_id: PeerId,
        round: Round,
        hash: RoundHash,
    },
    /// A frame was thrown away. Told once for each sender and reason.
    Rejected {
        peer_id: PeerId,
        reason: &'static str,
    },
    Stalled {
        round: Round,
        waiting_for: Vec<PeerId>,
    },
    Resumed {
        round: Round,
    },
    /// The topology is given up for a full mesh.
    Widened {},
    SuddenDeath {
        round: Round,
    },
    /// The bot's own stack is near the top, so the game may end soon.
    NearTop {
        round: Round,
    },
    PlayerOut {
        peer_id: PeerId,
        round: Round,
        exit: Exit,
    },
    /// How many of a leaver's rounds count.
    SettledLeaver {
        peer_id: PeerId,
        rounds: u32,
    },
    CaughtCheat(Accusation),
    GameOver {
        rounds: Round,
    },
    Reported {
        results: Vec<PlayerResult>,
        rounds: Round,
        boards: Vec<Vec<String>>,
        /// The other players' display names. They stay out of the fields, which the digest covers.
        #[serde(skip)]
        names: Vec<(PeerId, String)>,
    },
    GaveUp {
        reason: &'static str,
    },
    /// A move of an external bot, which the seed does not decide.
    Placed {
        round: Round,
        #[serde(serialize_with = "as_text")]
        placement: Placement,
    },
    Forfeited {
        round: Round,
        reason: String,
    },
}

/// Why a bot is no longer in its lobby.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::Display)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Parting {
    #[strum(to_string = "it closed")]
    Closed,
    #[strum(to_string = "it was kicked")]
    Kicked,
    #[strum(to_string = "its user chose to")]
    Chosen,
    #[strum(to_string = "an older lobby has room")]
    Merging,
    #[strum(to_string = "nobody else came")]
    Alone,
    #[strum(to_string = "its creator has gone")]
    Orphaned,
    #[strum(to_string = "it waited too long")]
    Impatient,
    #[strum(to_string = "the game cannot go on")]
    Hopeless,
    #[strum(to_string = "it forfeited")]
    Forfeited,
}

/// Proof, signed by the cheat itself, that it broke the rules.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Accusation {
    pub(crate) peer_id: PeerId,
    pub(crate) round: Round,
    pub(crate) evidence: String,
    /// The signed frames. They stay out of the note's fields, which the digest covers.
    #[serde(skip)]
    pub(crate) frames: Vec<Bytes>,
}

impl Note for BotNote {
    fn name(&self) -> &'static str {
        self.into()
    }

    fn fields(&self) -> serde_json::Value {
        serde_json::to_value(self).expect("a note is plain data")
    }

    fn is_routine(&self) -> bool {
        matches!(self, Self::AcceptedRound { .. } | Self::Placed { .. })
    }

    fn digest(&self, feed: &mut dyn FnMut(&[u8])) {
        match self {
            Self::AcceptedRound { peer_id, round, hash } => {
                feed(&[peer_id.0]);
                feed(&round.0.to_le_bytes());
                feed(&hash.0);
            }
            _ => feed(self.fields().to_string().as_bytes()),
        }
    }
}

impl fmt::Display for BotNote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.in_words(&|peer| format!("peer {peer}")))
    }
}

impl BotNote {
    /// `name` says what to call each peer.
    pub(crate) fn in_words(&self, name: &dyn Fn(PeerId) -> String) -> String {
        let result = |result: &PlayerResult| match result.rank {
            0 => format!("{} unknown", name(result.peer_id)),
            rank => format!("{} rank {rank} score {}", name(result.peer_id), result.score),
        };
        match self {
            Self::Refused { request, answer } => format!("{request} is refused: {answer}"),
            Self::LostServer { reason } => format!("loses the server: {reason}"),
            Self::EnteredLobby { lobby_id, peer_id, .. } => {
                format!("enters lobby {lobby_id} as peer {peer_id}")
            }
            Self::LeftLobby { reason } => format!("leaves its lobby: {reason}"),
            Self::Linked { peer_id } => format!("shakes hands with {}", name(*peer_id)),
            Self::Unlinked { peer_id, reason } => {
                format!("loses its link to {}: {reason}", name(*peer_id))
            }
            Self::HeardChat { peer_id, text } => format!("hears {} say {text:?}", name(*peer_id)),
            Self::AcceptedRound { peer_id, round, .. } => {
                format!("accepts round {round} of {}", name(*peer_id))
            }
            Self::Rejected { peer_id, reason } => {
                format!("rejects a frame from {}: {reason}", name(*peer_id))
            }
            Self::Stalled { round, waiting_for } => {
                let awaited: Vec<String> = waiting_for.iter().copied().map(name).collect();
                let awaited =
                    if awaited.is_empty() { "pieces".to_owned() } else { awaited.join(", ") };
                format!("stalls at round {round}, waiting for {awaited}")
            }
            Self::Resumed { round } => format!("plays on from round {round}"),
            Self::Widened {} => "dials every peer, since its neighbours are not enough".to_owned(),
            Self::SuddenDeath { round } => format!("reaches sudden death at round {round}"),
            Self::NearTop { round } => format!("is near the top at round {round}"),
            Self::PlayerOut { peer_id, round, exit } => {
                format!("sees {} go out in round {round}: {exit}", name(*peer_id))
            }
            Self::SettledLeaver { peer_id, rounds } => {
                format!("counts {rounds} rounds of {}, who left", name(*peer_id))
            }
            Self::CaughtCheat(Accusation { peer_id, evidence, .. }) => {
                format!("catches {} cheating: {evidence}", name(*peer_id))
            }
            Self::GameOver { rounds } => format!("sees the game end after {rounds} rounds"),
            Self::Reported { results, .. } => {
                format!("reports {}", results.iter().map(result).collect::<Vec<_>>().join(", "))
            }
            Self::GaveUp { reason } => format!("gives up: {reason}"),
            Self::Placed { round, placement } => {
                format!("places {} in round {round}", move_text(placement))
            }
            Self::Forfeited { round, reason } => format!("forfeits in round {round}: {reason}"),
        }
    }
}

fn as_text<S: serde::Serializer>(placement: &Placement, out: S) -> Result<S::Ok, S::Error> {
    out.serialize_str(&move_text(placement))
}

/// Some peers, in words.
pub(crate) struct Peers<'a>(pub(crate) &'a [PeerId]);

impl fmt::Display for Peers<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ids: Vec<_> = self.0.iter().map(PeerId::to_string).collect();
        write!(f, "peer{} {}", if ids.len() == 1 { "" } else { "s" }, ids.join(", "))
    }
}
