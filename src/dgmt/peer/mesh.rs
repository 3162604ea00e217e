//! A peer's links: dialling, authenticating, keeping alive and dialling again.

use std::collections::BTreeMap;
use std::time::Duration;

use bytes::Bytes;

use super::Topology;
use super::decoder::Parcel;
use super::handshake::{Shaking, Step};
use super::roster::Roster;
use crate::dense_map::DenseMap;
use crate::dgmt::client::{Context, Kit, SILENCE_LIMIT};
use crate::dgmt::names::branch::Branch;
use crate::dgmt::names::defence::Defence;
use crate::dgmt::names::note::BotNote;
use crate::dgmt::wire::{Framer, Link, PeerId, PeerMessage};
use crate::node::{Input, LinkId};
use crate::time::{Time, earliest};

const REDIAL: Duration = Duration::from_millis(300);
/// After this many failed dials in a row, which outlast the server's silence limit, dials are further apart.
const EAGER_DIALS: u32 = 250;
const SLOW_REDIAL: Duration = Duration::from_secs(2);
/// More half-open links than this are refused, so that strangers cannot fill the memory.
const MOST_LINKS: usize = 1024;

/// How long one step of a handshake may take. After as long, the later member dials too, in case it
/// cannot be dialled.
fn handshake_patience(kit: &Kit) -> Option<Duration> {
    kit.defences.has(Defence::HandshakeTimeout).then_some(Duration::from_secs(4))
}

/// What the links have for the rest of the peer.
pub(super) enum Delivery {
    Linked(PeerId),
    Message(PeerId, Parcel),
}

struct Connection {
    framer: Framer,
    state: State,
    last_heard: Time,
}

#[derive(Clone, Copy)]
enum State {
    Shaking(Shaking),
    Up(PeerId),
}

#[derive(Default)]
struct Neighbour {
    wanted: bool,
    up: Option<Up>,
    dialling: Option<LinkId>,
    dial_at: Option<Time>,
    dials: u32,
}

#[derive(Clone, Copy)]
struct Up {
    link: LinkId,
    dialled_by_me: bool,
    last_sent: Time,
}

pub(super) struct Mesh {
    topology: Topology,
    connections: BTreeMap<LinkId, Connection>,
    neighbours: DenseMap<PeerId, Neighbour>,
    /// No later than the next thing to do. Traffic only moves such things later.
    check_at: Option<Time>,
}

impl Mesh {
    pub(super) fn new(topology: Topology) -> Self {
        Self {
            topology,
            connections: BTreeMap::new(),
            neighbours: DenseMap::default(),
            check_at: None,
        }
    }

    pub(super) fn topology(&self) -> Topology {
        self.topology
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        self.check_at
    }

    pub(super) fn is_linked(&self, peer: PeerId) -> bool {
        self.neighbours.get(peer).is_some_and(|neighbour| neighbour.up.is_some())
    }

    /// Whether every link that the topology asks for is up.
    pub(super) fn is_complete(&self) -> bool {
        self.neighbours.iter().all(|(_, neighbour)| !neighbour.wanted || neighbour.up.is_some())
    }

    pub(super) fn peer_on(&self, link: LinkId) -> Option<PeerId> {
        match self.connections.get(&link)?.state {
            State::Up(peer) => Some(peer),
            State::Shaking(_) => None,
        }
    }

    pub(super) fn send(&mut self, cx: &mut Context<'_>, peer: PeerId, frame: Bytes) {
        if let Some(up) = self.neighbours.get_mut(peer).and_then(|neighbour| neighbour.up.as_mut())
        {
            up.last_sent = cx.now;
            cx.out.send(up.link, frame);
        }
    }

    pub(super) fn send_to_all(&mut self, cx: &mut Context<'_>, frame: &Bytes, except: &[PeerId]) {
        for (_, neighbour) in self.neighbours.iter_mut().filter(|(peer, _)| !except.contains(peer))
        {
            if let Some(up) = &mut neighbour.up {
                up.last_sent = cx.now;
                cx.out.send(up.link, frame.clone());
            }
        }
    }

    /// Gives the topology up for a full mesh.
    pub(super) fn widen(&mut self, cx: &mut Context<'_>, roster: &Roster) {
        if self.topology != Topology::Mesh {
            self.topology = Topology::Mesh;
            cx.note(BotNote::Widened {});
            self.rewire(cx, roster);
        }
    }

    /// Fits the links to the members that the lobby has now.
    pub(super) fn rewire(&mut self, cx: &mut Context<'_>, roster: &Roster) {
        let ids = roster.ids();
        let mine = ids.partition_point(|id| *id < roster.me);
        let mut unwanted = Vec::new();
        let known = self.neighbours.iter().map(|(peer, _)| peer);
        let leavers: Vec<PeerId> = known.filter(|peer| !roster.others.contains_key(peer)).collect();
        for gone in leavers.into_iter().filter_map(|peer| self.neighbours.remove(peer)) {
            unwanted.extend(gone.dialling.into_iter().chain(gone.up.map(|up| up.link)));
        }
        for (place, &peer) in ids.iter().enumerate().filter(|(place, _)| *place != mine) {
            let neighbour = self.neighbours.get_or_default(peer);
            let wanted = self.topology.joins(mine, place, ids.len());
            if std::mem::replace(&mut neighbour.wanted, wanted) && !wanted {
                // A link that the other end dialled is the other end's to close.
                let dialled = neighbour.up.filter(|up| up.dialled_by_me).map(|up| up.link);
                unwanted.extend(neighbour.dialling.into_iter().chain(dialled));
            }
        }
        unwanted.into_iter().for_each(|link| self.close(cx, link, None));
        self.plan_dials(cx, roster.me, Duration::ZERO);
    }

    pub(super) fn close_all(self, cx: &mut Context<'_>) {
        self.connections.into_keys().for_each(|link| cx.out.close(link));
    }

    /// Closes the link to `peer`. It is dialled again, and then starts afresh.
    pub(super) fn hang_up(
        &mut self,
        cx: &mut Context<'_>,
        me: PeerId,
        peer: PeerId,
        reason: &'static str,
    ) {
        if let Some(up) = self.neighbours.get(peer).and_then(|neighbour| neighbour.up) {
            self.lose(cx, me, up.link, reason);
        }
    }

    /// Takes an input about a link. Bytes go to [`Self::next_delivery`] instead.
    pub(super) fn handle(&mut self, cx: &mut Context<'_>, roster: &Roster, input: Input<'_>) {
        match input {
            Input::Accepted(link, _) if self.connections.len() >= MOST_LINKS => cx.out.close(link),
            Input::Accepted(link, _) => self.open(cx, link, Shaking::Listening),
            Input::Connected(link) => {
                if let Some(State::Shaking(shaking)) =
                    self.connections.get(&link).map(|connection| connection.state)
                {
                    let step = shaking.connected(cx.kit, roster);
                    self.shake(cx, roster.me, link, step);
                }
            }
            Input::Closed(link) if self.connections.contains_key(&link) => {
                self.lose(cx, roster.me, link, "it closed")
            }
            _ => {}
        }
    }

    /// Reads on in the bytes that have arrived. Call it until it is dry.
    pub(super) fn next_delivery(
        &mut self,
        cx: &mut Context<'_>,
        roster: &Roster,
        link: LinkId,
        unread: &mut &[u8],
    ) -> Option<Delivery> {
        loop {
            let connection = self.connections.get_mut(&link)?;
            let decode = |frame: &[u8]| cx.kit.decoder.decode(frame);
            let parcel = connection.framer.read_next(unread, decode).transpose()?;
            connection.last_heard = cx.now;
            match (connection.state, parcel) {
                (_, Err(_)) => {
                    cx.out.mark(Branch::MalformedPeerFrame);
                    self.lose(cx, roster.me, link, "it sent a malformed frame");
                }
                (State::Up(_), Ok(parcel))
                    if matches!(parcel.direct_message(), Some(PeerMessage::KeepAlive)) => {}
                (State::Up(peer), Ok(parcel)) => return Some(Delivery::Message(peer, parcel)),
                (State::Shaking(shaking), Ok(parcel)) => {
                    let step = parcel.direct_message().map_or(Step::Fail, |message| {
                        shaking.receive(message.clone(), cx.kit, roster)
                    });
                    if let Some(peer) = self.shake(cx, roster.me, link, step) {
                        return Some(Delivery::Linked(peer));
                    }
                }
            }
        }
    }

    pub(super) fn handle_timer(&mut self, cx: &mut Context<'_>, roster: &Roster) {
        if self.check_at.is_none_or(|at| at > cx.now) {
            return;
        }
        let is_silent =
            |connection: &Connection| connection.expiry(cx.kit).is_some_and(|at| at <= cx.now);
        let silent: Vec<LinkId> = self
            .connections
            .iter()
            .filter(|(_, connection)| is_silent(connection))
            .map(|(link, _)| *link)
            .collect();
        if silent.iter().any(|link| self.peer_on(*link).is_some()) {
            cx.out.mark(Branch::LinkFellSilent);
        }
        silent.into_iter().for_each(|link| self.lose(cx, roster.me, link, "it fell silent"));

        let keep_alive = PeerMessage::KeepAlive.encode().expect("it is empty");
        for (&peer, profile) in &roster.others {
            let Some(neighbour) = self.neighbours.get_mut(peer) else { continue };
            if neighbour.up.is_some_and(|up| up.last_sent + cx.kit.keep_alive() <= cx.now) {
                self.send(cx, peer, keep_alive.clone());
            } else if neighbour.dial_at.take_if(|at| *at <= cx.now).is_some() {
                let link = cx.out.dial(profile.address.into());
                (neighbour.dialling, neighbour.dials) = (Some(link), neighbour.dials + 1);
                self.open(cx, link, Shaking::Dialling(peer));
            }
        }
        let expiries = self.connections.values().map(|connection| connection.expiry(cx.kit));
        let chores = self.neighbours.iter().map(|(_, neighbour)| {
            earliest([neighbour.dial_at, neighbour.up.map(|up| up.last_sent + cx.kit.keep_alive())])
        });
        self.check_at = earliest(expiries.chain(chores));
    }

    fn open(&mut self, cx: &Context<'_>, link: LinkId, shaking: Shaking) {
        let connection = Connection {
            framer: Framer::new(Link::Peer),
            state: State::Shaking(shaking),
            last_heard: cx.now,
        };
        self.check_at = earliest([self.check_at, connection.expiry(cx.kit)]);
        self.connections.insert(link, connection);
    }

    /// Carries out a step of a handshake, and gives the peer if the link is up by it.
    fn shake(
        &mut self,
        cx: &mut Context<'_>,
        me: PeerId,
        link: LinkId,
        step: Step,
    ) -> Option<PeerId> {
        let revision = cx.kit.revision;
        let encode = |message: PeerMessage| {
            message.encode_as(revision).expect("a handshake fits its fields")
        };
        let connection = self.connections.get_mut(&link)?;
        match step {
            Step::Reply(shaking, message) => {
                (connection.state, connection.last_heard) = (State::Shaking(shaking), cx.now);
                cx.out.send(link, encode(message));
            }
            Step::Done(peer, last_word) if self.neighbours.get(peer).is_some() => {
                let dialled_by_me = matches!(connection.state, State::Shaking(shaking) if shaking.dialled().is_some());
                last_word.into_iter().for_each(|message| cx.out.send(link, encode(message)));
                return self.promote(cx, me, peer, Up { link, dialled_by_me, last_sent: cx.now });
            }
            Step::Done(..) | Step::Fail => self.lose(cx, me, link, "the handshake failed"),
        }
        None
    }

    /// Of two links that cross, both ends keep the one that the earlier member dialled.
    fn promote(
        &mut self,
        cx: &mut Context<'_>,
        me: PeerId,
        peer: PeerId,
        new: Up,
    ) -> Option<PeerId> {
        let is_preferred = |up: Up| up.dialled_by_me == (me < peer);
        if let Some(old) = self.neighbours.get(peer)?.up {
            cx.out.mark(Branch::LinksCrossed);
            if is_preferred(old) && !is_preferred(new) {
                self.close(cx, new.link, None);
                return None;
            }
            self.close(cx, old.link, None);
        }
        let neighbour = self.neighbours.get_mut(peer)?;
        neighbour.dialling.take_if(|link| *link == new.link);
        (neighbour.up, neighbour.dial_at, neighbour.dials) = (Some(new), None, 0);
        self.connections.get_mut(&new.link)?.state = State::Up(peer);
        self.check_at = earliest([self.check_at, Some(cx.now + cx.kit.keep_alive())]);
        if !is_preferred(new) {
            cx.out.mark(Branch::LaterMemberDialled);
        }
        cx.note(BotNote::Linked { peer_id: peer });
        Some(peer)
    }

    fn lose(&mut self, cx: &mut Context<'_>, me: PeerId, link: LinkId, reason: &'static str) {
        self.close(cx, link, Some(reason));
        self.plan_dials(cx, me, REDIAL);
    }

    fn close(&mut self, cx: &mut Context<'_>, link: LinkId, reason: Option<&'static str>) {
        cx.out.close(link);
        let peer = self.connections.remove(&link).and_then(|connection| match connection.state {
            State::Up(peer) => Some(peer),
            State::Shaking(shaking) => shaking.dialled(),
        });
        let Some((peer_id, neighbour)) =
            peer.and_then(|peer| Some((peer, self.neighbours.get_mut(peer)?)))
        else {
            return;
        };
        neighbour.dialling.take_if(|dialling| *dialling == link);
        if let (Some(_), Some(reason)) = (neighbour.up.take_if(|up| up.link == link), reason) {
            cx.note(BotNote::Unlinked { peer_id, reason });
        }
    }

    /// The earlier member dials after `pause`; the later one only if that seems not to work.
    fn plan_dials(&mut self, cx: &Context<'_>, me: PeerId, pause: Duration) {
        for (peer, neighbour) in self.neighbours.iter_mut() {
            let pause = if neighbour.dials > EAGER_DIALS { SLOW_REDIAL } else { pause };
            let wait = if me < peer { Some(pause) } else { handshake_patience(cx.kit) };
            let is_missing =
                neighbour.wanted && neighbour.up.is_none() && neighbour.dialling.is_none();
            neighbour.dial_at =
                neighbour.dial_at.or(wait.map(|wait| cx.now + wait)).filter(|_| is_missing);
            self.check_at = earliest([self.check_at, neighbour.dial_at]);
        }
    }
}

impl Connection {
    fn expiry(&self, kit: &Kit) -> Option<Time> {
        match self.state {
            State::Shaking(_) => handshake_patience(kit).map(|patience| self.last_heard + patience),
            State::Up(_) => Some(self.last_heard + SILENCE_LIMIT),
        }
    }
}
