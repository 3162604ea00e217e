//! Settling a leaver's last round.
//!
//! Each survivor acknowledges what it holds of the leaver, then drops it from its hash list. Once
//! all have, the rounds that count are those in the causal past of these signs. That is a function
//! of signed data alone, and a later departure cannot change it: whoever settled it has
//! acknowledged the signs before it drops their authors in turn.

use super::chain::Presence;
use super::ledger::Ledger;
use crate::dgmt::client::Context;
use crate::dgmt::names::branch::Branch;
use crate::dgmt::names::defence::Defence;
use crate::dgmt::names::note::BotNote;
use crate::tetris::Seat;

impl Ledger {
    pub(super) fn depart(&mut self, cx: &mut Context<'_>, seat: Seat) {
        let held = self.chain(seat).len();
        if cx.kit.defences.has(Defence::DepartureFlush) {
            self.chains[seat.0].presence = Presence::Leaving { held };
        } else {
            self.cut(cx, seat, held);
        }
    }

    /// Whether this peer's next hash list names `seat`.
    pub(super) fn still_lists(&self, seat: Seat) -> bool {
        let ack = self.chain(self.me).acks[seat.0];
        match self.chain(seat).presence {
            Presence::Present => true,
            Presence::Leaving { held } => ack.is_listed() && ack.rounds() < held,
            Presence::Cut(_) => false,
        }
    }

    /// Whether `seat` has yet to drop some leaver from its hash list.
    pub(super) fn owes_a_sign(&self, seat: Seat) -> bool {
        self.chains
            .iter()
            .zip(&*self.chain(seat).acks)
            .any(|(chain, ack)| !chain.is_present() && ack.is_listed())
    }

    /// How many of `seat`'s rounds are sure to count, as long as this peer stays in the game.
    pub(super) fn usable(&self, seat: Seat) -> u32 {
        match self.chain(seat).presence {
            Presence::Present => self.chain(seat).len(),
            Presence::Leaving { held } => held,
            Presence::Cut(rounds) => rounds,
        }
    }

    /// Settles all leavers at once, if every survivor has given its sign.
    pub(super) fn settle_leavers(&mut self, cx: &mut Context<'_>) {
        let is_leaving =
            |seat: &Seat| matches!(self.chain(*seat).presence, Presence::Leaving { .. });
        if !self.seats().any(|seat| is_leaving(&seat))
            || self.others().chain([self.me]).any(|seat| self.owes_a_sign(seat))
        {
            return;
        }
        let leavers: Vec<Seat> = self.seats().filter(is_leaving).collect();
        let mut past: Vec<u32> = self
            .seats()
            .map(|seat| if is_leaving(&seat) { 0 } else { self.usable(seat) })
            .collect();
        let mut grew = true;
        while std::mem::take(&mut grew) {
            for witness in self.seats() {
                let last =
                    past[witness.0].checked_sub(1).and_then(|round| self.chain(witness).get(round));
                for (leaver, acked) in leavers
                    .iter()
                    .filter_map(|leaver| Some((leaver, last?.acks[leaver.0].rounds())))
                {
                    grew |= acked > past[leaver.0];
                    past[leaver.0] = past[leaver.0].max(acked);
                }
            }
        }
        if leavers.len() > 1 {
            cx.out.mark(Branch::LeaversSettledTogether);
        }
        if leavers.iter().any(|leaver| past[leaver.0] > self.usable(*leaver)) {
            cx.out.mark(Branch::LeaverOutlastedOwnView);
        }
        self.cut_basis = self.chains.iter().map(|chain| chain.last_drop).collect();
        leavers.into_iter().for_each(|leaver| self.cut(cx, leaver, past[leaver.0]));
    }

    fn cut(&mut self, cx: &mut Context<'_>, seat: Seat, rounds: u32) {
        let chain = &mut self.chains[seat.0];
        chain.presence = Presence::Cut(rounds);
        chain.waiting.clear();
        cx.note(BotNote::SettledLeaver { peer_id: chain.id, rounds });
    }
}
