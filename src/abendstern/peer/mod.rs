//! A peer: it finds the game, joins everyone in it, and plays.

mod connectivity;
mod joining;
mod neighbour;
mod overseer;
mod player;

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use rand::seq::IteratorRandom;

use self::neighbour::Neighbour;
use self::player::Player;
use super::auth::Gate;
use super::link::Delivery;
use super::names::{Defences, FORGE, HANG_UP, Reason};
use super::note::Fact;
use super::wire::{Blast, Body, Device, Family, Hello};
use crate::node::{Glimpse, Input, Node, Outputs, Waiting};
use crate::seed::Stream;
use crate::time::{Time, earliest};

/// Where every peer listens for discovery.
pub(super) const DISCOVERY_PORT: u16 = 12_544;
const MOVE_EVERY: Duration = Duration::from_millis(200);
/// How often a peer searches, and asks about connectivity.
const CHORES_EVERY: Duration = Duration::from_secs(2);
/// How long after its last piece a peer waits for the others.
const PATIENCE: Duration = Duration::from_secs(60);
const CHAT_EVERY: u32 = 5;
const MOST_DAMAGE: u32 = 4;

/// What a peer is started with.
pub(super) struct Kit {
    pub(super) hello: Hello,
    pub(super) family: Family,
    pub(super) gate: Gate,
    pub(super) defences: Defences,
    /// Whom to ask for the game: the whole LAN, or the hosts that the network server lists.
    pub(super) search: Vec<IpAddr>,
    pub(super) players: usize,
    pub(super) pieces: u32,
    /// Whether it starts the game without looking for one.
    pub(super) is_founder: bool,
    /// The first of the ports that it dials from.
    pub(super) dial_port: u16,
    pub(super) random: Stream,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// Not yet ready to oversee. The time is when it started, or last had an overseer.
    Joining {
        alone_since: Time,
    },
    Playing {
        move_at: Time,
    },
    Finished {
        give_up_at: Time,
    },
    GaveUp,
}

pub(super) struct Peer {
    kit: Kit,
    phase: Phase,
    player: Player,
    neighbours: BTreeMap<IpAddr, Neighbour>,
    /// The paths of closed links, which a late STX must not open again.
    closed: BTreeSet<(u16, SocketAddr)>,
    overseer: Option<String>,
    chores_at: Time,
}

impl Peer {
    pub(super) fn new(kit: Kit, pieces: Stream) -> Self {
        Self {
            phase: Phase::Joining { alone_since: Time::ZERO },
            player: Player::new(kit.pieces, pieces),
            neighbours: BTreeMap::new(),
            closed: BTreeSet::new(),
            overseer: None,
            chores_at: Time::ZERO,
            kit,
        }
    }

    fn game_port(&self) -> u16 {
        self.kit.hello.id.lan.port()
    }

    fn members(&self) -> impl Iterator<Item = (IpAddr, &Neighbour, &Hello)> {
        self.neighbours.iter().filter_map(|(&ip, it)| Some((ip, it, it.hello.as_ref()?)))
    }

    fn members_mut(&mut self) -> impl Iterator<Item = &mut Neighbour> {
        self.neighbours.values_mut().filter(|it| it.hello.is_some())
    }

    fn member(&self, ip: IpAddr) -> Option<&Hello> {
        self.neighbours.get(&ip)?.hello.as_ref()
    }

    fn send(&mut self, to: IpAddr, body: Body) {
        if let Some(neighbour) = self.neighbours.get_mut(&to) {
            neighbour.link.send(body);
        }
    }

    fn broadcast(&mut self, body: &Body) {
        self.members_mut().for_each(|it| it.link.send(body.clone()));
    }

    fn random_member(&mut self) -> Option<IpAddr> {
        let members: Vec<IpAddr> = self.members().map(|(ip, ..)| ip).collect();
        members.into_iter().choose(&mut self.kit.random)
    }

    fn deliver(&mut self, now: Time, from: IpAddr, delivery: Delivery, out: &mut Outputs) {
        let Some(neighbour) = self.neighbours.get_mut(&from) else { return };
        let peer = neighbour.name();
        match delivery {
            Delivery::Ended(reason) => self.forget(from, reason, out),
            Delivery::Mirrored => {
                if let Some(state) = neighbour.link.replica().map(player::state) {
                    out.note(Fact::Mirrored { peer, state });
                }
            }
            Delivery::Sequential(text) => {
                overseer::hear(neighbour, &text);
                out.note(Fact::Heard { peer, ports: neighbour.ports(), text });
            }
            Delivery::Other(Body::Text { text }) => out.note(Fact::Chat { peer, text }),
            Delivery::Other(Body::Damage(blast)) => {
                let is_playing = matches!(self.phase, Phase::Playing { .. });
                if blast.ship == Device::Board.channel()
                    && is_playing
                    && self.player.pieces_left() > 0
                {
                    let rows = (blast.strength as u32).min(MOST_DAMAGE);
                    self.player.raise(rows);
                    out.note(Fact::Hit { peer, rows });
                    out.note(self.player.publish());
                }
            }
            Delivery::Other(body) => self.take_connectivity(now, from, &body, out),
        }
    }

    fn play(&mut self, now: Time, out: &mut Outputs) {
        if self.player.pieces_left() > 0 {
            let lines = self.player.play();
            out.note(self.player.publish());
            if lines > 0 {
                self.attack(lines, out);
            }
        }
        let left = self.player.pieces_left();
        if left.is_multiple_of(CHAT_EVERY) {
            let text = format!("{left} pieces to go on port {}", self.game_port());
            self.broadcast(&Body::Text { text });
            self.members_mut().for_each(|it| it.say('p', &format!("left {left}"), out));
        }
        if left == 1 {
            out.note(Fact::LastPiece {});
        }
        self.phase = match left {
            0 => Phase::Finished { give_up_at: now + PATIENCE },
            _ => Phase::Playing { move_at: now + MOVE_EVERY },
        };
    }

    fn attack(&mut self, lines: u32, out: &mut Outputs) {
        let Some(victim) = self.random_member() else { return };
        let (ship, blame) = (Device::Board.channel(), self.kit.hello.number as u8);
        self.send(
            victim,
            Body::Damage(Blast { ship, strength: lines as f32, blame, ..Blast::default() }),
        );
        self.members_mut().for_each(|it| it.say('b', &format!("cleared {lines}"), out));
    }

    /// Whether everyone is here and ready, and has all that this peer had to send.
    fn is_settled(&self) -> bool {
        let settled = self.members().filter(|(_, it, _)| it.is_ready && it.link.is_settled());
        settled.count() + 1 >= self.kit.players
    }

    fn close_where(
        &mut self,
        reason: Reason,
        out: &mut Outputs,
        test: impl Fn(&Neighbour) -> bool,
    ) {
        let doomed = self.neighbours.iter().filter(|(_, it)| test(it)).map(|(&ip, _)| ip);
        for ip in doomed.collect::<Vec<_>>() {
            self.close(ip, reason, out);
        }
    }
}

impl Node for Peer {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        self.close_where(Reason::TimedOut, out, |it| it.link.is_silent(now));
        match input {
            Input::Start => {
                out.bind(DISCOVERY_PORT);
                out.bind(self.game_port());
                out.note(self.player.publish());
                self.phase = Phase::Joining { alone_since: now };
            }
            Input::Datagram(port, from, bytes) => self.take_datagram(now, (port, from), bytes, out),
            Input::Act(act) if act == HANG_UP.name => {
                self.close_where(Reason::HungUp, out, |_| true)
            }
            Input::Act(act) if act == FORGE.name => self.forge(out),
            _ => {}
        }
        self.oversee(now, out);
        if now >= self.chores_at {
            self.chores_at = now + CHORES_EVERY;
            self.search(out);
            self.survey(now, out);
        }
        match self.phase {
            Phase::Playing { move_at } if now >= move_at => self.play(now, out),
            Phase::Finished { give_up_at } if now >= give_up_at && !self.is_settled() => {
                self.phase = Phase::GaveUp;
                out.note(Fact::GaveUp {});
            }
            _ => {}
        }
        let is_final = matches!(self.phase, Phase::Finished { .. } | Phase::GaveUp);
        for neighbour in self.neighbours.values_mut() {
            neighbour.link.poll(now, &self.player.block, is_final);
            neighbour.flush(out);
        }
    }

    fn deadline(&self) -> Option<Time> {
        let move_at =
            if let Phase::Playing { move_at } = self.phase { Some(move_at) } else { None };
        let links = self.neighbours.values().map(|it| it.link.deadline());
        earliest(links.chain([move_at, Some(self.chores_at)]))
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        match self.phase {
            Phase::Joining { .. } => Some(&"the game's data and a link to every peer"),
            Phase::Playing { .. } => Some(&"its next piece"),
            Phase::Finished { .. } if !self.is_settled() => {
                Some(&"every peer to have its last board")
            }
            Phase::Finished { .. } | Phase::GaveUp => None,
        }
    }

    fn glimpse(&self) -> Glimpse {
        let phase = match self.phase {
            Phase::Joining { .. } => "joining",
            Phase::Playing { .. } => "playing",
            Phase::Finished { .. } => "finished",
            Phase::GaveUp => "gave up",
        };
        let replicas =
            self.members().filter_map(|(_, it, hello)| Some((hello, it.link.replica()?)));
        let blocks = replicas.chain([(&self.kit.hello, &self.player.block[..])]);
        let mut boards: Vec<_> =
            blocks.map(|(hello, block)| player::view(&hello.name, block)).collect();
        boards.sort_by(|one, other| one.player.cmp(&other.player));
        Glimpse { phase, round: self.kit.pieces - self.player.pieces_left(), boards }
    }
}
