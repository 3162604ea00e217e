//! What has happened so far, as someone who sees every frame knows it. The invariants share it.

use std::collections::BTreeSet;

use super::conditions::Conditions;
use super::games::{GameRecord, Games};
use super::seen::Seen;
use super::stays::Stays;
use crate::bot::{Forfeit, Tape};
use crate::dgmt::crypto::{Crypto, PrivateKey};
use crate::dgmt::names::defence::Defences;
use crate::dgmt::names::host::host_name;
use crate::dgmt::names::note::BotNote;
use crate::dgmt::scenario::entrant::Entrant;
use crate::dgmt::scenario::settings::Dgmt;
use crate::dgmt::wire::{
    ClientMessage, JoinAnswer, LobbyCreationAnswer, LobbyId, PeerId, PeerMessage, PublicKey,
    ServerMessage, SessionId, Signed,
};
use crate::sim::{Fault, Happening, HostId, Setup, Standing};
use crate::tetris::Placement;
use crate::time::Time;

/// A bot's place in a lobby, as the server last told it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Membership {
    pub(crate) lobby: LobbyId,
    pub(crate) session: SessionId,
    pub(crate) peer_id: PeerId,
    /// The game that it has been told to begin.
    pub(crate) game: Option<usize>,
}

pub(crate) struct History {
    pub(crate) settings: Dgmt,
    pub(crate) games: Games,
    /// By host, its tapes of all games on end.
    pub(crate) tapes: Vec<Tape>,
    /// A rule that only restates a defence is lifted with it, so that the harm is what gets reported.
    pub(super) defences: Defences,
    pub(super) crypto: Crypto,
    pub(super) conditions: Conditions,
    pub(super) stays: Stays,
    pub(super) links: super::breaks::Breaks,
    /// Whether the time limit has stopped the run.
    pub(crate) is_cut_short: bool,
    pub(crate) standings: Vec<Standing>,
    /// With it, the judges read passwords as the server does.
    pub(crate) server_key: Option<PrivateKey>,
    has_cheats: bool,
    /// The hosts that a fault makes dishonest. Unlike a cheat, one may turn up in any lobby.
    pub(crate) hostile: Vec<HostId>,
    /// The user names that such a host has tried to register.
    pub(super) squatted: BTreeSet<String>,
    memberships: Vec<Option<Membership>>,
}

impl History {
    pub(crate) fn new(
        settings: &Dgmt,
        (setup, faults): (&Setup, &[Fault]),
        defences: Defences,
        crypto: Crypto,
    ) -> Self {
        let hosts = settings.player_count() + 1;
        let bots = settings.bot_hosts().map(|host| match settings.entrant_on(host) {
            Entrant::Honest(_) | Entrant::Recorded(..) => Standing::Ours,
            Entrant::Guest(_) => Standing::Guest,
            Entrant::Cheat(_) => Standing::Dishonest,
        });
        let server = if settings.server.is_some() { Standing::Guest } else { Standing::Ours };
        let mut standings: Vec<Standing> = [server].into_iter().chain(bots).collect();
        let culprits: Vec<&String> = faults.iter().filter_map(Fault::culprit).collect();
        let hostile: Vec<HostId> =
            (0..hosts).map(HostId).filter(|host| culprits.contains(&&host_name(*host))).collect();
        hostile.iter().for_each(|host| standings[host.0] = Standing::Dishonest);
        Self {
            hostile,
            squatted: BTreeSet::new(),
            has_cheats: standings.contains(&Standing::Dishonest),
            settings: settings.clone(),
            games: Games::default(),
            tapes: vec![Tape::default(); hosts],
            defences,
            crypto,
            conditions: Conditions::new((0..hosts).map(HostId).map(host_name).collect(), setup),
            stays: Stays::new(hosts, settings.revision),
            standings,
            links: Default::default(),
            is_cut_short: false,
            server_key: None,
            memberships: vec![None; hosts],
        }
    }

    pub(crate) fn hosts(&self) -> usize {
        self.standings.len()
    }

    pub(crate) fn is_honest(&self, host: HostId) -> bool {
        self.standings[host.0] != Standing::Dishonest
    }

    /// Whether `host` is honest and runs our code, and so is held to our own decisions too.
    pub(super) fn is_ours(&self, host: HostId) -> bool {
        self.standings[host.0] == Standing::Ours
    }

    pub(super) fn has_cheats(&self) -> bool {
        self.has_cheats
    }

    pub(crate) fn membership(&self, host: HostId) -> Option<Membership> {
        self.memberships[host.0]
    }

    /// The game that `host` believes it is in.
    pub(crate) fn game_of(&self, host: HostId) -> Option<&GameRecord> {
        Some(&self.games.all[self.membership(host)?.game?])
    }

    pub(super) fn verifies<T>(&self, key: &PublicKey, signed: &Signed<T>) -> bool {
        self.crypto.verify(key, signed.signed_bytes(), signed.signature())
    }

    pub(crate) fn record(&mut self, now: Time, seen: Seen<'_>) {
        match seen {
            Seen::PeerSends(packet, PeerMessage::Round(round)) if self.is_honest(packet.from) => {
                if let Some(game) = self.game_of_mut(packet.from) {
                    game.rounds_sent = game.rounds_sent.max(round.body().round.saturating_add(1));
                }
                return;
            }
            Seen::PeerSends(..) | Seen::PeerReads(..) => return,
            Seen::BotSays(host, note) => return self.bot_says(host, note),
            Seen::ClientReads(packet, message) => self.client_reads(packet.to, message),
            Seen::ClientSends(packet, ClientMessage::GameEnd { results })
                if self.is_honest(packet.from) =>
            {
                if let Some(game) = self.game_of_mut(packet.from) {
                    game.honest_reports.push((packet.from, results.clone()));
                }
            }
            Seen::ServerReads(packet, ClientMessage::CreateUser { username, .. })
                if self.hostile.contains(&packet.from) =>
            {
                self.squatted.insert(username.clone());
            }
            Seen::Other(what) => {
                self.conditions.record(now, what);
                self.links.record(what, self.conditions.names());
                if let Happening::Halt(host) = what {
                    self.memberships[host.0] = None;
                }
            }
            _ => {}
        }
        self.games.record(now, seen, self.settings.revision);
        self.stays.record(now, seen, &self.conditions);
    }

    fn game_of_mut(&mut self, host: HostId) -> Option<&mut GameRecord> {
        let index = self.membership(host)?.game?;
        Some(&mut self.games.all[index])
    }

    fn client_reads(&mut self, host: HostId, message: &ServerMessage) {
        let membership = &mut self.memberships[host.0];
        match *message {
            ServerMessage::LobbyCreation {
                answer: LobbyCreationAnswer::Success,
                lobby_id,
                peer_id,
                session_id,
            } if self.settings.revision.seats_the_creator() => {
                *membership =
                    Some(Membership { lobby: lobby_id, session: session_id, peer_id, game: None });
            }
            ServerMessage::JoinedLobby { lobby_id, answer: JoinAnswer::Success(ref lobby) } => {
                *membership = Some(Membership {
                    lobby: lobby_id,
                    session: lobby.session_id,
                    peer_id: lobby.peer_id,
                    game: None,
                });
            }
            ServerMessage::BeginGame => {
                if let Some(Membership { session, peer_id, game, .. }) = membership {
                    *game = self.games.all.iter().rposition(|game| {
                        game.session == *session && game.player(*peer_id).is_some()
                    });
                }
            }
            _ => {}
        }
    }

    fn decided(&mut self, host: HostId, decision: Result<Placement, Forfeit>) {
        self.tapes[host.0].push(decision.clone());
        if let Some(game) = self.game_of_mut(host)
            && let Some(seat) = game.seat_on(host)
        {
            game.players[seat].tape.push(decision);
        }
    }

    /// What the summary tells, and what an external bot decided.
    fn bot_says(&mut self, host: HostId, note: &BotNote) {
        match note {
            BotNote::AcceptedRound { .. } => return,
            BotNote::Placed { placement, .. } => return self.decided(host, Ok(*placement)),
            BotNote::Forfeited { reason, .. } => {
                return self.decided(host, Err(Forfeit(reason.clone())));
            }
            _ if !self.is_honest(host) => return,
            _ => {}
        }
        let Some(game) = self.game_of_mut(host) else { return };
        match note {
            BotNote::PlayerOut { peer_id, round, exit } => {
                game.player_mut(*peer_id)
                    .into_iter()
                    .for_each(|player| _ = player.out.get_or_insert((*round, *exit)));
            }
            BotNote::CaughtCheat(accusation) => game.accusations.push((host, accusation.clone())),
            BotNote::Reported { rounds, boards, .. }
                if game.ending.as_ref().is_none_or(|(longest, _)| rounds > longest) =>
            {
                game.ending = Some((*rounds, boards.clone()));
            }
            _ => {}
        }
    }
}
