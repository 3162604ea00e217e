//! Who a stalled game is waiting for, as the signed rounds show it.

use super::Facts;
use super::replay::LAG;
use crate::dgmt::names::host::host_name;
use crate::sim::HostId;

/// What a dishonest player has done that keeps the honest ones from finishing, as far as `host` can know.
pub(crate) fn by_a_cheat(host: HostId, facts: &Facts) -> Option<String> {
    let index = facts.game_index(host)?;
    let (game, rounds) = (&facts.games.all[index], &facts.rounds.games[index]);
    let (ledger, seats) = (&rounds.ledger, 0..game.players.len());
    let (name, is_honest) = (
        |seat: usize| host_name(game.players[seat].host),
        |seat: usize| facts.is_honest(game.players[seat].host),
    );
    let flawed = seats
        .clone()
        .filter(|&seat| !is_honest(seat))
        .find_map(|seat| Some((seat, ledger.chains[seat].flaw.as_ref()?)));
    if let Some((seat, flaw)) = flawed {
        return Some(format!("{} cheats: {flaw}", name(seat)));
    }
    let is_still_awaited = |seat: usize| {
        !is_honest(seat)
            && facts
                .stays
                .of(host)
                .is_some_and(|stay| stay.fellows.contains_key(&game.players[seat].peer_id))
    };
    let (honest, cheats): (Vec<usize>, Vec<usize>) = seats
        .clone()
        .filter(|&seat| game.players[seat].left.is_none() || is_still_awaited(seat))
        .partition(|&seat| is_honest(seat));
    cheats.into_iter().find_map(|cheat| {
        let mut shown =
            honest.iter().map(|&seat| ledger.last_acks(seat)[cheat].rounds()).max().unwrap_or(0);
        while rounds.shown.get(&(cheat, shown)).is_some_and(|hosts| {
            honest.iter().any(|&seat| hosts.contains(&game.players[seat].host))
        }) {
            shown += 1;
        }
        if honest.is_empty() || honest.iter().any(|&seat| ledger.len(seat) >= shown + LAG) {
            return Some(format!("{} withholds its round {shown}", name(cheat)));
        }
        // With no link, the honest players' own rounds are not on the wire either.
        if honest.iter().all(|&seat| {
            facts
                .links
                .neighbours(game.players[seat].host)
                .all(|(other, _)| other != game.players[cheat].host)
        }) && honest.len() == 1
        {
            return Some(format!("{}, who is dishonest, has no link to it", name(cheat)));
        }
        let acks = ledger.acks(cheat, shown);
        let held_by = |holder: usize, seat: usize| {
            if holder == seat { ledger.len(seat) } else { ledger.last_acks(holder)[seat].rounds() }
        };
        let is_gone_or_false =
            |seat: usize| seat != cheat && (game.players[seat].left.is_some() || !is_honest(seat));
        let is_kept_back = |&seat: &usize| {
            is_gone_or_false(seat)
                && honest.iter().all(|&holder| acks[seat].rounds() > held_by(holder, seat))
        };
        if let Some(seat) = seats.clone().find(is_kept_back) {
            return Some(format!(
                "{} acknowledges a round of {} that it does not pass on",
                name(cheat),
                name(seat)
            ));
        }
        let lags = |&seat: &usize| match game.players[seat].left {
            Some(_) => !acks[seat].is_dropped(),
            None => {
                seat != cheat
                    && honest.iter().all(|&holder| acks[seat].rounds() < held_by(holder, seat))
            }
        };
        seats.clone().find(lags).map(|seat| {
            format!("{} withholds its word on the rounds of {}", name(cheat), name(seat))
        })
    })
}
