//! What a game's reports come to. No frame carries that, so it is read from the server's note.

use super::{Moment, SETTLEMENT, ServerModel};
use crate::dgmt::judge::rule::{Basis, Breach, Verdict};
use crate::dgmt::names::host::SERVER;
use crate::dgmt::server::{GameReport, Outcome, ServerNote};
use crate::dgmt::wire::{LobbyId, PeerId, PlayerResult};

pub(super) struct Expected {
    lobby: LobbyId,
    outcome: Outcome,
    results: Vec<PlayerResult>,
    minority: bool,
    reports: Vec<GameReport>,
}

impl Expected {
    pub(super) fn new(lobby: LobbyId, players: &[PeerId], reports: Vec<GameReport>) -> Self {
        let (mut conflict, mut gap, mut minority, mut results) = (false, false, false, Vec::new());
        for &peer_id in players {
            let ranks = |result: &&PlayerResult| result.peer_id == peer_id && result.rank > 0;
            let claims: Vec<&PlayerResult> =
                reports.iter().flat_map(|report| &report.results).filter(ranks).collect();
            let voices =
                reports.iter().filter(|report| report.results.iter().any(|it| ranks(&it))).count();
            let differ = claims.windows(2).any(|pair| pair[0] != pair[1]);
            let stands = !differ && voices > reports.len() / 2;
            conflict |= differ;
            gap |= voices < reports.len();
            minority |= stands && voices <= players.len() / 2;
            results.push(if stands {
                *claims[0]
            } else {
                PlayerResult { peer_id, rank: 0, score: 0 }
            });
        }
        if !can_happen(&results) {
            (conflict, minority) = (true, false);
            results.iter_mut().for_each(|result| (result.rank, result.score) = (0, 0));
        }
        let outcome = match (reports.is_empty(), conflict, gap) {
            (true, ..) => Outcome::Abandoned,
            (_, true, _) => Outcome::Disputed,
            (.., true) => Outcome::Partial,
            _ => Outcome::Agreed,
        };
        Self { lobby, outcome, results, minority, reports }
    }
}

/// Those who share a rank share a score, and fill that place and the ones after it.
fn can_happen(results: &[PlayerResult]) -> bool {
    let mut known: Vec<(usize, u32)> =
        results.iter().filter(|it| it.rank > 0).map(|it| (it.rank.into(), it.score)).collect();
    known.sort_unstable();
    let next_free = known
        .chunk_by(|a, b| a == b)
        .try_fold(1, |free, equals| (equals[0].0 >= free).then(|| equals[0].0 + equals.len()));
    next_free.is_some_and(|free| free <= results.len() + 1)
}

fn in_words(
    outcome: Outcome,
    results: &[PlayerResult],
    minority: bool,
    reports: &[GameReport],
) -> String {
    let ranks: Vec<_> = results.iter().map(|it| (it.rank, it.score)).collect();
    let reporters: Vec<_> = reports.iter().map(|it| it.reporter.0).collect();
    format!(
        "{outcome}{}, with ranks and scores {ranks:?} from peers {reporters:?}",
        if minority { " by a minority" } else { "" }
    )
}

fn fail(text: String) -> Verdict {
    Err(Breach::new(SETTLEMENT, Basis::Ours, &[SERVER], text))
}

impl ServerModel {
    pub(super) fn settles(&mut self, note: &ServerNote, at: Moment<'_>) -> Verdict {
        let ServerNote::GameSettled { lobby, outcome, results, minority, reports, .. } = note
        else {
            return Ok(());
        };
        if self.memory.settlements.iter().all(|due| due.lobby != *lobby) {
            self.advance(*lobby, at);
        }
        let Some(due) = self.memory.settlements.extract_if(.., |due| due.lobby == *lobby).next()
        else {
            return fail(format!(
                "the server settles the game in lobby {lobby} while reports may still come"
            ));
        };
        if (due.outcome, &due.results, due.minority, &due.reports)
            == (*outcome, results, *minority, reports)
        {
            return Ok(());
        }
        let (said, due) = (
            in_words(*outcome, results, *minority, reports),
            in_words(due.outcome, &due.results, due.minority, &due.reports),
        );
        fail(format!("the server settles the game in lobby {lobby} as {said}, but it is {due}"))
    }

    pub(super) fn has_settled(&mut self) -> Verdict {
        match std::mem::take(&mut self.memory.settlements).first().filter(|_| self.tells_notes) {
            Some(due) => fail(format!(
                "the server does not settle the game in lobby {}, though no report is awaited",
                due.lobby
            )),
            None => Ok(()),
        }
    }
}
