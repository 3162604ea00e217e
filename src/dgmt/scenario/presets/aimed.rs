//! Faults aimed at a node of the user's own: at each step of a session, on it or on whom it talks to.

use std::time::Duration;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::storm::Storm;
use super::swarm::pick;
use super::{hostile, sequels};
use crate::dgmt::client::Act;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::scenario::settings::Dgmt;
use crate::dgmt::wire::Link;
use crate::sim::FaultKind::{
    Bandwidth, Crash, Drift, Firewall, Flap, LateStart, Latency, Loss, OneWay, Partition, Pause,
    PowerCut, Reset, Restart, Split, Stall,
};
use crate::sim::deep::{beyond, one_of};
use crate::sim::{Cue, Deed, Fault, FaultKind, HostId, Hostile, Setup, Target};
use crate::time::millis;

/// What each client sends on its way to the end of a game.
const REQUESTS: [&str; 8] = [
    "HELLO_FROM_CLIENT",
    "CREATE_USER",
    "LOGIN",
    "GET_LOBBY_LIST",
    "JOIN_LOBBY",
    "LOADED_GAME",
    "GIVE_NEW_PIECES",
    "GAME_END",
];
/// The steps that one client after another comes to.
const SHARED_STEPS: [&str; 8] = [
    "LOGIN_REPLY",
    "JOIN_LOBBY",
    "JOINED_LOBBY",
    "UPDATE_CLIENT_STATUS",
    "LOAD_GAME",
    "LOADED_GAME",
    "BEGIN_GAME",
    "GAME_END",
];
const CREATORS_STEPS: [&str; 3] = ["CREATE_LOBBY", "LOBBY_CREATION", "START_GAME"];
const HANDSHAKE: [&str; 3] =
    ["CONNECTION_REQUEST", "CONNECTION_ACCEPTED", "CONNECTION_ACKNOWLEDGED"];

const DEATHS: [FaultKind; 4] = [PowerCut, PowerCut, Crash, Restart];
const MISHAPS: [FaultKind; 5] = [Reset, Reset, Reset, Crash, Crash];
const HOLD_UPS: [FaultKind; 6] =
    [Pause, Stall, OneWay, Partition, Latency(Duration::ZERO), Firewall];
/// To a peer the last three are no more than a departure.
const WHIMS: [Act; 5] =
    [Act::Leave, Act::Kick, Act::SecondLogin, Act::SecondLogin, Act::EarlyStart];
const WEATHER: [FaultKind; 9] = [
    Split,
    Split,
    Split,
    Latency(Duration::ZERO),
    Loss(1),
    Bandwidth(1),
    Flap(Duration::ZERO),
    Drift(0),
    LateStart,
];

/// A few faults that belong together.
#[derive(Clone, Copy)]
enum Scene {
    /// One of the hosts that talk to the guest is struck at a step, and perhaps again when it is back.
    Interruption,
    /// Several are, at one step, and the guest may read it all at once.
    Rush,
    /// The guest itself is struck.
    Blow,
    /// The server dies when it has confirmed an account.
    Outage,
    /// A host stops reading while the guest has much to tell it.
    Backlog,
    Weather,
    /// A user makes a mistake that the server must refuse.
    Blunder,
    Hostility,
    Sequel,
}

const FOR_A_SERVER: [(Scene, u8); 8] = [
    (Scene::Interruption, 7),
    (Scene::Rush, 4),
    (Scene::Blow, 1),
    (Scene::Outage, 2),
    (Scene::Backlog, 1),
    (Scene::Weather, 2),
    (Scene::Blunder, 2),
    (Scene::Hostility, 4),
];
const FOR_A_PLAYER: [(Scene, u8); 7] = [
    (Scene::Interruption, 7),
    (Scene::Rush, 2),
    (Scene::Blow, 3),
    (Scene::Backlog, 1),
    (Scene::Weather, 2),
    (Scene::Hostility, 4),
    (Scene::Sequel, 4),
];

struct Aim<'a> {
    storm: &'a mut Storm,
    settings: &'a Dgmt,
    allowed: &'a [FaultKind],
    guest: HostId,
    /// The longest that a frame takes to arrive.
    trip_millis: u64,
}

pub(super) fn draw(
    storm: &mut Storm,
    (settings, setup): (&Dgmt, &Setup),
    allowed: &[FaultKind],
) -> Vec<Fault> {
    let guest = pick(&mut storm.random, &settings.guests());
    let trip_millis = millis(setup.latency() + setup.jitter() + setup.tick());
    let scenes: &[_] = if guest == SERVER { &FOR_A_SERVER } else { &FOR_A_PLAYER };
    let count = pick(&mut storm.random, &[1, 1, 2, 2, 2, 3, 4]);
    let mut aim = Aim { storm, settings, allowed, guest, trip_millis };
    let mut scene = || {
        let &(scene, _) = scenes.choose_weighted(&mut aim.storm.random, |it| it.1).ok()?;
        Some(aim.scene(scene)).filter(|faults| !faults.is_empty())
    };
    // With few kinds allowed, most scenes come to nothing.
    (0..8 * count).filter_map(|_| scene()).take(count).flatten().collect()
}

impl Aim<'_> {
    fn scene(&mut self, scene: Scene) -> Vec<Fault> {
        match scene {
            Scene::Interruption => self.interruption(),
            Scene::Rush => self.rush(),
            Scene::Blow => self.blow().into_iter().collect(),
            Scene::Outage => self.outage().into_iter().collect(),
            Scene::Backlog => self.backlog(),
            Scene::Weather => self.weather().into_iter().collect(),
            Scene::Blunder => self.blunder().into_iter().collect(),
            Scene::Hostility => self.hostility(),
            Scene::Sequel => sequels::draw(self.storm, self.settings, self.allowed),
        }
    }

    fn interruption(&mut self) -> Vec<Fault> {
        let victim = self.partner();
        let first = self.step(victim);
        let mut moments = vec![first.clone()];
        while self.storm.one_in(3) {
            let mut again = if self.storm.one_in(2) { self.step(victim) } else { first.clone() };
            again.after.iter_mut().for_each(|cue| cue.nth += moments.len() as u32);
            moments.push(again);
        }
        moments.into_iter().filter_map(|moment| self.strike(victim, self.guest, moment)).collect()
    }

    fn rush(&mut self) -> Vec<Fault> {
        let first = self.partner();
        let moment = self.step(first);
        let mut faults = Vec::from_iter(self.strike(first, self.guest, moment.clone()));
        for _ in 0..pick(&mut self.storm.random, &[1, 1, 2]) {
            let victim = self.partner();
            faults.extend(self.strike(victim, self.guest, moment.clone()));
        }
        if self.allowed.contains(&Pause) && !self.storm.one_in(3) {
            let lasts = self.storm.span(2 * self.trip_millis..=2 * self.trip_millis + 1500);
            let target = Target::Host(host_name(self.guest));
            faults.push(Fault { kind: Pause, target, ..moment }.lasting(lasts));
        }
        faults
    }

    fn blow(&mut self) -> Option<Fault> {
        let (client, other) = match self.guest {
            SERVER => (self.partner(), self.partner()),
            guest if self.storm.one_in(2) => (guest, SERVER),
            guest => (guest, self.partner()),
        };
        let (moment, is_reversed) = (self.step(client), other == SERVER && self.storm.one_in(3));
        if is_reversed {
            self.strike(SERVER, self.guest, moment)
        } else {
            self.strike(self.guest, other, moment)
        }
    }

    fn outage(&mut self) -> Option<Fault> {
        let kind = one_of(&DEATHS, self.allowed, &mut self.storm.random)?;
        let fault = Fault::new(kind, Target::Host(host_name(SERVER)))
            .after_nth("USER_CREATION", self.any_client())
            .at(self.storm.span(0..=3 * self.trip_millis));
        Some(if kind.is_instant() { fault } else { fault.lasting(self.storm.span(10..=2000)) })
    }

    fn backlog(&mut self) -> Vec<Fault> {
        if !self.allowed.contains(&Stall) {
            return Vec::new();
        }
        let (host, name) =
            (self.partner(), pick(&mut self.storm.random, &["JOINED_LOBBY", "BEGIN_GAME"]));
        let stall = Fault::new(Stall, Target::Host(host_name(host)))
            .after(name)
            .at(self.storm.span(0..=2 * self.trip_millis));
        let mut faults = vec![stall.clone().lasting(self.storm.span(2000..=40_000))];
        // Peers send rounds of their own accord, but a server must be asked.
        let mut ask = Hostile::new(Deed::Send, "");
        if self.guest == SERVER
            && self.allowed.contains(&FaultKind::Hostile(ask))
            && !self.settings.guests().contains(&host)
        {
            ask.message = pick(&mut self.storm.random, &["GET_LOBBY_LIST", "GIVE_NEW_PIECES"]);
            ask.times = beyond(32..=128, 4096, 2, &mut self.storm.random);
            faults.push(Fault { kind: FaultKind::Hostile(ask), ..stall });
        }
        faults
    }

    fn weather(&mut self) -> Option<Fault> {
        let kind = one_of(&WEATHER, self.allowed, &mut self.storm.random)?;
        let host =
            if kind == LateStart && self.storm.one_in(2) { self.partner() } else { self.guest };
        let fault = Fault::new(kind, Target::Host(host_name(host)));
        let longest = if kind == Split { 30_000 } else { 8000 };
        Some(
            fault
                .at(self.storm.span(0..=if kind == LateStart { 0 } else { 100 }))
                .lasting(self.storm.span(500..=longest)),
        )
    }

    fn blunder(&mut self) -> Option<Fault> {
        let is_blunder = |kind: &&FaultKind| {
            act_of(**kind)
                .is_some_and(|act| act.waits_for_its_moment() || act == Act::ManyConnections)
        };
        let blunders: Vec<FaultKind> = self.allowed.iter().filter(is_blunder).copied().collect();
        let kind = *blunders.choose(&mut self.storm.random)?;
        Some(self.storm.fault(kind, 0..=0))
    }

    fn hostility(&mut self) -> Vec<Fault> {
        let culprit = self.partner();
        if self.settings.guests().contains(&culprit) {
            return Vec::new();
        }
        let link = if self.guest == SERVER { Link::Server } else { Link::Peer };
        let (culprit, guest) = (host_name(culprit), host_name(self.guest));
        let mut faults =
            hostile::on_link(self.storm, self.settings.revision, self.allowed, (&culprit, link));
        for fault in faults.iter_mut().filter(|it| matches!(it.target, Target::Between(_))) {
            fault.target = Target::between(&[&culprit], &[&guest]);
        }
        faults
    }

    /// A player other than the guest.
    fn partner(&mut self) -> HostId {
        let others: Vec<HostId> =
            self.settings.bot_hosts().filter(|it| *it != self.guest).collect();
        pick(&mut self.storm.random, &others)
    }

    fn any_client(&mut self) -> u32 {
        self.storm.random.random_range(1..=self.settings.player_count() as u32)
    }

    /// A fault that has only its cue and time: as a step of `client`'s session is sent, is read, or is answered.
    fn step(&mut self, client: HostId) -> Fault {
        let own = Some(host_name(client));
        let is_among_peers = self.guest != SERVER && !self.storm.one_in(3);
        let (names, from, nth): (&[&str], _, _) = match self.storm.random.random_range(0..8_u8) {
            0..2 if is_among_peers && self.settings.revision.authenticates_links() => {
                (&HANDSHAKE, None, beyond(1..=1, 4, 2, &mut self.storm.random))
            }
            0..2 if is_among_peers => (&["HELLO_FROM_PEER"], None, 1),
            2 if is_among_peers => (&["near-top", "game-over"], None, 1),
            _ if is_among_peers => (&["ROUND"], own, self.storm.random.random_range(1..=60)),
            0..3 => (&REQUESTS, own, 1),
            3 => (&CREATORS_STEPS, None, 1),
            _ => (&SHARED_STEPS, None, self.any_client()),
        };
        let name = pick(&mut self.storm.random, names);
        let is_message = name.starts_with(char::is_uppercase);
        let byte = (is_message && self.storm.one_in(8))
            .then(|| beyond(1..=8, 64, 2, &mut self.storm.random));
        let latest =
            pick(&mut self.storm.random, &[0, self.trip_millis, 2 * self.trip_millis, 1200]);
        let at = self.storm.span(0..=if byte.is_some() { 0 } else { latest });
        Fault {
            after: Some(Cue { name, from, nth, byte }),
            at,
            ..Fault::new(Reset, Target::Everyone)
        }
    }

    /// Something happens to `victim` at that moment, or to its link with `other`.
    fn strike(&mut self, victim: HostId, other: HostId, moment: Fault) -> Option<Fault> {
        let is_built_in_bot = victim != SERVER && !self.settings.guests().contains(&victim);
        let whims = if self.guest == SERVER { &WHIMS[..] } else { &WHIMS[..2] };
        let whims = whims.iter().filter(|_| is_built_in_bot).map(|act| FaultKind::Act(act.into()));
        let kinds: Vec<FaultKind> = whims.chain(DEATHS).chain(MISHAPS).chain(HOLD_UPS).collect();
        let kind = one_of(&kinds, self.allowed, &mut self.storm.random)?;
        let (victim, other) = (host_name(victim), host_name(other));
        let target = match kind {
            _ if act_of(kind).is_some_and(Act::needs_the_creator) => {
                Target::Host(host_name(HostId(1)))
            }
            _ if kind.needs_host() => Target::Host(victim),
            _ if self.storm.one_in(2) => Target::between(&[victim], &[other]),
            _ => Target::between(&[other], &[victim]),
        };
        // A player waits out its time-outs tick by tick, which a server does not.
        let is_long = self.storm.one_in(if self.guest == SERVER { 3 } else { 10 });
        let lasts = self.storm.span(if is_long { 20_000..=130_000 } else { 10..=5000 });
        let is_for_good = kind.is_fatal() && is_built_in_bot && self.storm.one_in(5);
        let lasts = (!kind.is_instant() && !is_for_good).then_some(lasts);
        Some(Fault { kind, target, lasts, ..moment })
    }
}

fn act_of(kind: FaultKind) -> Option<Act> {
    if let FaultKind::Act(name) = kind { name.parse().ok() } else { None }
}
