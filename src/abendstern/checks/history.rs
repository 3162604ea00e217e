//! What the trace has said of each player in its present life.

use std::collections::BTreeMap;

use bytes::Bytes;

use crate::abendstern::note::{Fact, Ports, State};
use crate::abendstern::wire::{Body, Datagram};
use crate::sim::{Event, Happening, HostId, Packet};
use crate::time::Time;

#[derive(Debug, Default)]
pub(in crate::abendstern) struct Life {
    pub(in crate::abendstern) name: String,
    pub(in crate::abendstern) pieces: u32,
    pub(in crate::abendstern) lines: u32,
    pub(in crate::abendstern) overseer: Option<String>,
    pub(in crate::abendstern) links: BTreeMap<String, Ports>,
    pub(super) oversees_since: Option<Time>,
    /// Its numeric id, once it is ready.
    pub(super) ready_as: Option<u32>,
    state: State,
    replicas: BTreeMap<String, State>,
    is_alive: bool,
    gave_up: bool,
    /// The datagram that it is reacting to.
    in_hand: Bytes,
}

impl Life {
    pub(super) fn in_hand(&self) -> Option<Body> {
        body(&self.in_hand)
    }
}

pub(super) fn body(datagram: &[u8]) -> Option<Body> {
    let Ok(Datagram::Packet { body, .. }) = Datagram::decode(datagram) else { return None };
    Some(body)
}

pub(in crate::abendstern) struct History {
    lives: Vec<Life>,
}

impl History {
    pub(super) fn new(players: &[String]) -> Self {
        Self {
            lives: players
                .iter()
                .map(|name| Life { name: name.clone(), ..Life::default() })
                .collect(),
        }
    }

    pub(super) fn observe(&mut self, event: &Event<'_>) {
        if let Happening::Receive(packet) = event.what
            && let Some(life) = self.lives.get_mut(packet.to.0)
        {
            life.in_hand = packet.bytes.clone();
        }
        if let Happening::Boot(host) | Happening::Halt(host) = event.what
            && let Some(life) = self.lives.get_mut(host.0)
        {
            let is_alive = matches!(event.what, Happening::Boot(_));
            *life = Life { name: life.name.clone(), is_alive, ..Life::default() };
        }
    }

    pub(super) fn record(&mut self, now: Time, host: HostId, fact: &Fact) {
        let life = &mut self.lives[host.0];
        match fact {
            Fact::Joined { peer, ports } => life.links.extend([(peer.clone(), *ports)]),
            Fact::Left { peer, .. } => {
                life.links.remove(peer);
                life.replicas.remove(peer);
            }
            Fact::Ready { number } => life.ready_as = Some(*number),
            Fact::Overseer { peer } => {
                life.overseer.clone_from(peer);
                life.oversees_since = (peer.as_ref() == Some(&life.name)).then_some(now);
            }
            Fact::Published { state, pieces, lines, .. } => {
                (life.state, life.pieces, life.lines) = (*state, *pieces, *lines);
            }
            Fact::Mirrored { peer, state } => life.replicas.extend([(peer.clone(), *state)]),
            Fact::GaveUp {} => life.gave_up = true,
            _ => {}
        }
    }

    pub(in crate::abendstern) fn life(&self, host: HostId) -> &Life {
        &self.lives[host.0]
    }

    pub(super) fn name(&self, host: HostId) -> &str {
        self.lives.get(host.0).map_or("a stranger", |life| &life.name)
    }

    /// The ports of the link on which `holder` has admitted `peer`.
    pub(super) fn link(&self, holder: HostId, peer: HostId) -> Option<Ports> {
        self.lives.get(holder.0)?.links.get(self.name(peer)).copied()
    }

    /// Whether its receiver has admitted the link that `packet` came on.
    pub(super) fn is_on_link(&self, packet: &Packet<'_>) -> bool {
        self.link(packet.to, packet.from)
            .is_some_and(|(own, other)| packet.ports == Some((other, own)))
    }

    pub(super) fn all_live(&self) -> bool {
        self.lives.iter().all(|life| life.is_alive)
    }

    pub(super) fn player(&self, name: &str) -> Option<HostId> {
        self.lives.iter().position(|life| life.name == name).map(HostId)
    }

    pub(in crate::abendstern) fn living(&self) -> impl Iterator<Item = (HostId, &Life)> {
        (0..).map(HostId).zip(&self.lives).filter(|(_, life)| life.is_alive)
    }

    /// Whether every player is alive, and none has given up.
    pub(super) fn is_complete(&self) -> bool {
        self.lives.iter().all(|life| life.is_alive && !life.gave_up)
    }

    /// A peer, and another whose present board it does not have.
    pub(in crate::abendstern) fn stale_replica(&self) -> Option<[HostId; 2]> {
        self.living().find_map(|(holder, life)| {
            let mut others = self.living().filter(|(owner, _)| *owner != holder);
            let (owner, _) =
                others.find(|(_, it)| life.replicas.get(&it.name) != Some(&it.state))?;
            Some([holder, owner])
        })
    }

    /// A peer, and the rightful overseer that it does not follow.
    pub(in crate::abendstern) fn dissent(&self) -> Option<[HostId; 2]> {
        let ready = self.living().filter(|(_, life)| life.ready_as.is_some());
        let (overseer, rightful) = ready.min_by_key(|(_, life)| life.ready_as)?;
        let (host, _) =
            self.living().find(|(_, it)| it.overseer.as_ref() != Some(&rightful.name))?;
        Some([host, overseer])
    }
}
