//! Plays the rounds that all have sent on this peer's copy of the game.

use super::Lockstep;
use crate::dgmt::client::Context;
use crate::dgmt::names::branch::Branch;
use crate::dgmt::names::defence::Defence;
use crate::dgmt::names::note::{Accusation, BotNote};
use crate::dgmt::peer::chain::Presence;
use crate::tetris::{Checking, Foul, FoulKind, LAG, Seat, Turn};

impl Lockstep {
    pub(super) fn settle(&mut self, cx: &mut Context<'_>) {
        if self.has_leavers {
            self.ledger.settle_leavers(cx);
        }
        while self.can_settle() && self.supply.ensure(cx, self.game.pieces_needed()) {
            self.settle_round(cx);
        }
    }

    /// Whether `seat` holds up the settling of the next round.
    pub(super) fn blocks(&self, seat: Seat) -> bool {
        self.ledger.usable(seat) <= self.game.round().0
            && self.game.is_alive(seat)
            && !matches!(self.ledger.chain(seat).presence, Presence::Cut(_))
    }

    fn can_settle(&self) -> bool {
        let is_ahead = self.is_playing() && self.is_settled_for_pilot();
        !(is_ahead || self.game.is_over() || self.ledger.seats().any(|seat| self.blocks(seat)))
    }

    fn settle_round(&mut self, cx: &mut Context<'_>) {
        let (round, ledger) = (self.game.round(), &self.ledger);
        let checking = if cx.kit.defences.has(Defence::CheckMoves) {
            Checking::Strict
        } else {
            Checking::Trusting
        };

        let entry =
            |seat: Seat| ledger.chain(seat).get(round.0).filter(|_| round.0 < ledger.usable(seat));
        let turn = |seat| entry(seat).map_or(Turn::Left, |entry| Turn::Moves(&entry.round.moves));
        for Foul { seat, played, reason } in self.game.step(self.supply.pieces(), checking, turn) {
            cx.out.mark(Branch::FoulProved);
            cx.out.mark(FoulKind::from(reason));
            let (piece, x, y) = (played.piece_number, played.x, played.y);
            cx.note(BotNote::CaughtCheat(Accusation {
                peer_id: ledger.chain(seat).id,
                round,
                evidence: format!("its round {round} puts piece {piece} at x {x}, y {y}: {reason}"),
                frames: entry(seat).map(|entry| entry.round.frame.clone()).into_iter().collect(),
            }));
        }
        for seat in ledger.seats() {
            if let Some((_, exit)) = self.game.out(seat).filter(|(out, _)| *out == round) {
                cx.note(BotNote::PlayerOut { peer_id: ledger.chain(seat).id, round, exit });
            }
        }
        if self.stall.end(cx.now) {
            cx.note(BotNote::Resumed { round: self.pilot.round() });
        }
        if self.game.is_over() {
            cx.note(BotNote::GameOver { rounds: self.game.round() });
        }
        if round.0 % LAG == 0 {
            self.ledger.prune(round);
        }
    }
}
