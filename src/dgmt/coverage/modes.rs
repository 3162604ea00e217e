//! The ways in which a run can degrade without breaking an invariant.

use std::collections::BTreeMap;
use std::time::Duration;

use strum::{EnumMessage, IntoStaticStr, VariantArray};

use crate::dgmt::Outcome;
use crate::dgmt::judge::{Event, Facts};
use crate::dgmt::names::note::{BotNote, Parting};
use crate::dgmt::server::{CloseReason, DropReason, ServerNote};

use crate::sim::{Findings, HostId};
use crate::tetris::Exit;
use crate::time::Time;

const LONG_STALL: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Debug, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Mode {
    /// No game began
    NoGame,
    /// A lobby closed before its game began
    LobbyCollapsed,
    /// The server kicked a player that did not load, or could not reach its peers
    KickedAtLoad,
    /// The server dropped a client for silence
    TimedOut,
    /// A player left a game that it was still alive in
    PlayerDropped,
    /// A game stood still for 10 s or more
    LongStall,
    /// Peers gave their topology up for a full mesh
    TopologyAbandoned,
    /// A cheat was proved
    CheatCaught,
    /// A report left a rank unknown
    ResultPartial,
    /// Two reports conflicted
    ResultDisputed,
    /// No report of a game reached the server
    GameAbandoned,
    /// An honest bot stopped without playing all of its games
    BotGaveUp,
}

#[derive(Default)]
pub(crate) struct Modes {
    stalled_since: BTreeMap<HostId, Time>,
}

impl Modes {
    pub(crate) fn observe(&mut self, event: Event<'_>, facts: &Facts, findings: &mut Findings) {
        let mode = match event {
            Event::ServerSays(ServerNote::KickedAtLoad { .. }) => Mode::KickedAtLoad,
            Event::ServerSays(ServerNote::ClientDropped {
                reason: DropReason::Silence,
                user: Some(_),
                ..
            }) => Mode::TimedOut,
            Event::ServerSays(ServerNote::LobbyClosed {
                reason: CloseReason::TooFewPlayers,
                ..
            }) => Mode::LobbyCollapsed,
            Event::BotSays(host, note) if facts.is_honest(host) => match note {
                BotNote::LeftLobby { reason: Parting::Closed } if facts.game_of(host).is_none() => {
                    Mode::LobbyCollapsed
                }
                BotNote::PlayerOut { exit: Exit::Left, .. } => Mode::PlayerDropped,
                BotNote::Widened {} => Mode::TopologyAbandoned,
                BotNote::CaughtCheat(_) => Mode::CheatCaught,
                BotNote::GaveUp { .. } => Mode::BotGaveUp,
                BotNote::Stalled { .. } => {
                    self.stalled_since.insert(host, findings.now());
                    return;
                }
                BotNote::Resumed { .. }
                | BotNote::Reported { .. }
                | BotNote::LeftLobby { .. }
                | BotNote::LostServer { .. } => match self.stalled_since.remove(&host) {
                    Some(since) if findings.now() - since >= LONG_STALL => Mode::LongStall,
                    _ => return,
                },
                _ => return,
            },
            Event::Other(crate::sim::Happening::Halt(host)) => {
                self.stalled_since.remove(&host);
                return;
            }
            _ => return,
        };
        findings.degrade(mode.into());
    }

    pub(crate) fn finish(outcomes: &[Outcome], findings: &mut Findings) {
        let modes = outcomes.iter().filter_map(|outcome| match outcome {
            Outcome::Agreed | Outcome::Unfinished => None,
            Outcome::Partial => Some(Mode::ResultPartial),
            Outcome::Disputed => Some(Mode::ResultDisputed),
            Outcome::Abandoned => Some(Mode::GameAbandoned),
        });
        modes
            .chain((outcomes.is_empty() && !findings.is_cut_short()).then_some(Mode::NoGame))
            .for_each(|mode| findings.degrade(mode.into()));
    }
}
