//! A neighbour gets, once a link, each round that it has not acknowledged in time.

use std::collections::BTreeMap;
use std::time::Duration;

use super::duties::Facts;
use super::games::GameRecord;
use super::history::History;
use super::rounds::{GameRounds, RoundId};
use super::rule::{Basis, Breach, Verdict};
use super::stays::Phase;
use super::{bounded, liveness};
use crate::dgmt::Topology;
use crate::dgmt::names::defence::Defence;
use crate::dgmt::names::host::host_name;
use crate::sim::{ConnectionId, HostId, Packet};
use crate::time::Time;

const GRACE: Duration = Duration::from_millis(400);
/// A helper looks at what is overdue no more often than this.
const REST: Duration = Duration::from_millis(100);
/// What was sent is kept by sender, receiver and author, which is too much for a larger game.
const MOST_SEATS: usize = 16;

/// What one player has sent another: by author, how many rounds.
#[derive(Clone, Default)]
struct Flow {
    connection: Option<ConnectionId>,
    on_this_link: [u32; MOST_SEATS],
    ever: [u32; MOST_SEATS],
}

/// By game, and then by sender and receiver.
#[derive(Default)]
pub(super) struct Relaying(BTreeMap<usize, Vec<Flow>>);

impl Relaying {
    pub(super) fn sent(
        &mut self,
        now: Time,
        packet: Packet<'_>,
        round: RoundId,
        rounds: &GameRounds,
        history: &History,
    ) -> Verdict {
        let game = &history.games.all[round.game];
        let (true, Some(from), Some(to)) =
            (is_judged(history), game.seat_on(packet.from), game.seat_on(packet.to))
        else {
            return Ok(());
        };
        let fail = |what: String| {
            let [sender, receiver, author] =
                [from, to, round.author].map(|seat| host_name(game.players[seat].host));
            let text = format!(
                "{sender} passes on {author}'s round {} to {receiver} {what}",
                round.number
            );
            Err(Breach::new(bounded::INVARIANT, Basis::Ours, &[packet.from], text))
        };
        let (seats, is_ours) = (game.players.len(), history.is_ours(packet.from));
        if seats <= MOST_SEATS {
            let flows =
                self.0.entry(round.game).or_insert_with(|| vec![Flow::default(); seats * seats]);
            if !flows[from * seats + to].add(packet.connection, round) && is_ours {
                return fail("out of order, or twice on one link".to_owned());
            }
        }
        if to == round.author && is_ours {
            return fail("itself".to_owned());
        }
        if from != round.author
            && is_mesh(history)
            && is_ours
            && history.conditions.keeps_true_time(packet.from)
        {
            let (age, grace) =
                (now - rounds.first_sent(round.author, round.number), grace([from, to], seats));
            if age < grace {
                let [age, grace] = [age, grace].map(|it| it.as_millis());
                return fail(format!(
                    "after only {age} ms, where its turn in a mesh comes after {grace} ms"
                ));
            }
        }
        Ok(())
    }

    /// Looks for a round that is overdue.
    pub(super) fn sweep(&self, facts: Facts<'_>) -> Verdict {
        let history = facts.history;
        let is_due = |host: &HostId| {
            history.is_ours(*host)
                && history.conditions.keeps_true_time(*host)
                && history.stays.of(*host).is_some_and(|stay| stay.phase >= Phase::Playing)
        };
        if !is_judged(history) || !history.defences.has(Defence::ResendOnReconnect) {
            return Ok(());
        }
        history.settings.bot_hosts().filter(is_due).try_for_each(|host| {
            self.withheld(host, facts).map_or(Ok(()), |(other, text)| {
                Err(Breach::new(liveness::INVARIANT, Basis::Ours, &[host, other], text))
            })
        })
    }

    fn withheld(&self, host: HostId, facts: Facts<'_>) -> Option<(HostId, String)> {
        let (history, index) = (facts.history, facts.history.membership(host)?.game?);
        let (game, rounds, flows) =
            (&history.games.all[index], &facts.rounds.games[index], self.0.get(&index)?);
        let (from, seats) = (game.seat_on(host)?, game.players.len());
        let floods = !is_mesh(history) && history.conditions.is_undisturbed(seats);
        facts.links.neighbours(host).find_map(|(connection, other, peer)| {
            let to = game.seat_of(peer).filter(|to| {
                game.players[*to].host == other && !facts.links.is_broken(connection)
            })?;
            let (out, back) = (&flows[from * seats + to], &flows[to * seats + from]);
            (0..seats).filter(|author| *author != to).find_map(|author| {
                let sent =
                    if out.connection == Some(connection) { out.on_this_link[author] } else { 0 };
                let lacked =
                    rounds.ledger.last_acks(to)[author].rounds().max(sent).max(back.ever[author]);
                let held = rounds.held_since(from, author, lacked)?;
                let is_late = if author == from || floods {
                    !history.conditions.is_paused(host)
                } else {
                    history.conditions.has_missed(
                        host,
                        held + grace([from, to], seats) + REST,
                        facts.now,
                    )
                };
                is_late
                    .then(|| (other, overdue(game, [from, to, author], lacked, facts.now - held)))
            })
        })
    }
}

impl Flow {
    /// Whether the round is new to this link.
    fn add(&mut self, connection: ConnectionId, RoundId { author, number, .. }: RoundId) -> bool {
        if self.connection.replace(connection) != Some(connection) {
            self.on_this_link.fill(0);
        }
        self.ever[author] = self.ever[author].max(number + 1);
        std::mem::replace(&mut self.on_this_link[author], number + 1) <= number
    }
}

/// A cheat's rounds have no one order, and proof against it is flooded.
fn is_judged(history: &History) -> bool {
    !history.has_cheats() && history.defences.has(Defence::RelayDedup)
}

fn is_mesh(history: &History) -> bool {
    history.settings.topology.unwrap_or_default() == Topology::Mesh
}

/// In a mesh, a helper leaves a round to its author for a while, and those further down for longer.
/// Any topology may have been widened to one.
fn grace([helper, receiver]: [usize; 2], seats: usize) -> Duration {
    let turn = (helper + seats - receiver - 1) % seats;
    GRACE * (1 << (turn / 2).min(5))
}

fn overdue(game: &GameRecord, seats: [usize; 3], number: u32, held: Duration) -> String {
    let [helper, receiver, author] = seats.map(|seat| host_name(game.players[seat].host));
    format!(
        "{helper} has held {author}'s round {number} for {:.1} s, and has not sent it on its link to {receiver}, who lacks it",
        held.as_secs_f64()
    )
}
