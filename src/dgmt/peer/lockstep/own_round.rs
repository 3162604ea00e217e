//! Chooses, signs and sends this peer's own rounds.

use smallvec::SmallVec;

use super::{Course, Lockstep, Net, ROUND_MILLIS};
use crate::bot::{Forfeit, Moves};
use crate::dgmt::client::Context;
use crate::dgmt::names::branch::Branch;
use crate::dgmt::names::note::BotNote;
use crate::dgmt::peer::chain::Arrived;
use crate::dgmt::peer::verdict;
use crate::dgmt::wire::{self, RoundData};
use crate::tetris::Round;

const NEAR_TOP: u32 = 15;

impl Lockstep {
    /// The moves of the next own round, if one is to be sent. A round without moves needs no
    /// knowledge of the others, so a sign or an acknowledgement never has to wait.
    pub(super) fn choose_moves(&mut self, cx: &mut Context<'_>) -> Option<Moves> {
        if self.is_playing()
            && self.is_settled_for_pilot()
            && self.supply.ensure(cx, self.pilot.pieces_needed())
        {
            let round = self.pilot.round();
            let moves = self.ask_pilot(cx)?;
            if cx.kit.rules.sudden_death == Some(round) {
                cx.note(BotNote::SuddenDeath { round });
            }
            if !self.was_near_top
                && self.pilot.board().is_some_and(|board| board.height() >= NEAR_TOP)
            {
                self.was_near_top = true;
                cx.note(BotNote::NearTop { round });
            }
            return Some(moves);
        }
        let owes =
            self.ledger.owes_a_sign(self.ledger.me) || (!self.is_playing() && self.owes_an_ack());
        owes.then(|| {
            if self.is_playing() {
                cx.out.mark(Branch::SignSentWhileStalled);
            }
            self.pilot.pass(&self.game);
            Moves::new()
        })
    }

    /// Plays a round, and notes all that the seed does not decide.
    fn ask_pilot(&mut self, cx: &mut Context<'_>) -> Option<Moves> {
        let (round, pieces) = (self.pilot.round(), self.supply.pieces());
        match self.pilot.play(&self.game, pieces) {
            Ok(moves) => {
                if !cx.kit.strategy.is_reproducible() {
                    for placement in moves.iter().filter_map(|played| played.placement(pieces)) {
                        cx.note(BotNote::Placed { round, placement });
                    }
                }
                Some(moves)
            }
            Err(Forfeit(reason)) => {
                cx.note(BotNote::Forfeited { round, reason });
                self.course = Course::Forfeited;
                None
            }
        }
    }

    /// Rounds that only acknowledge are not acknowledged for their own sake, or it would never end.
    fn owes_an_ack(&self) -> bool {
        let horizon = if self.game.is_over() { self.game.round() } else { Round(u32::MAX) };
        self.ledger.others().any(|seat| {
            let chain = self.ledger.chain(seat);
            let matters = verdict::rounds_that_count(&self.game, seat, horizon).min(chain.len());
            self.ledger.chain(self.ledger.me).acked(seat) < matters.max(chain.last_drop)
        })
    }

    pub(super) fn publish(&mut self, cx: &mut Context<'_>, net: Net<'_>, moves: &Moves) {
        let round = self.ledger.chain(self.ledger.me).len();
        let time_ms = round.wrapping_mul(ROUND_MILLIS);
        let moves = moves.iter().map(|m| wire::Move {
            time_ms,
            piece_number: m.piece_number,
            orientation: m.orientation,
            x: m.x,
            y: m.y,
        });
        let data = RoundData {
            session_id: net.roster.session,
            round,
            moves: moves.collect(),
            hashes: self.ledger.hash_list(),
        };
        let signed = cx.kit.sign(data);
        let round = cx.kit.decoder.encode(signed);
        let mut grown = SmallVec::new();
        let result =
            self.ledger.add(cx, self.ledger.me, Arrived { round, via: net.roster.me }, &mut grown);
        self.after_accepting(cx, net.mesh, &grown, result);
    }
}
