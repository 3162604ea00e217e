//! The limits at which a run counts as stuck, and is stopped. `duties` has the finer rules.

use std::collections::BTreeMap;
use std::time::Duration;

use super::history::History;
use super::seen::Seen;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::server::ServerNote;
use crate::dgmt::wire::{ClientMessage, JoinAnswer, LobbyCreationAnswer, LobbyId, ServerMessage};
use crate::sim::{Entry, Findings, Happening, HostId, Stuck};
use crate::time::Time;

pub(crate) const INVARIANT: Entry = Entry {
    name: "liveness",
    summary: "Every load, game and bot moves on once the faults that touch it pass, and nothing is given up without a ground",
};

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
    calm_since: Option<Time>,
    /// When each last moved.
    tasks: BTreeMap<Task, Time>,
    /// When the run last came closer to its end.
    pub(super) progressed: Time,
    last_round: Option<Time>,
}

impl Default for Liveness {
    fn default() -> Self {
        Self {
            calm_since: Some(Time::ZERO),
            tasks: BTreeMap::from([(Task::Run, Time::ZERO)]),
            progressed: Time::ZERO,
            last_round: None,
        }
    }
}

impl Liveness {
    pub(super) fn deadline(&self) -> Option<Time> {
        self.most_urgent().map(|(due, _)| due)
    }

    /// A fault has begun or ended.
    pub(super) fn weather_changed(&mut self, history: &History) {
        self.calm_since = history.conditions.calm_since();
    }

    #[inline]
    pub(super) fn round_sent(&mut self, now: Time, host: HostId, round: u32, history: &History) {
        // Players who are cut off from the server play on after it has given their game up.
        let Some(game) = history.game_of(host).filter(|game| round >= game.rounds_sent) else {
            return;
        };
        let last = history
            .settings
            .rules()
            .sudden_death
            .map(|start| start.0.saturating_add(ROUNDS_OF_SUDDEN_DEATH));
        if history.is_honest(host) && last.is_none_or(|last| round < last) {
            self.moved(now, Task::Game(game.lobby));
            self.last_round = Some(now);
            if last.is_some() {
                self.progressed = now;
            }
        }
    }

    pub(super) fn observe(&mut self, now: Time, seen: Seen<'_>, history: &History) {
        let lobby_on =
            |connection| history.games.seats.get(&connection).map(|(seat, _)| seat.lobby);
        match seen {
            Seen::ServerSends(packet, message) => match (message, lobby_on(packet.connection)) {
                (ServerMessage::LoadGame { .. }, Some(lobby)) => {
                    _ = self.tasks.insert(Task::Load(lobby), now)
                }
                (ServerMessage::BeginGame, Some(lobby)) => {
                    self.tasks.remove(&Task::Load(lobby));
                    self.tasks.insert(Task::Game(lobby), now);
                }
                (ServerMessage::UpdateClientStatus { lobby_id, .. }, _) => {
                    self.moved(now, Task::Game(*lobby_id))
                }
                _ => {}
            },
            Seen::ServerReads(packet, ClientMessage::GameEnd { .. }) => {
                self.moved(
                    now,
                    history
                        .membership(packet.from)
                        .map_or(Task::Run, |member| Task::Game(member.lobby)),
                );
            }
            Seen::ClientSends(packet, ClientMessage::GameEnd { .. })
                if history.is_honest(packet.from) =>
            {
                self.progressed = now
            }
            Seen::ClientSends(_, ClientMessage::LeaveLobby)
            | Seen::ClientReads(
                _,
                ServerMessage::JoinedLobby { answer: JoinAnswer::Success(_), .. }
                | ServerMessage::LobbyCreation { answer: LobbyCreationAnswer::Success, .. }
                | ServerMessage::UpdateClientStatus { .. },
            ) => self.moved(now, Task::Run),
            Seen::ServerSays(ServerNote::GameSettled { lobby, .. }) => {
                _ = self.tasks.remove(&Task::Game(*lobby))
            }
            Seen::Other(Happening::Halt(SERVER)) => self.tasks.retain(|task, _| *task == Task::Run),
            _ => {}
        }
        self.tasks.retain(|task, _| match *task {
            Task::Load(lobby) | Task::Game(lobby) => {
                history.games.seated_in(lobby).next().is_some()
            }
            Task::Run => true,
        });
    }

    fn moved(&mut self, now: Time, task: Task) {
        for task in [task, Task::Run] {
            self.tasks.entry(task).and_modify(|moved| *moved = now);
        }
    }

    pub(super) fn finish(&self, stuck: &[Stuck], history: &History, findings: &mut Findings) {
        findings.is_endless = history.settings.rules().sudden_death.is_none()
            && self.last_round.is_some_and(|at| findings.now() - at < Task::Run.limit());
        let is_honest = |it: &Stuck| history.hostile.iter().all(|host| it.host != host_name(*host));
        let Some((_, task)) = self
            .most_urgent()
            .filter(|(due, _)| *due <= findings.now() && stuck.iter().any(is_honest))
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
}
