//! What has happened so far, as someone who sees every frame knows it. Checks only read it.

pub(crate) mod authorship;
mod event;
pub(crate) mod games;
pub(crate) mod handshake;
pub(crate) mod hindrances;
pub(crate) mod holdup;
pub(crate) mod ledger;
pub(crate) mod links;
pub(crate) mod onlooker;
pub(crate) mod replay;
pub(crate) mod rounds;
pub(crate) mod speech;
pub(crate) mod states;
pub(crate) mod stays;
pub(crate) mod visits;
pub(crate) mod weather;

use std::collections::BTreeSet;

use self::authorship::Authorship;
pub(crate) use self::event::Event;
use self::games::{GameRecord, Games};
use self::hindrances::Hindrances;
use self::links::Links;
use self::rounds::Rounds;
use self::speech::Speech;
use self::states::States;
use self::stays::Stays;
use self::visits::Visits;
use self::weather::Weather;
use crate::bot::{Forfeit, Tape};
use crate::dgmt::crypto::{Crypto, PrivateKey};
use crate::dgmt::names::defence::Defences;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::names::note::BotNote;
use crate::dgmt::scenario::entrant::Entrant;
use crate::dgmt::scenario::settings::Dgmt;
use crate::dgmt::wire::{ClientMessage, PeerMessage, PublicKey, Signed};
use crate::sim::{Fault, Findings, HostId, Protocol, Setup, Standing, Stuck, Verdicts};
use crate::tetris::Placement;
use crate::time::Time;

pub(crate) struct Facts {
    pub(crate) now: Time,
    pub(crate) settings: Dgmt,
    /// A rule that only restates a defence is lifted with it, so that the harm is what gets reported.
    pub(crate) defences: Defences,
    pub(crate) crypto: Crypto,
    /// With it, the judges read passwords as the server does.
    pub(crate) server_key: Option<PrivateKey>,
    pub(crate) standings: Vec<Standing>,
    /// The hosts that a fault makes dishonest. Unlike a cheat, one may turn up in any lobby.
    pub(crate) hostile: Vec<HostId>,
    /// The user names that such a host has tried to register.
    pub(crate) squatted: BTreeSet<String>,
    pub(crate) tells_notes: Vec<bool>,
    pub(crate) weather: Weather,
    pub(crate) visits: Visits,
    pub(crate) hindrances: Hindrances,
    pub(crate) links: Links,
    pub(crate) states: States,
    /// Who sits where, as the server has said it.
    pub(crate) games: Games,
    /// The same, as each client has read it.
    pub(crate) stays: Stays,
    pub(crate) speech: Speech,
    pub(crate) rounds: Rounds,
    pub(crate) authorship: Authorship,
    /// By host, its tapes of all games on end.
    pub(crate) tapes: Vec<Tape>,
    /// Once the run is over: who still waits and for what, and whether the time limit stopped it.
    pub(crate) stuck: Vec<(HostId, String)>,
    pub(crate) is_cut_short: bool,
}

impl Facts {
    pub(crate) fn new(
        settings: &Dgmt,
        (setup, faults): (&Setup, &[Fault]),
        defences: Defences,
        crypto: Crypto,
    ) -> Self {
        let (hosts, names) = (settings.player_count() + 1, settings.hosts());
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
            now: Time::ZERO,
            settings: settings.clone(),
            defences,
            crypto,
            server_key: None,
            standings,
            hostile,
            squatted: BTreeSet::new(),
            tells_notes: vec![false; hosts],
            visits: Visits::new(hosts..names.len(), settings.crowd.end()),
            hindrances: Hindrances::new(hosts),
            links: Links::new(names.len()),
            weather: Weather::new(names, setup),
            states: States::default(),
            games: Games::default(),
            stays: Stays::new(hosts, settings.revision),
            speech: Speech::default(),
            rounds: Rounds::default(),
            authorship: Authorship::default(),
            tapes: vec![Tape::default(); hosts],
            stuck: Vec::new(),
            is_cut_short: false,
        }
    }

    /// The server and the players. Visitors come after them.
    pub(crate) fn hosts(&self) -> usize {
        self.standings.len()
    }

    pub(crate) fn is_honest(&self, host: HostId) -> bool {
        self.standings.get(host.0) != Some(&Standing::Dishonest)
    }

    pub(crate) fn honest_players(&self) -> impl Iterator<Item = HostId> + Clone {
        self.settings.bot_hosts().filter(|host| self.is_honest(*host))
    }

    /// The place among all games of the one that `host` was last told to begin.
    pub(crate) fn game_index(&self, host: HostId) -> Option<usize> {
        self.stays.latest(host)?.game
    }

    pub(crate) fn game_of(&self, host: HostId) -> Option<&GameRecord> {
        Some(&self.games.all[self.game_index(host)?])
    }

    pub(crate) fn verifies<T>(&self, key: &PublicKey, signed: &Signed<T>) -> bool {
        self.crypto.verify(key, signed.signed_bytes(), signed.signature())
    }

    /// Takes in an event that the checks have seen.
    #[inline]
    pub(crate) fn record(&mut self, event: Event<'_>, clocks: &Verdicts) {
        match event {
            Event::PeerSends(packet, message) => {
                self.links.sent(packet, Some(message), clocks);
                if let PeerMessage::Round(round) = message
                    && self.is_honest(packet.from)
                    && let Some(game) = self.game_of_mut(packet.from)
                {
                    game.rounds_sent = game.rounds_sent.max(round.body().round.saturating_add(1));
                }
            }
            Event::PeerReads(packet, _) => self.links.received(packet, clocks),
            Event::BotSays(host, note) => self.bot_says(host, note),
            _ => self.record_other(event, clocks),
        }
    }

    fn record_other(&mut self, event: Event<'_>, clocks: &Verdicts) {
        let (now, revision) = (self.now, self.settings.revision);
        match event {
            Event::ClientSends(packet, ClientMessage::GameEnd { results })
                if self.is_honest(packet.from) =>
            {
                if let Some(game) = self.game_of_mut(packet.from) {
                    game.honest_reports.push((packet.from, results.clone()));
                    if results.iter().all(|result| result.rank != 0) {
                        game.decided.get_or_insert(now);
                    }
                }
            }
            Event::ServerReads(packet, ClientMessage::CreateUser { username, .. })
                if self.hostile.contains(&packet.from) =>
            {
                self.squatted.insert(username.clone());
            }
            Event::ServerSays(_) => self.tells_notes[SERVER.0] = true,
            Event::Other(what) => self.weather.record(what, clocks),
            _ => {}
        }
        self.links.record(event, &self.weather, clocks);
        self.states.record(event, revision);
        self.games.record(now, event, revision, self.standings.len());
        self.stays.record(event, &self.games, &self.weather, clocks);
        if self.is_honest(SERVER) {
            self.record_speech(event, clocks);
        }
    }

    /// Takes in one of the crowd's events.
    pub(super) fn record_visit(&mut self, event: Event<'_>, clocks: &Verdicts) {
        if let Event::Other(what) = event {
            self.weather.record(what, clocks);
        }
        self.links.record(event, &self.weather, clocks);
    }

    pub(crate) fn end(&mut self, stuck: &[Stuck], findings: &Findings) {
        (self.now, self.is_cut_short) = (findings.now(), findings.is_cut_short());
        let names = &self.weather.names()[..self.hosts()];
        let host = |name: &str| names.iter().position(|it| it == name).map(HostId);
        self.stuck =
            stuck.iter().filter_map(|it| Some((host(&it.host)?, it.waiting_for.clone()))).collect();
    }

    fn game_of_mut(&mut self, host: HostId) -> Option<&mut GameRecord> {
        let index = self.game_index(host)?;
        Some(&mut self.games.all[index])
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
    #[inline]
    fn bot_says(&mut self, host: HostId, note: &BotNote) {
        self.tells_notes[host.0] = true;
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
