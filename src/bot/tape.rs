//! The decisions of a bot that cannot be asked twice, kept so that they can be played again.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::Moves;
use super::{Forfeit, Strategy, View};
use crate::Stream;
use crate::input::{InputError, Value};
use crate::tetris::Piece;
use crate::tetris::{Orientation, Placement};
use crate::text::plain;

/// What a bot answered, in order, through any number of games.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tape(Vec<Result<Placement, Forfeit>>);

impl Tape {
    pub(crate) fn push(&mut self, decision: Result<Placement, Forfeit>) {
        self.0.push(decision);
    }

    pub(crate) fn push_round(&mut self, moves: &Result<Moves, Forfeit>, pieces: &[Piece]) {
        match moves {
            Ok(moves) => self.0.extend(moves.iter().filter_map(|it| it.placement(pieces)).map(Ok)),
            Err(forfeit) => self.push(Err(forfeit.clone())),
        }
    }

    pub(crate) fn forfeit(&self) -> Option<&Forfeit> {
        self.0.iter().find_map(|decision| decision.as_ref().err())
    }

    /// A list of texts with moves between spaces, and of `{ forfeit = "why" }`.
    pub(crate) fn read(value: Value<'_>) -> Result<Self, InputError> {
        let mut tape = Self::default();
        for item in value.one_or_many() {
            if let Ok(table) = item.table() {
                table.allow(&["forfeit"])?;
                tape.push(Err(Forfeit(plain(table.require("forfeit")?.string()?))));
                continue;
            }
            for word in item.string()?.split_whitespace() {
                let malformed = || item.error(format!("`{word:.20}` is not a move like `T2@3,0`"));
                tape.push(Ok(parse_move(word).ok_or_else(malformed)?));
            }
        }
        Ok(tape)
    }

    pub(crate) fn to_toml(&self) -> toml::Value {
        let item = |run: &[Result<Placement, Forfeit>]| match run {
            [Err(Forfeit(why))] => {
                toml::Table::from_iter([("forfeit".to_owned(), why.as_str().into())]).into()
            }
            _ => run.iter().flatten().map(move_text).collect::<Vec<_>>().join(" ").into(),
        };
        toml::Value::Array(self.0.chunk_by(|a, b| a.is_ok() && b.is_ok()).map(item).collect())
    }
}

pub(crate) fn move_text(&Placement { piece, orientation, x, y }: &Placement) -> String {
    format!("{piece}{}@{x},{y}", orientation as u8)
}

fn parse_move(word: &str) -> Option<Placement> {
    let (piece, rest) = word.split_at_checked(1)?;
    let (turns, corner) = rest.split_once('@')?;
    let (x, y) = corner.split_once(',')?;
    Some(Placement {
        piece: piece.parse().ok()?,
        orientation: Orientation::from_repr(turns.parse().ok()?)?,
        x: x.parse().ok()?,
        y: y.parse().ok()?,
    })
}

/// A tape being played. Clones share their place on it, so each game goes on where the last ended.
#[derive(Clone, Debug)]
pub(crate) struct Playback(Arc<(Tape, AtomicUsize)>);

impl Playback {
    pub(super) fn new(tape: Tape) -> Self {
        Self(Arc::new((tape, AtomicUsize::new(0))))
    }
}

impl PartialEq for Playback {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Playback {}

impl Strategy for Playback {
    fn place(&mut self, view: &View<'_>, _: &mut Stream) -> Result<Placement, Forfeit> {
        let (Tape(decisions), next) = &*self.0;
        let decision = decisions.get(next.fetch_add(1, Ordering::Relaxed)).cloned();
        let placement =
            decision.ok_or_else(|| Forfeit("its recorded moves have run out".to_owned()))??;
        view.check(placement).map(|()| placement).map_err(|why| {
            Forfeit(format!("its recorded move {} does not fit: {why}", move_text(&placement)))
        })
    }
}
