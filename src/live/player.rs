//! A DGMT bot on real sockets, and the record of what it played.

use std::any::Any;
use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::ops::ControlFlow;

use serde::Serialize;

use super::host::{Host, News, SocketLimits};
use super::{LiveError, new_key, os_stream};
use crate::bot::BotSpec;
use crate::dgmt::client::{Bot, Kit, Plan};
use crate::dgmt::crypto::Crypto;
use crate::dgmt::names::defence::Defences;
use crate::dgmt::names::note::BotNote;
use crate::dgmt::wire::{JoinAnswer, PeerId, PlayerResult, Revision, SessionId};
use crate::dgmt::{Decoder, Topology};
use crate::tetris::{Exit, Round, Rules};

/// Room for a resent game, and for two links to each member of the largest lobby.
const LIMITS: SocketLimits = SocketLimits { send_queue: 4 << 20, per_address: 512 };
/// How often in a row a bot that has been in a lobby may lose the server.
const MOST_LOSSES: u32 = 5;

pub(crate) struct Player {
    pub plan: Plan,
    pub strategy: BotSpec,
    pub topology: Topology,
    pub rules: Rules,
    pub revision: Revision,
    /// Where it listens for peers.
    pub listen: SocketAddr,
}

#[derive(Serialize)]
pub(crate) struct Record {
    pub user: String,
    pub bot: String,
    pub games: Vec<Played>,
    pub gave_up: Option<String>,
}

/// A game as one bot reported it.
#[derive(Serialize)]
pub(crate) struct Played {
    pub session: SessionId,
    pub peer_id: PeerId,
    pub rounds: Round,
    pub results: Vec<PlayerResult>,
    /// Each player's display name, by peer id.
    pub names: BTreeMap<u8, String>,
    /// The fouls and cheating that this bot saw.
    pub accusations: Vec<String>,
    /// Who went before the game was over.
    pub departures: Vec<String>,
}

impl Player {
    /// Blocks until the bot has played its games or given up. It is an error if no lobby took it.
    /// `tell` hears what it is doing.
    pub fn play(self, tell: &dyn Fn(String)) -> Result<Record, LiveError> {
        let (server, user) = (self.plan.server, self.plan.user.clone());
        let bot = self.strategy.name().to_owned();
        let host = Host::bind(self.listen)?;
        let kit = Kit {
            crypto: Crypto::blinded(),
            decoder: Decoder::new(self.revision),
            key: new_key()?,
            salts: os_stream()?,
            challenges: os_stream()?,
            defences: Defences::all(),
            strategy: self.strategy,
            topology: self.topology,
            rules: self.rules,
            revision: self.revision,
            port: host.address().port(),
        };
        let mut diary = Diary {
            server,
            user: user.clone(),
            incidents: Vec::new(),
            seat: None,
            losses: 0,
            games: Vec::new(),
            gave_up: None,
        };
        host.run(Bot::new(self.plan, kit), LIMITS, |news| {
            if let News::Doing(phase, wait) = news {
                tell(format!("{user} ({phase}) waits for {wait}"));
            }
            diary.follow(&news)
        });
        if crate::stop::is_requested() {
            return Ok(Record {
                user,
                bot,
                games: diary.games,
                gave_up: Some("it was stopped".to_owned()),
            });
        }
        match diary {
            Diary { seat: None, gave_up: Some(reason), .. } => {
                Err(LiveError::TurnedAway { user, server, reason })
            }
            Diary { games, gave_up, .. } => Ok(Record { user, bot, games, gave_up }),
        }
    }
}

/// Follows a bot's notes. It is less patient than the bot, since a person is waiting.
struct Diary {
    server: SocketAddr,
    user: String,
    /// The notes of the game under way that tell of a foul, a cheat or a leaver.
    incidents: Vec<BotNote>,
    /// In the latest lobby.
    seat: Option<(SessionId, PeerId)>,
    losses: u32,
    games: Vec<Played>,
    gave_up: Option<String>,
}

impl Diary {
    fn follow(&mut self, news: &News<'_>) -> ControlFlow<()> {
        self.gave_up = match *news {
            News::Idle => return ControlFlow::Break(()),
            News::Doing(..) => None,
            News::DialFailed(to, error) => (to == self.server && self.seat.is_none())
                .then(|| format!("the server cannot be reached: {error}")),
            News::Note(note) => (note as &dyn Any).downcast_ref().and_then(|note| self.read(note)),
        };
        if self.gave_up.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// The reason to stop, if `note` gives one.
    fn read(&mut self, note: &BotNote) -> Option<String> {
        match *note {
            BotNote::EnteredLobby { session_id, peer_id, .. } => {
                (self.seat, self.losses, self.incidents) =
                    (Some((session_id, peer_id)), 0, Vec::new());
                None
            }
            BotNote::CaughtCheat(_) | BotNote::PlayerOut { exit: Exit::Foul | Exit::Left, .. } => {
                self.incidents.push(note.clone());
                None
            }
            BotNote::Reported { ref results, rounds, ref names, .. } => {
                let (session, peer_id) = self.seat?;
                let names: BTreeMap<u8, String> = names
                    .iter()
                    .map(|(id, name)| (id.0, name.clone()))
                    .chain([(peer_id.0, self.user.clone())])
                    .collect();
                let name =
                    |id: PeerId| names.get(&id.0).cloned().unwrap_or_else(|| format!("peer {id}"));
                let is_departure =
                    |note: &&BotNote| matches!(note, BotNote::PlayerOut { exit: Exit::Left, .. });
                let words = |note: &BotNote| format!("{} {}", self.user, note.in_words(&name));
                let accusations =
                    self.incidents.iter().filter(|it| !is_departure(it)).map(words).collect();
                let departures = self.incidents.iter().filter(is_departure).map(words).collect();
                self.incidents.clear();
                self.games.push(Played {
                    session,
                    peer_id,
                    rounds,
                    results: results.clone(),
                    names,
                    accusations,
                    departures,
                });
                None
            }
            BotNote::LostServer { reason } => {
                self.losses += 1;
                (self.seat.is_none() || self.losses > MOST_LOSSES)
                    .then(|| format!("it lost the server: {reason}"))
            }
            BotNote::Refused { request, answer } => {
                let is_final =
                    request == "CREATE_LOBBY" || answer == JoinAnswer::WrongPassword.meaning();
                is_final.then(|| note.to_string())
            }
            BotNote::GaveUp { reason } => Some(reason.to_owned()),
            _ => None,
        }
    }
}
