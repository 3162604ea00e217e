//! Picks the moments of a run that a person would want on its timeline.

use std::collections::{BTreeMap, BTreeSet};

use crate::dgmt::judge::facts::games::GameRecord;
use crate::dgmt::judge::{Event, Facts};
use crate::dgmt::names::host::host_name;
use crate::dgmt::names::note::BotNote;
use crate::dgmt::server::ServerNote;
use crate::dgmt::wire::{ClientStatus, LobbyId, PeerId, ServerMessage};
use crate::sim::{Findings, Happening, HostId};
use crate::tetris::Exit;
use crate::text::count;
use crate::time::Time;

#[derive(Default)]
pub(crate) struct Milestones {
    logged_in: BTreeSet<String>,
    /// By lobby, the link ends that came up before its load.
    handshakes: BTreeMap<LobbyId, usize>,
    /// By game, who is stalled and since when the first of them is.
    stalls: BTreeMap<usize, (Time, BTreeSet<HostId>)>,
    /// The games that have reached sudden death.
    sudden_deaths: BTreeSet<usize>,
}

impl Milestones {
    pub(crate) fn observe(&mut self, event: Event<'_>, facts: &Facts, findings: &mut Findings) {
        let text = match event {
            Event::ServerSays(note) => self.server_says(note, facts),
            Event::BotSays(host, note) if facts.is_honest(host) => {
                self.bot_says(findings.now(), host, note, facts)
            }
            Event::ServerSends(
                _,
                ServerMessage::UpdateClientStatus { lobby_id, peer_id, status },
            ) => departure(facts, *lobby_id, *peer_id, status),
            Event::Other(Happening::Boot(host)) if findings.now() > Time::ZERO => {
                Some(format!("{} starts up", host_name(host)))
            }
            _ => None,
        };
        text.into_iter().for_each(|text| findings.milestone(text));
    }

    fn server_says(&mut self, note: &ServerNote, facts: &Facts) -> Option<String> {
        let bots = facts.settings.player_count();
        match note {
            ServerNote::AccountCreated { .. } => None,
            ServerNote::LoggedIn { user, .. } => (self.logged_in.insert(user.clone())
                && self.logged_in.len() == bots)
                .then(|| format!("{bots} bots have registered and logged in")),
            ServerNote::LobbyClosed { lobby, .. }
                if facts.games.all.last().is_some_and(|game| game.lobby == *lobby) =>
            {
                None
            }
            ServerNote::LoadBegan { lobby } => Some(format!(
                "{note}, after {}",
                count(
                    self.handshakes.remove(lobby).unwrap_or(0) / 2,
                    if facts.settings.revision.authenticates_links() {
                        "signed handshake"
                    } else {
                        "handshake"
                    }
                )
            )),
            ServerNote::GameBegan { players, .. } => Some(format!(
                "game {} begins with {} players",
                facts.games.all.len() + 1,
                players.len()
            )),
            ServerNote::GameSettled { session, outcome, .. } => {
                let number = facts.games.all.iter().rposition(|game| game.session == *session)? + 1;
                Some(format!("the server settles game {number} as {outcome}"))
            }
            ServerNote::ClientDropped { user: None, .. } => None,
            _ => Some(note.to_string()),
        }
    }

    fn bot_says(
        &mut self,
        now: Time,
        host: HostId,
        note: &BotNote,
        facts: &Facts,
    ) -> Option<String> {
        match note {
            BotNote::AcceptedRound { .. } => return None,
            BotNote::Linked { .. } if facts.game_of(host).is_none() => {
                *self.handshakes.entry(facts.stays.latest(host)?.lobby).or_default() += 1;
            }
            BotNote::Forfeited { .. } => return Some(format!("{} {note}", host_name(host))),
            BotNote::GaveUp { .. } | BotNote::Refused { .. } => {
                return Some(format!("{}: {note}", host_name(host)));
            }
            _ => {}
        }
        let (index, game) = (facts.game_index(host)?, facts.game_of(host)?);
        match note {
            BotNote::Stalled { round, .. } => {
                let (_, stalled) = self.stalls.entry(index).or_insert((now, BTreeSet::new()));
                (stalled.insert(host) && stalled.len() == 1)
                    .then(|| format!("play stalls at round {round}"))
            }
            BotNote::Resumed { .. } => {
                let (since, _) = self.stalls.remove(&index)?;
                Some(format!("play resumes after {:.1} s", (now - since).as_secs_f64()))
            }
            BotNote::SuddenDeath { round } => self
                .sudden_deaths
                .insert(index)
                .then(|| format!("sudden death starts at round {round}")),
            BotNote::PlayerOut { peer_id, round, exit: Exit::ToppedOut }
                if game.player(*peer_id)?.out.is_none() =>
            {
                Some(format!("{} tops out in round {round}", game.name(*peer_id)))
            }
            BotNote::CaughtCheat(proof)
                if game.accusations.iter().all(|(_, known)| known.peer_id != proof.peer_id) =>
            {
                Some(format!("{} catches {} cheating", host_name(host), game.name(proof.peer_id)))
            }
            BotNote::Reported { results, .. } if results.iter().any(|result| result.rank == 0) => {
                Some(format!(
                    "{} gives up, and reports rank 0 for what it cannot know",
                    host_name(host)
                ))
            }
            _ => None,
        }
    }
}

fn departure(facts: &Facts, lobby: LobbyId, peer: PeerId, status: &ClientStatus) -> Option<String> {
    let is_on = |game: &&GameRecord| game.lobby == lobby && game.ended.is_none();
    let game = facts.games.all.iter().rfind(is_on)?;
    let verb = if *status == ClientStatus::Kicked { "is kicked from" } else { "leaves" };
    game.player(peer)?.left.is_none().then(|| format!("{} {verb} the game", game.name(peer)))
}
