//! Bots that are programs of their own, and speak the Tetris Bot Protocol. See docs/external-bots.md.

mod process;
mod program;
mod session;
mod tbp;

use std::sync::Arc;

pub(crate) use program::Program;
pub(super) use program::{KEYS, PREFIX, strategy_text};

use self::session::Session;
use self::tbp::{Choice, Request};
use super::{Forfeit, Strategy, View};
use crate::Stream;
use crate::tetris::{Paint, Placement, Spin};

/// One game of a program.
pub(super) struct External {
    program: Arc<Program>,
    session: Option<Session>,
    nodes: u64,
    /// The board as the bot has it.
    cells: Paint,
    placed: usize,
    /// How many pieces it has been told of.
    dealt: usize,
    /// Its last move, unless it cannot work out the position that this has left.
    last: Option<Request>,
}

impl External {
    pub(super) fn new(program: Arc<Program>) -> Self {
        let (session, nodes, cells, placed, dealt, last) = Default::default();
        Self { program, session, nodes, cells, placed, dealt, last }
    }

    /// Whether the program starts and accepts the rules.
    pub(super) fn probe(program: &Program, is_solo: bool) -> Result<(), Forfeit> {
        Session::take(program, is_solo).map(|session| session.put_by(program))
    }

    fn ask(&mut self, session: &mut Session, view: &View<'_>) -> Result<Choice, Forfeit> {
        let queue = [&[view.piece], view.preview].concat();
        let dealt = self.placed + usize::from(view.held.is_some()) + queue.len();
        let drawn = dealt - std::mem::replace(&mut self.dealt, dealt);
        let has_risen = self.cells.follow(view.board);
        if let Some(play) = self.last.take().filter(|_| !has_risen && session.follows_play) {
            let new = queue[queue.len() - drawn..]
                .iter()
                .map(|piece| Request::NewPiece { piece: piece.to_string() });
            [play].into_iter().chain(new).try_for_each(|request| session.send(&request))?;
            if let Ok(choice) = tbp::first_legal(&session.think(&self.program, view)?, view) {
                return Ok(choice);
            }
            // It may be a bot that reads only `start`.
            session.follows_play = false;
        }
        session.start(&Request::start(view, &self.cells, dealt))?;
        tbp::first_legal(&session.think(&self.program, view)?, view)
    }
}

impl Strategy for External {
    fn place(&mut self, view: &View<'_>, _: &mut Stream) -> Result<Placement, Forfeit> {
        let mut session =
            self.session.take().map_or_else(|| Session::take(&self.program, view.is_solo()), Ok)?;
        let choice = self
            .ask(&mut session, view)
            .inspect_err(|_| self.program.keep_evidence(session.condemn()))?;
        let Choice { placement, spin: stated, nodes } = choice;
        let spin = view.exchange.map_or(stated, |_| view.board.spin(placement));
        if view.exchange.is_some() && (spin, stated) != (Spin::None, Spin::None) {
            tracing::debug!(
                "{} states the spin {stated:?}, and its placement counts as {spin:?}",
                self.program
            );
        }
        self.last = (spin == stated).then(|| Request::play(placement, spin));
        self.cells.place(placement);
        (self.session, self.placed, self.nodes) =
            (Some(session), self.placed + 1, self.nodes.saturating_add(nodes));
        Ok(placement)
    }

    fn nodes(&self) -> u64 {
        self.nodes
    }
}

impl Drop for External {
    fn drop(&mut self) {
        self.session.take().into_iter().for_each(|session| session.put_by(&self.program));
    }
}
