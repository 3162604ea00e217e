//! Things finish once faults end, and short faults cost nothing but time.

use std::collections::BTreeMap;
use std::time::Duration;

use super::turbulence::Turbulence;
use crate::dgmt::judge::history::{History, Seen};
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::names::note::BotNote;
use crate::dgmt::server::{DropReason, SILENCE_TIMEOUT, ServerNote};
use crate::dgmt::wire::{ClientMessage, ClientStatus, LobbyId, PeerMessage, ServerMessage};
use crate::sim::{Entry, Findings, Happening, HostId, Stuck};
use crate::time::Time;

pub(super) const INVARIANT: Entry = Entry {
    name: "liveness",
    summary: "Once faults end, every load, game and run moves on in time; 15 s of faults cost no rank and drop no one",
};

/// Delays that add up to no more than this must cost nothing.
const GENTLE: Duration = Duration::from_secs(15);
/// A client must not be dropped for silence unless it was hindered for this much of its last minute.
const EXCUSE_FOR_SILENCE: Duration = Duration::from_secs(45);
/// Sudden death ends any game in fewer rounds than this, acknowledgements included.
const ROUNDS_OF_SUDDEN_DEATH: u32 = 600;

/// Something that must move on within a limit, counted from its last step or the last fault.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Task {
    Load(LobbyId),
    Game(LobbyId),
    Run,
}

impl Task {
    fn limit(self) -> Duration {
        Duration::from_secs(match self {
            Self::Load(_) => 45,
            Self::Game(_) => 150,
            Self::Run => 450,
        })
    }
}

pub(super) struct Liveness {
    turbulence: Turbulence,
    calm_since: Option<Time>,
    /// When each last moved.
    tasks: BTreeMap<Task, Time>,
}

impl Default for Liveness {
    fn default() -> Self {
        Self {
            turbulence: Turbulence::default(),
            calm_since: Some(Time::ZERO),
            tasks: BTreeMap::from([(Task::Run, Time::ZERO)]),
        }
    }
}

impl Liveness {
    pub(super) fn deadline(&self) -> Option<Time> {
        self.most_urgent().map(|(due, _)| due)
    }

    pub(super) fn observe(&mut self, seen: Seen<'_>, history: &History, findings: &mut Findings) {
        let now = findings.now();
        self.follow(now, seen, history);
        if let Seen::ServerSays(ServerNote::ClientDropped {
            address,
            user: Some(_),
            reason: DropReason::Silence,
            ..
        }) = seen
            && let Some(host) =
                HostId::at(address.ip(), history.hosts()).filter(|host| history.is_honest(*host))
            && let from = Time::ZERO + (now - (Time::ZERO + SILENCE_TIMEOUT))
            && let Some(delay) = self
                .turbulence
                .delay_to_server(host, from, now)
                .filter(|delay| *delay < EXCUSE_FOR_SILENCE)
        {
            let (name, delay) = (host_name(host), delay.as_secs_f64());
            let detail = format!(
                "the server drops {name} for silence, though faults hindered it for only {delay:.1} s of the last minute"
            );
            findings.violate(INVARIANT.name, &[SERVER, host], detail);
        }
        if !history.has_cheats()
            && let Some((host, loss)) = loss(seen, history)
            && let Some(delay) = self.turbulence.total_delay(now).filter(|delay| *delay <= GENTLE)
        {
            let detail = format!(
                "{} {loss}, though all are honest and the faults add up to only {:.1} s",
                host_name(host),
                delay.as_secs_f64()
            );
            findings.violate(INVARIANT.name, &[host], detail);
        }
    }

    pub(super) fn finish(&self, stuck: &[Stuck], history: &History, findings: &mut Findings) {
        let Some((_, task)) =
            self.most_urgent().filter(|(due, _)| *due <= findings.now() && !stuck.is_empty())
        else {
            return;
        };
        let what = match task {
            Task::Load(lobby) => format!("lobby {lobby} has been loading"),
            Task::Game(lobby) => format!("the game in lobby {lobby} has stood still"),
            Task::Run => "nothing has moved on".to_owned(),
        };
        let waits: Vec<String> = stuck
            .iter()
            .take(4)
            .map(|it| format!("{} waits for {}", it.host, it.waiting_for))
            .collect();
        let hosts: Vec<HostId> = (0..history.hosts())
            .map(HostId)
            .filter(|host| stuck.iter().any(|it| it.host == host_name(*host)))
            .collect();
        let detail = format!(
            "{what} for {} s with no fault in force: {}",
            task.limit().as_secs(),
            waits.join("; ")
        );
        findings.violate(INVARIANT.name, &hosts, detail);
    }

    fn most_urgent(&self) -> Option<(Time, Task)> {
        let calm_since = self.calm_since?;
        self.tasks.iter().map(|(&task, &moved)| (moved.max(calm_since) + task.limit(), task)).min()
    }

    fn follow(&mut self, now: Time, seen: Seen<'_>, history: &History) {
        let moved = match seen {
            Seen::PeerSends(packet, PeerMessage::Round(round)) => {
                let sudden_death = history.settings.rules().sudden_death;
                let in_time = sudden_death.is_none_or(|start| {
                    round.body().round < start.0.saturating_add(ROUNDS_OF_SUDDEN_DEATH)
                });
                let game = history
                    .game_of(packet.from)
                    .filter(|game| game.ended.is_none() && round.body().round >= game.rounds_sent);
                let Some(game) = game.filter(|_| in_time && history.is_honest(packet.from)) else {
                    return;
                };
                Task::Game(game.lobby)
            }
            Seen::ServerSends(_, ServerMessage::UpdateClientStatus { lobby_id, .. }) => {
                Task::Game(*lobby_id)
            }
            Seen::ServerReads(packet, ClientMessage::GameEnd { .. }) => {
                history.membership(packet.from).map_or(Task::Run, |member| Task::Game(member.lobby))
            }
            Seen::BotSays(_, BotNote::EnteredLobby { .. } | BotNote::LeftLobby { .. }) => Task::Run,
            Seen::ServerSays(note) => return self.follow_server(now, note),
            Seen::Other(happening) => return self.follow_faults(now, happening),
            _ => return,
        };
        for task in [moved, Task::Run] {
            self.tasks.entry(task).and_modify(|moved| *moved = now);
        }
    }

    fn follow_server(&mut self, now: Time, note: &ServerNote) {
        match *note {
            ServerNote::LoadBegan { lobby } => _ = self.tasks.insert(Task::Load(lobby), now),
            ServerNote::GameBegan { lobby, .. } => {
                self.tasks.remove(&Task::Load(lobby));
                self.tasks.insert(Task::Game(lobby), now);
            }
            ServerNote::GameSettled { lobby, .. } | ServerNote::LobbyClosed { lobby, .. } => {
                self.tasks.retain(|task, _| ![Task::Load(lobby), Task::Game(lobby)].contains(task));
            }
            _ => {}
        }
    }

    fn follow_faults(&mut self, now: Time, happening: Happening<'_>) {
        match happening {
            Happening::FaultStart(index, fault) => self.turbulence.start(now, index, fault),
            Happening::FaultEnd(index, _) => self.turbulence.end(now, index),
            Happening::Halt(SERVER) => self.tasks.retain(|task, _| *task == Task::Run),
            _ => return,
        }
        self.calm_since = self.turbulence.calm_since();
    }
}

/// What an event costs a player, if anything.
fn loss(seen: Seen<'_>, history: &History) -> Option<(HostId, String)> {
    match seen {
        Seen::ClientSends(packet, ClientMessage::GameEnd { results })
            if results.iter().any(|result| result.rank == 0) =>
        {
            Some((packet.from, "reports a rank as unknown".to_owned()))
        }
        Seen::ServerSays(ServerNote::KickedAtLoad { user, reason, .. }) => {
            let host = history.settings.bot_hosts().find(|host| host_name(*host) == *user)?;
            Some((host, format!("is kicked at load ({reason})")))
        }
        Seen::ServerSends(
            _,
            ServerMessage::UpdateClientStatus {
                lobby_id,
                peer_id,
                status: ClientStatus::Left | ClientStatus::Kicked,
            },
        ) => {
            let game = history
                .games
                .iter()
                .rfind(|game| game.lobby == *lobby_id && game.ended.is_none())?;
            // A bot that forfeits leaves by its own doing.
            let host = game.player(*peer_id).filter(|player| player.tape.forfeit().is_none())?.host;
            game.received
                .iter()
                .all(|report| report.reporter != *peer_id)
                .then(|| (host, "is dropped from its game".to_owned()))
        }
        Seen::ServerSays(ServerNote::ClientDropped { address, reason, .. }) => Some((
            HostId::at(address.ip(), history.hosts())?,
            format!("is dropped by the server ({reason})"),
        )),
        // With fewer seats than players, someone may be left over.
        Seen::BotSays(host, BotNote::GaveUp { reason })
            if history.settings.lobby_size.is_none() =>
        {
            Some((host, format!("gives up ({reason})")))
        }
        _ => None,
    }
}
