//! Discovery, and the opening and closing of links.

use std::net::{IpAddr, SocketAddr};

use super::neighbour::Neighbour;
use super::player::BLOCK_LEN;
use super::{DISCOVERY_PORT, Peer};
use crate::abendstern::link::{Link, farewell};
use crate::abendstern::names::{Defence, Reason};
use crate::abendstern::note::Fact;
use crate::abendstern::wire::{Body, Datagram, Hello};
use crate::node::Outputs;
use crate::time::Time;

pub(super) const GAME_MODE: &str = "tetr";
const START_CONNECTION: [u8; 5] = [0, 0, 0, 0, 2];

type Path = (u16, SocketAddr);

impl Peer {
    /// A peer searches for as long as someone is missing, so that a split game grows together.
    pub(super) fn search(&self, out: &mut Outputs) {
        for &ip in self.kit.search.iter().filter(|_| self.members().count() + 1 < self.kit.players)
        {
            out.send_to(
                self.game_port(),
                (ip, DISCOVERY_PORT).into(),
                Datagram::Discover {}.encode(),
            );
        }
    }

    pub(super) fn take_datagram(&mut self, now: Time, path: Path, bytes: &[u8], out: &mut Outputs) {
        let ip = path.1.ip();
        if bytes.starts_with(&START_CONNECTION) && !self.take_stx(now, path, bytes, out) {
            return;
        }
        if let Some(neighbour) = self.neighbours.get_mut(&ip).filter(|it| it.path == path) {
            for delivery in neighbour.link.receive(now, bytes) {
                self.deliver(now, ip, delivery, out);
            }
            return;
        }
        let ours = self.choose_overseer().map(|hello| hello.number);
        match (Datagram::decode(bytes), ours) {
            (Ok(Datagram::Discover {}), Some(overseer)) => {
                let game = Datagram::Game {
                    overseer,
                    peers: self.members().count() as u8 + 1,
                    has_password: self.kit.gate.has_password(),
                    mode: GAME_MODE.as_bytes().try_into().expect("a mode has four letters"),
                };
                out.send_to(self.game_port(), path.1, game.encode());
            }
            (Ok(Datagram::Game { overseer, .. }), _) if ours != Some(overseer) => {
                self.dial(now, path.1, out);
            }
            _ => {}
        }
    }

    /// A packet does not say which connection it is of, so each dial has a port of its own.
    pub(super) fn dial(&mut self, now: Time, to: SocketAddr, out: &mut Outputs) {
        if !self.neighbours.contains_key(&to.ip()) {
            let port = self.fresh_port(out);
            self.open(now, (port, to));
        }
    }

    fn fresh_port(&mut self, out: &mut Outputs) -> u16 {
        let port = self.kit.dial_port;
        self.kit.dial_port = port.wrapping_add(1);
        out.bind(port);
        port
    }

    /// Poses as a new life of itself, each time with one thing wrong.
    pub(super) fn forge(&mut self, out: &mut Outputs) {
        let alterations: [fn(&mut Hello); 6] = [
            |it| it.version[0] ^= 1,
            |it| it.application[15] ^= 1,
            |it| it.number ^= 1 << 8,
            |it| it.name.push('x'),
            |it| it.proof[0] ^= 1,
            |it| it.proof[31] ^= 1,
        ];
        let Some(victim) = self.random_member().and_then(|ip| self.member(ip)) else { return };
        let to = self.kit.hello.id.route_to(victim.id);
        for alter in alterations {
            let (port, mut hello) = (self.fresh_port(out), self.kit.hello.clone());
            hello.id.lan.set_port(port);
            alter(&mut hello);
            out.send_to(port, to, Datagram::packet(0, Body::Stx(hello.into())).encode());
        }
    }

    fn open(&mut self, now: Time, path: Path) {
        let link = Link::new(now, self.kit.hello.clone(), BLOCK_LEN, self.kit.defences);
        self.neighbours.insert(path.1.ip(), Neighbour::new(link, path));
    }

    /// Whether the STX may go on to its link.
    fn take_stx(&mut self, now: Time, path: Path, bytes: &[u8], out: &mut Outputs) -> bool {
        let Ok(Datagram::Packet { body: Body::Stx(hello), .. }) = Datagram::decode(bytes) else {
            return false;
        };
        let ip = path.1.ip();
        let existing = self.neighbours.get(&ip);
        let is_on_link = existing.is_some_and(|it| it.path == path);
        if is_on_link && self.member(ip).is_some() {
            return true;
        }
        let may_open = path.0 == self.game_port()
            && !self.closed.contains(&path)
            && existing.is_none_or(|it| self.yields(it, &hello));
        if !is_on_link && !may_open {
            return false;
        }
        match self.kit.gate.check(&hello, self.kit.family) {
            Ok(()) => {}
            Err(Reason::Unauthenticated) if !self.kit.defences.has(Defence::CheckProof) => {}
            Err(reason) => {
                out.mark(reason);
                out.note(Fact::Refused { peer: hello.name, reason: reason.into() });
                farewell(0, reason).into_iter().for_each(|eot| out.send_to(path.0, path.1, eot));
                return false;
            }
        }
        if !is_on_link {
            self.close(ip, Reason::Replaced, out);
            self.open(now, path);
        }
        self.admit(ip, *hello, is_on_link, out);
        true
    }

    /// A link gives way to a peer that has restarted. Of two dials that cross, the lower id's wins.
    fn yields(&self, existing: &Neighbour, caller: &Hello) -> bool {
        match &existing.hello {
            Some(known) => known.id != caller.id,
            None => {
                existing.path.1.port() != caller.id.lan.port()
                    || caller.number < self.kit.hello.number
            }
        }
    }

    fn admit(&mut self, ip: IpAddr, hello: Hello, is_our_dial: bool, out: &mut Outputs) {
        self.broadcast(&Body::Connected { peer: hello.id });
        let declares = self.is_ready() && self.kit.defences.has(Defence::RepeatReady);
        let Some(neighbour) = self.neighbours.get_mut(&ip) else { return };
        out.note(Fact::Joined { peer: hello.name.clone(), ports: neighbour.ports() });
        neighbour.hello = Some(hello);
        if is_our_dial {
            neighbour.link.send(Body::QueryAll {});
        }
        if declares {
            neighbour.say(super::overseer::READY, "", out);
        }
    }

    pub(super) fn close(&mut self, ip: IpAddr, reason: Reason, out: &mut Outputs) {
        let Some(neighbour) = self.neighbours.get_mut(&ip) else { return };
        neighbour.link.close(reason);
        neighbour.flush(out);
        out.mark(reason);
        self.forget(ip, <&str>::from(reason).replace('-', " "), out);
    }

    pub(super) fn forget(&mut self, ip: IpAddr, reason: String, out: &mut Outputs) {
        let Some(neighbour) = self.neighbours.remove(&ip) else { return };
        self.closed.insert(neighbour.path);
        for other in self.neighbours.values_mut() {
            other.lacks.remove(&ip);
        }
        let ports = neighbour.ports();
        if let Some(hello) = neighbour.hello {
            out.note(Fact::Left { peer: hello.name, ports, reason });
            self.broadcast(&Body::Disconnected { peer: hello.id });
        }
    }
}
