//! What a peer tells others of itself and of the game is true.

use std::collections::BTreeSet;

use super::History;
use super::rules::{PONG_ECHOES, TRUE_ADVERT, TRUE_DECLARATION};
use crate::abendstern::note::Fact;
use crate::abendstern::wire::{Body, Datagram, GlobalId};
use crate::sim::{HostId, Packet, Verdicts};

pub(super) struct Check {
    has_password: bool,
    /// Whom each host has ever admitted. A declaration may be resent after its link has ended.
    admitted: BTreeSet<(HostId, GlobalId)>,
    /// The numeric ids of all that have been ready.
    ready: BTreeSet<u32>,
}

impl Check {
    pub(super) fn new(has_password: bool) -> Self {
        Self { has_password, admitted: BTreeSet::new(), ready: BTreeSet::new() }
    }

    pub(super) fn hear(&mut self, host: HostId, fact: &Fact, history: &History) {
        match fact {
            Fact::Joined { .. } if let Some(Body::Stx(hello)) = history.life(host).in_hand() => {
                self.admitted.insert((host, hello.id));
            }
            Fact::Ready { number } => self.ready.extend([*number]),
            _ => {}
        }
    }

    pub(super) fn sent(&self, packet: &Packet<'_>, history: &History, verdicts: &mut Verdicts) {
        if !matches!(packet.message, "GAME" | "PONG" | "CONNECTED") {
            return;
        }
        let (hosts, life) = ([packet.from, packet.to], history.life(packet.from));
        match Datagram::decode(packet.bytes) {
            Ok(Datagram::Game { overseer, peers, has_password, .. }) => {
                let is_true = self.ready.contains(&overseer)
                    && usize::from(peers) == life.links.len() + 1
                    && has_password == self.has_password;
                verdicts.require(&TRUE_ADVERT, &hosts, is_true, || {
                    let lock = if has_password { "a" } else { "no" };
                    format!(
                        "{} tells of a game of {peers} under {overseer}, with {lock} password",
                        life.name
                    )
                });
            }
            Ok(Datagram::Packet { body: Body::Pong { payload }, .. }) => {
                verdicts.require(
                    &PONG_ECHOES,
                    &hosts,
                    life.in_hand() == Some(Body::Ping { payload }),
                    || format!("{} sends a PONG that echoes no PING", life.name),
                );
            }
            Ok(Datagram::Packet { body: Body::Connected { peer }, .. }) => {
                verdicts.require(
                    &TRUE_DECLARATION,
                    &hosts,
                    self.admitted.contains(&(packet.from, peer)),
                    || {
                        format!(
                            "{} declares a connection from {}, whom it never admitted",
                            life.name, peer.lan
                        )
                    },
                );
            }
            _ => {}
        }
    }
}
