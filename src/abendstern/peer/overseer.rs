//! Who oversees the game: of the peers that are ready, the one with the lowest numeric id.

use std::net::IpAddr;
use std::time::Duration;

use super::joining::GAME_MODE;
use super::neighbour::Neighbour;
use super::{MOVE_EVERY, PATIENCE, Peer, Phase};
use crate::abendstern::note::Fact;
use crate::abendstern::wire::{Body, Hello};
use crate::node::Outputs;
use crate::time::Time;

pub(super) const READY: char = 'R';
const GLOBAL_STATE: char = 's';
const MODE: char = 'M';
/// A peer that finds no game for this long starts its own.
const FOUND_AFTER: Duration = Duration::from_secs(3);

pub(super) fn hear(neighbour: &mut Neighbour, text: &str) {
    neighbour.is_ready |= text.starts_with(READY);
    neighbour.has_briefed |= text.starts_with(GLOBAL_STATE);
}

impl Peer {
    pub(super) fn is_ready(&self) -> bool {
        !matches!(self.phase, Phase::Joining { .. })
    }

    pub(super) fn choose_overseer(&self) -> Option<&Hello> {
        let others = self.members().filter(|(_, it, _)| it.is_ready).map(|(.., hello)| hello);
        others.chain(self.is_ready().then_some(&self.kit.hello)).min_by_key(|hello| hello.number)
    }

    /// `None` also if this peer oversees.
    pub(super) fn overseer_ip(&self) -> Option<IpAddr> {
        let number = self.choose_overseer()?.number;
        self.members().find(|(.., hello)| hello.number == number).map(|(ip, ..)| ip)
    }

    pub(super) fn oversee(&mut self, now: Time, out: &mut Outputs) {
        if let Phase::Joining { alone_since } = self.phase {
            let overseer = self.overseer_ip().and_then(|ip| self.neighbours.get(&ip));
            let is_ready = match overseer {
                Some(it) => it.has_briefed && it.has.iter().all(|&ip| self.member(ip).is_some()),
                None => self.kit.is_founder || now - alone_since >= FOUND_AFTER,
            };
            if is_ready {
                self.phase = Phase::Playing { move_at: now + MOVE_EVERY };
                out.note(Fact::Ready { number: self.kit.hello.number });
                self.members_mut().for_each(|it| it.say(READY, "", out));
            } else if overseer.is_some() {
                self.phase = Phase::Joining { alone_since: now };
            }
        }
        let chosen = self.choose_overseer().map(|hello| &hello.name);
        if chosen != self.overseer.as_ref() {
            self.overseer = chosen.cloned();
            out.note(Fact::Overseer { peer: self.overseer.clone() });
        }
        if self.overseer.as_ref() == Some(&self.kit.hello.name) {
            self.brief(out);
        }
    }

    /// Sends newcomers the game's data: a Tcl list of paths and values, longer than one packet.
    fn brief(&mut self, out: &mut Outputs) {
        let (players, pieces) = (self.kit.players, self.kit.pieces);
        let ids: Vec<_> = self.members().map(|(.., hello)| hello.id).collect();
        for newcomer in self.members_mut().filter(|it| !it.is_ready && !it.is_briefed) {
            let seat = |seat| {
                format!(
                    "{{seat {seat} pieces}} {pieces} {{seat {seat} move_ms}} {} {{seat {seat} patience_s}} {} \
                     {{seat {seat} strategy}} dellacherie",
                    MOVE_EVERY.as_millis(),
                    PATIENCE.as_secs()
                )
            };
            newcomer.is_briefed = true;
            // Ahead of the data, or it would be ready before it knows whom it lacks.
            ids.iter().for_each(|&peer| newcomer.link.send(Body::Connected { peer }));
            newcomer.say(MODE, GAME_MODE, out);
            newcomer.say(GLOBAL_STATE, &(0..players).map(seat).collect::<Vec<_>>().join(" "), out);
        }
    }
}
