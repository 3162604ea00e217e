//! The pieces that the server has dealt.

use crate::dgmt::client::Context;
use crate::dgmt::wire::ClientMessage;
use crate::tetris::Piece;

/// More is asked for when fewer than this are in hand: about half a minute at the usual pace.
const RESERVE: usize = 70;
const BATCH: u8 = 70;

#[derive(Default)]
pub(super) struct Supply {
    pieces: Vec<Piece>,
    asked_for: usize,
}

impl Supply {
    pub(super) fn pieces(&self) -> &[Piece] {
        &self.pieces
    }

    pub(super) fn add(&mut self, offset: u32, ids: &[u8]) {
        let Some(known) = self.pieces.len().checked_sub(offset as usize) else { return };
        self.pieces.extend(ids.iter().skip(known).map_while(|&id| Piece::ALL.get(usize::from(id))));
    }

    /// Whether `needed` pieces are known. Asks the server for more well before they run out.
    pub(super) fn ensure(&mut self, cx: &mut Context<'_>, needed: usize) -> bool {
        let known = self.pieces.len();
        if known < needed + RESERVE && self.asked_for <= known {
            cx.tell(&ClientMessage::GiveNewPieces { offset: known as u32, count: BATCH });
            self.asked_for = known + 1;
        }
        known >= needed
    }
}
