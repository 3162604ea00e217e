//! Every honest report, against the game that the signed rounds give.

use crate::dgmt::judge::facts::games::GameRecord;
use crate::dgmt::judge::facts::ledger::Ledger;
use crate::dgmt::judge::facts::replay::{Cuts, Mismatch, Reading, Table};
use crate::dgmt::judge::rules::{LEGAL_MOVES, LOCKSTEP, RANKS_FOLLOW, RESULT_CONFIRMED};
use crate::dgmt::judge::{Check, Event, Facts};
use crate::dgmt::names::defence::Defence;
use crate::dgmt::names::host::host_name;
use crate::dgmt::wire::{ClientMessage, PlayerResult};
use crate::sim::{HostId, Verdicts};

#[derive(Default)]
pub(crate) struct Audit {
    /// The last report that was borne out, and the table that did. The next is the same as a rule.
    last: Option<(usize, Vec<PlayerResult>, Cuts, Table)>,
}

impl Check for Audit {
    #[inline(always)]
    fn on(&mut self, event: Event<'_>, facts: &Facts, verdicts: &mut Verdicts) {
        if let Event::ClientSends(packet, ClientMessage::GameEnd { results }) = event
            && facts.is_honest(packet.from)
        {
            self.report(packet.from, results, facts, verdicts);
        }
    }
}

impl Audit {
    fn report(
        &mut self,
        host: HostId,
        results: &[PlayerResult],
        facts: &Facts,
        verdicts: &mut Verdicts,
    ) {
        let Some(index) = facts.game_index(host) else { return };
        let (game, ledger) = (&facts.games.all[index], &facts.rounds.games[index].ledger);
        let known = results.iter().filter(|result| result.rank != 0);
        let claims: Vec<(usize, &PlayerResult)> =
            known.filter_map(|it| Some((game.seat_of(it.peer_id)?, it))).collect();
        let Some(reading) = Reading::new(host, game, ledger, facts).filter(|_| !claims.is_empty())
        else {
            return;
        };
        let told = |why: String| {
            let given = |(_, it): &(usize, &PlayerResult)| {
                format!("{} rank {} score {}", game.name(it.peer_id), it.rank, it.score)
            };
            let given: Vec<String> = claims.iter().take(4).map(given).collect();
            format!("{} reports {}, but {why}", host_name(host), given.join(", "))
        };
        let is_known = self
            .last
            .as_ref()
            .is_some_and(|last| (last.0, &last.1[..], &last.2) == (index, results, &reading.cuts));
        if !is_known || ledger.is_tangled() {
            let (rule, culprit, why) =
                match reading.bear_out(&|table| compare(table, &claims, game)) {
                    Ok(Some(table)) => {
                        self.last = Some((index, results.to_vec(), reading.cuts, table));
                        (&RANKS_FOLLOW, host, None)
                    }
                    Ok(None) => {
                        let why = "the wire does not show the rounds that its report rests on";
                        return verdicts.unknown(&RANKS_FOLLOW, host, why);
                    }
                    Err(Mismatch::Claim(why)) => (&RANKS_FOLLOW, host, Some(told(why))),
                    Err(Mismatch::Foul(culprit, why)) => (&LEGAL_MOVES, culprit, Some(why)),
                    Err(Mismatch::Blind(culprit, why)) => (&LOCKSTEP, culprit, Some(why)),
                };
            if !verdicts.judge(rule, &[culprit], why) {
                return;
            }
        }
        verdicts.judge(&LEGAL_MOVES, &[host], None);
        verdicts.judge(&LOCKSTEP, &[host], None);
        let defences = [Defence::ConfirmBeforeResult, Defence::CompareHashes];
        if let Some((.., cuts, table)) = &self.last
            && defences.into_iter().all(|it| facts.defences.has(it))
        {
            let flaw = unconfirmed(table, cuts, ledger, game, host).map(told);
            verdicts.judge(&RESULT_CONFIRMED, &[host], flaw);
        }
    }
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
