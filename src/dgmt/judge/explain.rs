//! Why a game stands still, and whose doing that is. It runs only on failure.

use super::Facts;
use super::facts::games::GameRecord;
use super::facts::links::Loss;
use super::facts::replay::LAG;
use super::facts::rounds::GameRounds;
use crate::dgmt::names::host::host_name;
use crate::dgmt::wire::{PeerMessage, Revision};
use crate::sim::HostId;

/// The host that holds up the game of `waiter`, as far as the wire shows, and how.
pub(super) fn standstill(waiter: HostId, facts: &Facts) -> (HostId, String) {
    let game = facts.game_index(waiter).map(|it| (&facts.games.all[it], &facts.rounds.games[it]));
    let cause = game.and_then(|(game, rounds)| {
        let table = Table { game, rounds, facts };
        table.silent_at_the_end().or_else(|| table.silent()).or_else(|| table.missing_round())
    });
    cause.unwrap_or((waiter, "nobody else is left".to_owned()))
}

struct Table<'a> {
    game: &'a GameRecord,
    rounds: &'a GameRounds,
    facts: &'a Facts,
}

impl Table<'_> {
    fn host(&self, seat: usize) -> HostId {
        self.game.players[seat].host
    }

    /// The seats of the honest players who remain.
    fn present(&self) -> impl Iterator<Item = usize> + Clone {
        let is_there = |seat: &usize| self.game.players[*seat].left.is_none();
        (0..self.game.players.len())
            .filter(is_there)
            .filter(|it| self.facts.is_honest(self.host(*it)))
    }

    fn silent_at_the_end(&self) -> Option<(HostId, String)> {
        let (decided, reports) = (self.game.decided?, &self.game.honest_reports);
        let has_reported = |host: &HostId| reports.iter().any(|(reporter, _)| reporter == host);
        let host = self.present().map(|seat| self.host(seat)).find(|host| !has_reported(host))?;
        Some((
            host,
            format!("{} has sent no GAME_END, though another did at {decided}", host_name(host)),
        ))
    }

    /// A player that signs no further round, though it has shown that it holds all that it needs.
    fn silent(&self) -> Option<(HostId, String)> {
        let ledger = &self.rounds.ledger;
        let living = || self.present().filter(|seat| self.game.players[*seat].out.is_none());
        let seat = living().min_by_key(|seat| ledger.len(*seat))?;
        let (next, acks) = (ledger.len(seat), ledger.last_acks(seat));
        let is_awaited = living().any(|other| ledger.len(other) >= next + LAG - 1);
        let could_go_on = living().all(|other| acks[other].rounds() + LAG > next);
        let name = host_name(self.host(seat));
        (is_awaited && could_go_on).then(|| {
            (
                self.host(seat),
                format!(
                    "{name} does not send its round {next}, though it has all that it needs for it"
                ),
            )
        })
    }

    /// Who waits for which round, and what became of it. One that is known to be lost comes first,
    /// and then the earliest, since later waits follow from it.
    fn missing_round(&self) -> Option<(HostId, String)> {
        let (Self { game, facts, .. }, ledger) = (self, &self.rounds.ledger);
        let pairs =
            self.present().flat_map(|holder| (0..game.players.len()).map(move |it| (holder, it)));
        let waits = pairs.filter_map(|(holder, author)| {
            let ack = ledger.last_acks(holder)[author];
            let is_it =
                |loss: &&Loss| holds(loss, game, (author, ack.rounds()), facts.settings.revision);
            let loss = facts.links.losses[self.host(holder).0].iter().rfind(is_it);
            (holder != author && (loss.is_some() || !ack.is_dropped())).then_some((
                ack.rounds(),
                holder,
                author,
                loss,
            ))
        });
        let (round, holder, author, loss) = waits.min_by_key(|it| (it.3.is_none(), it.0))?;
        let (waiter, sender) =
            (self.host(holder), loss.map_or(self.host(author), |loss| loss.from));
        let (blamed, fate) = match loss {
            Some(loss) => (
                sender,
                format!("which was lost on its way from {} at {}", host_name(sender), loss.at),
            ),
            None if round < ledger.len(author) => {
                (waiter, "which was signed, and not lost with any link".to_owned())
            }
            None => (sender, "who has not signed it".to_owned()),
        };
        let link = match facts.links.neighbours(waiter).find(|(other, _)| *other == sender) {
            Some((_, bond)) if loss.is_some() => {
                format!("their link has been back since {}", bond.since)
            }
            Some((_, bond)) => format!("their link has been up since {}", bond.since),
            None => "they have no link".to_owned(),
        };
        let (name, author) = (host_name(waiter), host_name(self.host(author)));
        let blamed =
            if self.present().any(|seat| self.host(seat) == blamed) { blamed } else { waiter };
        Some((blamed, format!("{name} still waits for round {round} of {author}, {fate}; {link}")))
    }
}

fn holds(
    loss: &Loss,
    game: &GameRecord,
    (author, number): (usize, u32),
    revision: Revision,
) -> bool {
    let (seat, message) = match PeerMessage::decode_as(&loss.frame, revision) {
        Ok(PeerMessage::MessageFrom(relayed)) => {
            (game.seat_of(relayed.from), relayed.inner_as(revision))
        }
        message => (game.seat_on(loss.from), message),
    };
    let Ok(PeerMessage::Round(round)) = message else { return false };
    (seat, round.body().session_id, round.body().round) == (Some(author), game.session, number)
}
