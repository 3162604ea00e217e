//! When a bot asks for the lobby list, and what it does with the answer.

use std::fmt;
use std::time::Duration;

use super::Lapse;
use crate::dgmt::client::Act;
use crate::dgmt::judge::conditions::LATENESS;
use crate::dgmt::judge::duties::Facts;
use crate::dgmt::judge::seen::Seen;
use crate::dgmt::judge::stays::{Phase, Stay};
use crate::dgmt::wire::{
    ClientMessage, ClientStatus, JoinAnswer, LobbyCreationAnswer, LobbyId, LobbySummary,
    LoginAnswer, ServerMessage,
};
use crate::sim::{ConnectionId, Happening, HostId};
use crate::time::Time;

const POLL: Duration = Duration::from_millis(400);
const STAGGER: Duration = Duration::from_secs(3);
const LAST_PLACE: u32 = 10;
const REVIEW: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    Join(LobbyId),
    Create,
    Move,
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Join(lobby) => write!(f, "join lobby {lobby}"),
            Self::Create => f.write_str("create a lobby"),
            Self::Move => f.write_str("leave its empty lobby for another"),
        }
    }
}

/// Times are by the bot's own clock.
#[derive(Default)]
pub(super) struct Lists {
    /// Where it last logged in, until it has given that up for a second login.
    login: Option<ConnectionId>,
    searching_since: Time,
    last_asked: Time,
    /// Since when its search has awaited no answer, and on which connection.
    resting: Option<(Time, ConnectionId)>,
    /// Where it awaits the list for its search.
    awaited: Option<ConnectionId>,
    /// What it must send before this moment is over, and where.
    due: Option<(Step, ConnectionId)>,
}

impl Lists {
    pub(super) fn observe(&mut self, host: HostId, seen: Seen<'_>, facts: Facts<'_>) -> Lapse {
        match seen {
            Seen::ClientSends(packet, message) => {
                return self.sends(host, packet.connection, message, facts);
            }
            Seen::ClientReads(packet, message) => {
                self.reads(host, packet.connection, message, facts)
            }
            Seen::Other(Happening::Dial { .. })
                if facts.history.conditions.acts(host, Act::SecondLogin, facts.now) =>
            {
                (self.login, self.awaited, self.resting) = (None, None, None)
            }
            _ => {}
        }
        Ok(())
    }

    fn reads(&mut self, host: HostId, on: ConnectionId, message: &ServerMessage, facts: Facts<'_>) {
        let (history, local) = (facts.history, facts.history.conditions.local(host, facts.now));
        let is_uplink = self.login == Some(on);
        let step = match *message {
            ServerMessage::LoginReply {
                answer: LoginAnswer::Success(_) | LoginAnswer::ReplacedOtherLogin,
            } => {
                self.login = Some(on);
                return (self.searching_since, self.resting) = (local, Some((local, on)));
            }
            ServerMessage::UpdateClientStatus {
                peer_id,
                status: ClientStatus::Left | ClientStatus::Kicked,
                ..
            } if is_uplink && history.stays.latest(host).is_some_and(|stay| stay.me == peer_id) => {
                return (self.searching_since, self.resting) = (local, Some((local, on)));
            }
            ServerMessage::JoinedLobby { answer: JoinAnswer::Success(_), .. } => None,
            ServerMessage::JoinedLobby { .. } => return self.resting = Some((local, on)),
            ServerMessage::LobbyCreation {
                answer: LobbyCreationAnswer::Success, lobby_id, ..
            } if is_uplink
                && history.stays.of(host).is_none()
                && !history.settings.revision.seats_the_creator() =>
            {
                Some(Step::Join(lobby_id))
            }
            ServerMessage::LobbyList { ref lobbies } => {
                let plan = history.settings.plan_for(host);
                let has_room = |it: &&LobbySummary| {
                    it.name == plan.lobby && 0 < it.player_count && it.player_count < it.max_players
                };
                let mut open = lobbies.iter().filter(has_room);
                if self.awaited.take_if(|awaited| *awaited == on).is_some() {
                    self.resting = Some((local, on));
                    let is_its_turn =
                        local - self.searching_since >= STAGGER * plan.place.min(LAST_PLACE);
                    open.map(|it| it.lobby_id)
                        .min()
                        .map(Step::Join)
                        .or(is_its_turn.then_some(Step::Create))
                } else {
                    let own = history.stays.of(host).filter(|stay| is_uplink && waits_alone(stay));
                    own.is_some_and(|own| {
                        open.any(|it| {
                            it.lobby_id < own.lobby
                                || (it.lobby_id != own.lobby && it.player_count > 1)
                        })
                    })
                    .then_some(Step::Move)
                }
            }
            _ => None,
        };
        self.due = self.due.or(step.map(|step| (step, on)));
    }

    fn sends(
        &mut self,
        host: HostId,
        on: ConnectionId,
        message: &ClientMessage,
        facts: Facts<'_>,
    ) -> Lapse {
        let (conditions, stay) = (&facts.history.conditions, facts.history.stays.of(host));
        self.resting.take_if(|_| !matches!(message, ClientMessage::KeepAlive));
        let step = match *message {
            ClientMessage::GetLobbyList => {
                self.last_asked = conditions.local(host, facts.now);
                self.awaited = stay.is_none().then_some(on);
                let is_idle =
                    |stay: &Stay| matches!(stay.phase, Phase::Gathering | Phase::Reported);
                return match stay {
                    Some(stay)
                        if !(stay.is_creator && stay.fellows.is_empty() && is_idle(stay)) =>
                    {
                        Err(format!(
                            "asks for the lobby list {}, where only a creator that waits alone does",
                            stay.phase
                        ))
                    }
                    _ => Ok(()),
                };
            }
            ClientMessage::JoinLobby { lobby_id, .. } if stay.is_none() => Step::Join(lobby_id),
            ClientMessage::CreateLobby { .. } if stay.is_none() => Step::Create,
            ClientMessage::LeaveLobby
                if stay.is_some_and(waits_alone)
                    && !conditions.acts(host, Act::Leave, facts.now) =>
            {
                Step::Move
            }
            ClientMessage::LeaveLobby => {
                self.due = None;
                return Ok(());
            }
            _ => return Ok(()),
        };
        match self.due.take() {
            Some((due, _)) if due == step => Ok(()),
            Some((Step::Join(_), _)) if conditions.has_acted(host, Act::WrongLobby) => Ok(()),
            Some((due, _)) => Err(format!("asks to {step}, where its list has it {due}")),
            None => Err(format!("asks to {step}, though no list calls for it")),
        }
    }

    pub(super) fn end_moment(&mut self, facts: Facts<'_>) -> Lapse {
        let left = self.due.take().filter(|(_, on)| !facts.links.is_broken(*on));
        left.map_or(Ok(()), |(step, _)| {
            Err(format!("does not {step}, though its list calls for it"))
        })
    }

    pub(super) fn sweep(&self, host: HostId, facts: Facts<'_>) -> Lapse {
        let history = facts.history;
        let is_overdue = |stay: &Stay| {
            let since = self.last_asked.max(stay.changed.1);
            history.conditions.awake_for(host, since, facts.now) > REVIEW + LATENESS
        };
        if let Some((since, on)) = self.resting
            && !facts.links.is_broken(on)
            && history.stays.of(host).is_none()
            && history.conditions.has_missed(host, since + POLL, facts.now)
        {
            return Err("has no lobby, and does not ask for the list every 400 ms".to_owned());
        }
        let lone = history.stays.of(host).filter(|stay| stay.is_creator && waits_alone(stay));
        if lone.is_some_and(is_overdue) && facts.has_its_server(host) {
            return Err(
                "waits alone in its lobby, and does not look for another every 3 s".to_owned()
            );
        }
        Ok(())
    }
}

fn waits_alone(stay: &Stay) -> bool {
    stay.phase == Phase::Gathering && stay.fellows.is_empty()
}
