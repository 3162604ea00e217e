//! The move that ends a game is not lost because its maker leaves.

use super::rules::STAYS_FOR_LAST_MOVE;
use crate::graveyard::history::History;
use crate::graveyard::note::{Fact, Parting};
use crate::graveyard::settings::host_name;
use crate::sim::{HostId, Verdicts};

pub(super) fn judge(host: HostId, fact: &Fact, history: &History, verdicts: &mut Verdicts) {
    if let Fact::HungUp { reason: Parting::GameOver } = fact
        && let Some((game, _)) = history.game_of(host)
        && let Some(opponent) = history.opponent_of(host)
    {
        let (hosts, last) = ([host, opponent.host], game.board.moves());
        verdicts.require(&STAYS_FOR_LAST_MOVE, &hosts, opponent.moves >= last, || {
            let [who, whom] = hosts.map(host_name);
            format!("{who} leaves {} before {whom} has move {last}", game.name)
        });
    }
}
