//! A game as one player can have read it from the signed rounds.
//!
//! The wire does not always show which version of a forked round it held, or where a lone survivor
//! cut a leaver off. Then every choice is tried, and one that bears the player out is enough.

use std::cell::Cell;
use std::ops::RangeInclusive;

use super::table::{LAG, Table};
use crate::dgmt::judge::Facts;
use crate::dgmt::judge::facts::games::GameRecord;
use crate::dgmt::judge::facts::ledger::Ledger;
use crate::dgmt::wire::RoundHash;
use crate::sim::HostId;

/// After this many choices the player is given the benefit of the doubt.
const MOST_BRANCHES: u32 = 200;

/// What is to be shown of a table. `None` if more rounds must be played to tell.
pub(crate) type Claim<'a> = &'a dyn Fn(&Table) -> Option<Result<(), String>>;

/// Why no reading bears a claim out.
pub(crate) enum Mismatch {
    Claim(String),
    /// An honest player has made an illegal move, or one without the rounds that its board depends on.
    Foul(HostId, String),
    Blind(HostId, String),
}

/// By seat, how many rounds of a leaver may count.
pub(crate) type Cuts = Vec<Option<RangeInclusive<u32>>>;

/// What a seat does in a round: it plays the version at this place of its chain, or has left.
type Turn = Option<usize>;

pub(crate) struct Reading<'a> {
    game: &'a GameRecord,
    ledger: &'a Ledger,
    facts: &'a Facts,
    reader: usize,
    pub(crate) cuts: Cuts,
    branches: Cell<u32>,
}

impl<'a> Reading<'a> {
    pub(crate) fn new(
        host: HostId,
        game: &'a GameRecord,
        ledger: &'a Ledger,
        facts: &'a Facts,
    ) -> Option<Self> {
        let (reader, stay) = (game.seat_on(host)?, facts.stays.latest(host)?);
        let has_left =
            |seat: usize| seat != reader && !stay.fellows.contains_key(&game.players[seat].peer_id);
        let (own, seats) = (ledger.last_acks(reader), 0..game.players.len());
        let is_settled = !ledger.is_tangled()
            && seats.clone().all(|seat| has_left(seat) == own[seat].is_dropped());
        let past = is_settled.then(|| past_of_survivors(ledger, has_left));
        let cut = |seat: usize| match &past {
            Some(past) => past[seat]..=past[seat],
            None => own[seat].rounds()..=ledger.len(seat),
        };
        let cuts = seats
            .map(|seat| (has_left(seat) || own[seat].is_dropped()).then(|| cut(seat)))
            .collect();
        Some(Self { game, ledger, facts, reader, cuts, branches: Cell::new(0) })
    }

    /// The table at which `claim` holds, or `None` if the wire cannot tell.
    pub(crate) fn bear_out(&self, claim: Claim<'_>) -> Result<Option<Table>, Mismatch> {
        let table = Table::new(self.facts.settings.rules(), self.game);
        self.play_on(table, vec![RoundHash::NONE; self.game.players.len()], Vec::new(), claim)
    }

    /// `turns` are those already chosen for the coming round, and `heads` each seat's last round.
    fn play_on(
        &self,
        mut table: Table,
        mut heads: Vec<RoundHash>,
        mut turns: Vec<Turn>,
        claim: Claim<'_>,
    ) -> Result<Option<Table>, Mismatch> {
        loop {
            if let Some(verdict) = claim(&table) {
                return verdict.map(|()| Some(table)).map_err(Mismatch::Claim);
            }
            if table.is_over() {
                return Err(Mismatch::Claim(format!(
                    "the signed rounds end the game after round {}",
                    table.round - 1
                )));
            }
            for seat in turns.len()..heads.len() {
                let mut choices = self.choices(&table, seat, heads[seat]);
                let Some(first) = choices.next() else {
                    // A player with no link left sends its rounds to nobody.
                    return if seat == self.reader {
                        Ok(None)
                    } else {
                        Err(Mismatch::Claim(format!(
                            "{} signed no round {}",
                            self.name(seat),
                            table.round
                        )))
                    };
                };
                for other in choices {
                    if self.branches.replace(self.branches.get() + 1) >= MOST_BRANCHES {
                        return Ok(None);
                    }
                    if let Ok(found) = self.play_on(
                        table.clone(),
                        heads.clone(),
                        [&turns[..], &[other]].concat(),
                        claim,
                    ) {
                        return Ok(found);
                    }
                }
                turns.push(first);
            }
            let version = |seat: usize| Some(&self.ledger.chains[seat].versions[turns[seat]?]);
            table.play(self.game, |seat| Some(&version(seat)?.moves));
            for (seat, turn) in turns.drain(..).enumerate() {
                if let Some(place) = turn {
                    heads[seat] = self.ledger.chains[seat].hashes[place];
                    self.check_honest_round(&table, seat, place)?;
                }
            }
        }
    }

    fn choices(&self, table: &Table, seat: usize, head: RoundHash) -> impl Iterator<Item = Turn> {
        let (chain, cut, round) =
            (&self.ledger.chains[seat], self.cuts[seat].as_ref(), table.round);
        let is_out = table.players[seat].out.is_some();
        let places = match chain.flaw {
            _ if is_out || cut.is_some_and(|cut| round >= *cut.end()) => 0..0,
            None => round as usize..chain.versions.len().min(round as usize + 1),
            Some(_) => 0..chain.versions.len(),
        };
        let versions = places.filter(move |&place| {
            (chain.versions[place].number, chain.versions[place].previous) == (round, head)
        });
        versions
            .map(Some)
            .chain((is_out || cut.is_some_and(|cut| cut.contains(&round))).then_some(None))
    }

    /// An honest player makes no foul, and no move before it holds all that its board depends on.
    fn check_honest_round(&self, table: &Table, seat: usize, place: usize) -> Result<(), Mismatch> {
        let (host, round) = (self.game.players[seat].host, table.round - 1);
        if let Some((piece, why)) = table.players[seat].foul.filter(|_| self.facts.is_honest(host))
        {
            return Err(Mismatch::Foul(
                host,
                format!("{} fouls with piece {piece} in round {round}: {why}", self.name(seat)),
            ));
        }
        let has_moves = !self.ledger.chains[seat].versions[place].moves.is_empty();
        let Some(needed) =
            round.checked_sub(LAG).filter(|_| has_moves && self.facts.is_honest(host))
        else {
            return Ok(());
        };
        let acks = self.ledger.acks(seat, place as u32 + 1);
        let is_missing = |&other: &usize| {
            !acks[other].is_dropped()
                && acks[other].rounds() <= needed
                && table.players[other].out.is_none_or(|out| out > needed)
        };
        match (0..acks.len()).find(is_missing) {
            Some(other) => Err(Mismatch::Blind(
                host,
                format!(
                    "{} moves in round {round} without round {needed} of {}",
                    self.name(seat),
                    self.name(other)
                ),
            )),
            None => Ok(()),
        }
    }

    fn name(&self, seat: usize) -> String {
        self.game.name(self.game.players[seat].peer_id)
    }
}

/// By seat, the rounds that those who have not left acknowledge, directly or through others.
fn past_of_survivors(ledger: &Ledger, has_left: impl Fn(usize) -> bool) -> Vec<u32> {
    let seats = 0..ledger.chains.len();
    let mut past: Vec<u32> =
        seats.clone().map(|seat| if has_left(seat) { 0 } else { ledger.len(seat) }).collect();
    loop {
        let acknowledged = |seat: usize| {
            seats.clone().map(|witness| ledger.acks(witness, past[witness])[seat].rounds()).max()
        };
        let grown: Vec<u32> = seats
            .clone()
            .map(|seat| if has_left(seat) { acknowledged(seat).unwrap_or(0) } else { past[seat] })
            .collect();
        if grown == past {
            return past;
        }
        past = grown;
    }
}
