//! When a whole run counts as stuck, and is stopped. `progress` has the finer rules, lobby by lobby.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::dgmt::judge::rules::RUN_MOVES;
use crate::dgmt::judge::{Check, Event, Facts};
use crate::dgmt::names::defence::Defences;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::server::ServerNote;
use crate::dgmt::wire::{
    ClientMessage, JoinAnswer, LobbyCreationAnswer, LobbyId, PeerMessage, ServerMessage,
};
use crate::sim::{Happening, HostId, Verdicts};
use crate::time::Time;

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

#[derive(Default)]
pub(crate) struct Watchdog {
    /// When each last moved. They are watched only while a defence is off: a hang is then to be expected,
    /// and saved finds end at these limits.
    lobbies: BTreeMap<Task, Time>,
    moved: Time,
    progressed: Time,
    last_round: Option<Time>,
}

impl Check for Watchdog {
    #[inline(always)]
    fn on(&mut self, event: Event<'_>, facts: &Facts, _: &mut Verdicts) {
        match event {
            Event::PeerSends(packet, PeerMessage::Round(round)) if !facts.speech.is_repeat => {
                self.round_sent(packet.from, round.body().round, facts)
            }
            Event::PeerSends(..) | Event::PeerReads(..) | Event::BotSays(..) => {}
            _ => self.follow(event, facts),
        }
    }

    fn finish(&mut self, facts: &Facts, verdicts: &mut Verdicts) {
        let Some((due, task)) = self.most_urgent(facts) else { return };
        let mut hosts: Vec<HostId> = facts.stuck.iter().map(|(host, _)| *host).collect();
        hosts.sort_by_key(|host| !facts.is_honest(*host));
        let is_stuck = due <= facts.now && hosts.iter().any(|host| !facts.hostile.contains(host));
        // If only cheats wait, it is the server that leaves them waiting.
        let judged = if hosts.first().is_some_and(|it| facts.is_honest(*it)) {
            &hosts[..]
        } else {
            &[SERVER]
        };
        verdicts.require(&RUN_MOVES, judged, !is_stuck, || {
            let what = match task {
                Task::Load(lobby) => format!("lobby {lobby} has been loading"),
                Task::Game(lobby) => format!("the game in lobby {lobby} has stood still"),
                Task::Run => "nothing has moved on".to_owned(),
            };
            let wait =
                |(host, what): &(HostId, String)| format!("{} waits for {what}", host_name(*host));
            let waits: Vec<String> = facts.stuck.iter().take(4).map(wait).collect();
            let limit = task.limit().as_secs();
            format!("{what} for {limit} s with no fault in force: {}", waits.join("; "))
        });
    }
}

impl Watchdog {
    pub(crate) fn deadline(&self, facts: &Facts) -> Option<Time> {
        self.most_urgent(facts).map(|(due, _)| due)
    }

    pub(crate) fn progressed(&self, facts: &Facts) -> Time {
        let began = facts.games.all.last().filter(|_| !runs_our_server(facts));
        began.map_or(self.progressed, |game| game.began.max(self.progressed))
    }

    /// Whether the run is healthy, and its settings give it no end.
    pub(crate) fn is_endless(&self, facts: &Facts) -> bool {
        facts.settings.rules().sudden_death.is_none()
            && self.last_round.is_some_and(|at| facts.now - at < Task::Run.limit())
    }

    fn round_sent(&mut self, host: HostId, round: u32, facts: &Facts) {
        // Players who are cut off from the server play on after it has given their game up.
        let Some(game) = facts.game_of(host).filter(|game| round >= game.rounds_sent) else {
            return;
        };
        let start = facts.settings.rules().sudden_death;
        let last = start.map(|start| start.0.saturating_add(ROUNDS_OF_SUDDEN_DEATH));
        if facts.is_honest(host) && last.is_none_or(|last| round < last) {
            self.moved(facts.now, Task::Game(game.lobby));
            self.last_round = Some(facts.now);
            if last.is_some() {
                self.progressed = facts.now;
            }
        }
    }

    fn follow(&mut self, event: Event<'_>, facts: &Facts) {
        let (now, seats) = (facts.now, &facts.games.seats);
        let lobby_on = |connection| {
            seats.get(&connection).map(|it| it.lobby).filter(|_| facts.defences != Defences::all())
        };
        match event {
            Event::ServerSends(packet, message) => match (message, lobby_on(packet.connection)) {
                (ServerMessage::LoadGame { .. }, Some(lobby)) => {
                    self.lobbies.insert(Task::Load(lobby), now);
                }
                (ServerMessage::BeginGame, Some(lobby)) => {
                    self.lobbies.remove(&Task::Load(lobby));
                    self.lobbies.insert(Task::Game(lobby), now);
                }
                (ServerMessage::UpdateClientStatus { lobby_id, .. }, _) => {
                    self.moved(now, Task::Game(*lobby_id))
                }
                _ => {}
            },
            Event::ServerReads(packet, ClientMessage::GameEnd { .. }) => {
                let stay = facts.stays.latest(packet.from);
                self.moved(now, stay.map_or(Task::Run, |stay| Task::Game(stay.lobby)));
            }
            Event::ClientSends(packet, ClientMessage::GameEnd { .. })
                if facts.is_honest(packet.from) =>
            {
                self.progressed = now
            }
            Event::ClientSends(_, ClientMessage::LeaveLobby)
            | Event::ClientReads(
                _,
                ServerMessage::JoinedLobby { answer: JoinAnswer::Success(_), .. }
                | ServerMessage::LobbyCreation { answer: LobbyCreationAnswer::Success, .. }
                | ServerMessage::UpdateClientStatus { .. },
            ) => self.moved = now,
            Event::ServerSays(ServerNote::GameSettled { lobby, .. }) => {
                self.lobbies.remove(&Task::Game(*lobby));
            }
            Event::Other(Happening::Halt(SERVER)) => self.lobbies.clear(),
            _ => {}
        }
        self.lobbies.retain(|task, _| {
            seats.values().any(|it| [Task::Load(it.lobby), Task::Game(it.lobby)].contains(task))
        });
    }

    fn moved(&mut self, now: Time, task: Task) {
        self.moved = now;
        self.lobbies.entry(task).and_modify(|moved| *moved = now);
    }

    fn most_urgent(&self, facts: &Facts) -> Option<(Time, Task)> {
        let calm = facts.weather.calm_since.filter(|_| runs_our_server(facts))?;
        let calm = calm.max(facts.visits.busy_until);
        let tasks = self.lobbies.iter().chain([(&Task::Run, &self.moved)]);
        tasks.map(|(&task, &moved)| (moved.max(calm) + task.limit(), task)).min()
    }
}

/// On any other, only the simulator's own time limit stops a run, so that saved ones keep their length.
fn runs_our_server(facts: &Facts) -> bool {
    facts.is_honest(SERVER) && facts.settings.server.is_none()
}
