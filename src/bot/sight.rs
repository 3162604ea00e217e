//! A seat of a painted game, as a page shows it.

use crate::node::{BoardView, Cells};
use crate::tetris::{Game, Paint, Seat};

pub(crate) fn board_view(game: &Game, seat: Seat, player: String) -> BoardView {
    let standing = game.standing(seat);
    let status = match (standing.out, standing.rank) {
        (Some((round, exit)), Some(rank)) => {
            format!("rank {rank}: {} in round {round}", exit.to_string().replace('-', " "))
        }
        (_, Some(rank)) => format!("rank {rank}"),
        _ => "playing".to_owned(),
    };
    let cells = Cells::Stack(game.field(seat).paint().map(Paint::text).unwrap_or_default());
    BoardView {
        player,
        cells,
        waiting: game.waiting_rows(seat),
        score: format!("{} lines", standing.score),
        status,
    }
}
