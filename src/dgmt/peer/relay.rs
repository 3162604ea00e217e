//! Handing rounds to the neighbours that lack them.
//!
//! One rule covers sending, flooding, bridging a cut link, resending and passing on a leaver's
//! rounds: a neighbour gets, once a link, each round that it has not acknowledged in time.

use std::time::Duration;

use bytes::Bytes;

use super::Topology;
use super::chain::Chain;
use super::ledger::Ledger;
use super::mesh::Mesh;
use crate::dgmt::client::Context;
use crate::dgmt::names::branch::Branch;
use crate::dgmt::names::defence::Defence;
use crate::dgmt::wire::{MessageFrom, PeerId, PeerMessage, Revision};
use crate::tetris::Seat;
use crate::time::{Time, earliest};

/// In a mesh, how long the first helpers leave a round to its author. It is well within the lag,
/// so a bridged link does not slow the game.
const GRACE: Duration = Duration::from_millis(400);
/// The least time between two looks at what is overdue.
const REST: Duration = Duration::from_millis(100);

/// `frame` as a MESSAGE_FROM, unless it is too long for one.
pub(crate) fn wrap(revision: Revision, from: PeerId, frame: &Bytes) -> Option<Bytes> {
    PeerMessage::MessageFrom(MessageFrom { from, frame: frame.clone() }).encode_as(revision).ok()
}

pub(super) struct Relay {
    /// By receiver, then author: how many rounds have been sent.
    sent: Vec<Vec<u32>>,
    check_at: Option<Time>,
}

impl Relay {
    pub(super) fn new(seats: usize) -> Self {
        Self { sent: vec![vec![0; seats]; seats], check_at: None }
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        self.check_at
    }

    /// What was sent on an earlier link may have been lost with it.
    pub(super) fn linked(
        &mut self,
        cx: &mut Context<'_>,
        mesh: &mut Mesh,
        ledger: &Ledger,
        to: Seat,
    ) {
        if cx.kit.defences.has(Defence::ResendOnReconnect) {
            self.sent[to.0].fill(0);
        }
        self.offer(cx, mesh, ledger, ledger.seats(), to);
    }

    /// `author`'s chain has grown.
    pub(super) fn spread(
        &mut self,
        cx: &mut Context<'_>,
        mesh: &mut Mesh,
        ledger: &Ledger,
        author: Seat,
    ) {
        if author == ledger.me || mesh.topology() != Topology::Mesh {
            ledger.others().for_each(|to| self.offer(cx, mesh, ledger, [author], to));
        } else {
            self.check_at = earliest([self.check_at, Some(cx.now + GRACE)]);
        }
    }

    pub(super) fn handle_timer(&mut self, cx: &mut Context<'_>, mesh: &mut Mesh, ledger: &Ledger) {
        if self.check_at.take_if(|at| *at <= cx.now).is_none() {
            return;
        }
        // In a large mesh, most seats are so far down this helper's turn that nothing can be due for them.
        let (oldest, topology) = (
            earliest(ledger.chains.iter().map(Chain::held_since)).unwrap_or(cx.now),
            mesh.topology(),
        );
        let soonest = |to: Seat| oldest + grace(topology, ledger, to);
        for to in ledger.others() {
            if soonest(to) <= cx.now {
                self.offer(cx, mesh, ledger, ledger.seats(), to);
            } else {
                self.offer(cx, mesh, ledger, [ledger.me], to);
            }
        }
        for to in ledger.others() {
            if soonest(to) > cx.now && self.check_at.is_none_or(|at| soonest(to) < at) {
                self.offer(cx, mesh, ledger, ledger.seats(), to);
            }
        }
    }

    fn offer(
        &mut self,
        cx: &mut Context<'_>,
        mesh: &mut Mesh,
        ledger: &Ledger,
        authors: impl IntoIterator<Item = Seat>,
        to: Seat,
    ) {
        let receiver = ledger.chain(to);
        if !mesh.is_linked(receiver.id) {
            return;
        }
        let (sent, topology) = (&mut self.sent[to.0], mesh.topology());
        for author in authors {
            let (chain, sent) = (ledger.chain(author), &mut sent[author.0]);
            let next = (*sent).max(receiver.acked(author));
            if author == to || next >= chain.len() {
                continue;
            }
            let grace =
                if author == ledger.me { Duration::ZERO } else { grace(topology, ledger, to) };
            for (round, entry) in chain.since(next) {
                let due = entry.accepted_at + grace;
                if due > cx.now {
                    self.check_at = earliest([self.check_at, Some(due.max(cx.now + REST))]);
                    break;
                }
                *sent = round + 1;
                if author == ledger.me {
                    mesh.send(cx, receiver.id, entry.round.frame.clone());
                } else if entry.via != receiver.id {
                    if !chain.is_present() {
                        cx.out.mark(Branch::LeaverRelayed);
                    } else if topology == Topology::Mesh {
                        cx.out.mark(Branch::RoundBridged);
                    }
                    let envelope = cx.kit.decoder.enclose(chain.id, &entry.round);
                    mesh.send(cx, receiver.id, envelope);
                }
            }
        }
    }
}

/// Helpers take turns by seat, two at a time and ever more slowly, so that a large mesh is not
/// swamped when everyone could help.
fn grace(topology: Topology, ledger: &Ledger, to: Seat) -> Duration {
    if topology != Topology::Mesh {
        return Duration::ZERO;
    }
    let seats = ledger.chains.len();
    let turn = if ledger.me > to { ledger.me.0 } else { ledger.me.0 + seats } - to.0 - 1;
    GRACE * (1 << (turn / 2).min(5))
}
