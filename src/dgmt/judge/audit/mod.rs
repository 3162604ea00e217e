//! Every honest report, against the game that the signed rounds give.

mod reading;
mod table;
mod well;

use self::reading::{Cuts, Reading};
pub(super) use self::table::{LAG, Table};
use super::games::GameRecord;
use super::history::History;
use super::ledger::Ledger;
use super::rounds::Rounds;
use super::rule::{Basis, Breach, Verdict};
use crate::dgmt::names::defence::Defence;
use crate::dgmt::names::host::host_name;
use crate::dgmt::wire::PlayerResult;
use crate::sim::{Entry, HostId};

pub(super) const INVARIANT: Entry = Entry {
    name: "audit",
    summary: "Every rank in an honest GAME_END follows from the signed rounds, which all who remain have acknowledged",
};

#[derive(Default)]
pub(super) struct Audit {
    /// The last report that was borne out, and the table that did. The next is the same as a rule.
    last: Option<(usize, Vec<PlayerResult>, Cuts, Table)>,
}

impl Audit {
    pub(super) fn report(
        &mut self,
        host: HostId,
        results: &[PlayerResult],
        history: &History,
        rounds: &Rounds,
    ) -> Verdict {
        let Some(index) = history.membership(host).and_then(|member| member.game) else {
            return Ok(());
        };
        let (game, ledger) = (&history.games.all[index], &rounds.games[index].ledger);
        let Some(reading) = Reading::new(host, game, ledger, history) else { return Ok(()) };
        let known = results.iter().filter(|result| result.rank != 0);
        let claims: Vec<(usize, &PlayerResult)> =
            known.filter_map(|it| Some((game.seat_of(it.peer_id)?, it))).collect();
        let breach = |basis, why: String| {
            let given = |(_, it): &(usize, &PlayerResult)| {
                format!("{} rank {} score {}", game.name(it.peer_id), it.rank, it.score)
            };
            let given: Vec<String> = claims.iter().take(4).map(given).collect();
            Breach::new(
                INVARIANT,
                basis,
                &[host],
                format!("{} reports {}, but {why}", host_name(host), given.join(", ")),
            )
        };
        let is_known = self
            .last
            .as_ref()
            .is_some_and(|last| (last.0, &last.1[..], &last.2) == (index, results, &reading.cuts));
        if !is_known || ledger.is_tangled() {
            let table = reading.bear_out(&|table| compare(table, &claims, game));
            let Some(table) = table.map_err(|why| breach(Basis::Spec("3.15"), why))? else {
                return Ok(());
            };
            self.last = Some((index, results.to_vec(), reading.cuts, table));
        }
        let (.., cuts, table) = self.last.as_ref().expect("it was just found");
        let must_confirm = [Defence::ConfirmBeforeResult, Defence::CompareHashes]
            .iter()
            .all(|it| history.defences.has(*it));
        match unconfirmed(table, cuts, ledger, game, host)
            .filter(|_| must_confirm && history.is_ours(host))
        {
            Some(why) => Err(breach(Basis::Ours, why)),
            None => Ok(()),
        }
    }
}

/// The foul of `seat` that `host` can have seen, if there can be one.
pub(super) fn foul_of(
    seat: usize,
    host: HostId,
    game: &GameRecord,
    ledger: &Ledger,
    history: &History,
) -> Option<String> {
    let has_fouled = |table: &Table| table.players[seat].foul.map(|_| Ok(()));
    Some(match Reading::new(host, game, ledger, history)?.bear_out(&has_fouled).ok()? {
        Some(table) => {
            format!("its round {} has a foul: {}", table.round - 1, table.players[seat].foul?.1)
        }
        None => "a round that the wire does not let the judge reach".to_owned(),
    })
}

fn compare(
    table: &Table,
    claims: &[(usize, &PlayerResult)],
    game: &GameRecord,
) -> Option<Result<(), String>> {
    if claims.iter().any(|(seat, _)| table.players[*seat].out.is_none()) && !table.is_over() {
        return None;
    }
    Some(claims.iter().try_for_each(|&(seat, claim)| {
        let (rank, player) = (table.rank(seat), &table.players[seat]);
        if (rank, player.score) == (claim.rank.into(), claim.score) {
            return Ok(());
        }
        let fate = player.out.map_or("is the last one standing".to_owned(), |round| {
            format!("goes out in round {round}")
        });
        Err(format!(
            "by the signed rounds {} {fate}, with rank {rank} and score {}",
            game.name(claim.peer_id),
            player.score
        ))
    }))
}

/// A round that the result rests on, and that a player who remains has not acknowledged.
fn unconfirmed(
    table: &Table,
    cuts: &Cuts,
    ledger: &Ledger,
    game: &GameRecord,
    reporter: HostId,
) -> Option<String> {
    let remaining = || (0..cuts.len()).filter(|&seat| cuts[seat].is_none());
    let witnesses = remaining()
        .filter(|&seat| game.players[seat].host != reporter && ledger.chains[seat].flaw.is_none());
    witnesses.flat_map(|witness| remaining().map(move |seat| (witness, seat))).find_map(
        |(witness, seat)| {
            let needed = table.players[seat].out.map_or(table.round, |out| out + 1);
            (seat != witness && ledger.last_acks(witness)[seat].rounds() < needed).then(|| {
                let [witness, author] =
                    [witness, seat].map(|seat| game.name(game.players[seat].peer_id));
                format!("{witness} has not acknowledged round {} of {author}", needed - 1)
            })
        },
    )
}
