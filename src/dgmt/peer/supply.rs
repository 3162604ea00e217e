//! The pieces that the server has dealt.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::dgmt::client::Context;
use crate::dgmt::wire::ClientMessage;
use crate::tetris::Piece;
use crate::time::Time;

/// More is asked for when fewer than this are in hand: about half a minute at the usual pace.
const RESERVE: usize = 70;
const BATCH: u8 = 70;
/// The server may ignore a request (section 3.14). After this long without pieces, it is made again.
const PATIENCE: Duration = Duration::from_secs(10);
const MOST_BATCHES_AHEAD: usize = 256;

#[derive(Default)]
pub(super) struct Supply {
    pieces: Vec<Piece>,
    /// By offset, batches that came before those that they follow.
    ahead: BTreeMap<u32, Vec<u8>>,
    asked_for: usize,
    ask_again_at: Option<Time>,
}

impl Supply {
    pub(super) fn pieces(&self) -> &[Piece] {
        &self.pieces
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        self.ask_again_at
    }

    pub(super) fn handle_timer(&mut self, now: Time) {
        if self.ask_again_at.take_if(|at| *at <= now).is_some() {
            self.asked_for = 0;
        }
    }

    pub(super) fn add(&mut self, offset: u32, ids: &[u8]) {
        let batch = self.ahead.entry(offset).or_default();
        batch.extend(ids.iter().skip(batch.len()));
        let before = self.pieces.len();
        while let Some(first) = self.ahead.first_entry()
            && let Some(known) = self.pieces.len().checked_sub(*first.key() as usize)
        {
            self.pieces.extend(first.remove().into_iter().skip(known).map_while(Piece::from_repr));
        }
        if self.ahead.len() > MOST_BATCHES_AHEAD {
            self.ahead.pop_last();
        }
        self.ask_again_at.take_if(|_| self.pieces.len() > before);
    }

    /// Whether `needed` pieces are known. Asks the server for more well before they run out.
    pub(super) fn ensure(&mut self, cx: &mut Context<'_>, needed: usize) -> bool {
        let known = self.pieces.len();
        if known < needed + RESERVE && self.asked_for <= known {
            cx.tell(&ClientMessage::GiveNewPieces { offset: known as u32, count: BATCH });
            self.asked_for = known + 1;
        }
        if known < needed {
            self.ask_again_at.get_or_insert(cx.now + PATIENCE);
        }
        known >= needed
    }
}
