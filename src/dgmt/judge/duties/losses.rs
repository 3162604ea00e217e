//! The frames that were lost with their links, kept to explain a game that stands still.

use std::collections::VecDeque;

use bytes::Bytes;

use super::Facts;
use crate::dgmt::judge::games::GameRecord;
use crate::dgmt::judge::rounds::GameRounds;
use crate::dgmt::names::host::host_name;
use crate::dgmt::wire::{PeerMessage, Revision};
use crate::sim::{HostId, Packet};
use crate::time::Time;

/// For each receiver, the latest ones.
const KEPT: usize = 256;

struct Loss {
    at: Time,
    from: HostId,
    frame: Bytes,
}

impl Loss {
    fn holds(&self, game: &GameRecord, author: usize, number: u32, revision: Revision) -> bool {
        let (seat, message) = match PeerMessage::decode_as(&self.frame, revision) {
            Ok(PeerMessage::MessageFrom(relayed)) => {
                (game.seat_of(relayed.from), relayed.inner_as(revision))
            }
            message => (game.seat_on(self.from), message),
        };
        seat == Some(author)
            && matches!(message, Ok(PeerMessage::Round(it)) if (it.body().session_id, it.body().round) == (game.session, number))
    }
}

pub(in crate::dgmt::judge) struct Losses(Vec<VecDeque<Loss>>);

impl Losses {
    pub(super) fn new(hosts: usize) -> Self {
        Self((0..hosts).map(|_| VecDeque::new()).collect())
    }

    pub(in crate::dgmt::judge) fn add(&mut self, at: Time, packet: Packet<'_>) {
        let losses = &mut self.0[packet.to.0];
        if losses.len() == KEPT {
            losses.pop_front();
        }
        losses.push_back(Loss { at, from: packet.from, frame: packet.bytes.clone() });
    }

    /// Who waits for which round, and what became of it. One that is known to be lost comes first,
    /// and then the earliest, since later waits follow from it.
    pub(super) fn explain(
        &self,
        game: &GameRecord,
        rounds: &GameRounds,
        facts: Facts<'_>,
    ) -> String {
        let (ledger, seats, host) =
            (&rounds.ledger, 0..game.players.len(), |seat: usize| game.players[seat].host);
        let holders = seats.clone().filter(|&seat| game.players[seat].left.is_none());
        let pairs = holders.flat_map(|holder| seats.clone().map(move |author| (holder, author)));
        let waits = pairs.filter_map(|(holder, author)| {
            let ack = ledger.last_acks(holder)[author];
            let holds = |loss: &&Loss| {
                loss.holds(game, author, ack.rounds(), facts.history.settings.revision)
            };
            let loss = self.0[host(holder).0].iter().rfind(holds);
            (holder != author && (loss.is_some() || !ack.is_dropped())).then_some((
                ack.rounds(),
                holder,
                author,
                loss,
            ))
        });
        let Some((round, holder, author, loss)) =
            waits.min_by_key(|&(round, _, _, loss)| (loss.is_none(), round))
        else {
            return "nobody else is left".to_owned();
        };
        let (waiter, sender) = (host(holder), loss.map_or(host(author), |loss| loss.from));
        let fate = match loss {
            Some(loss) => {
                format!("which was lost on its way from {} at {}", host_name(sender), loss.at)
            }
            None if round < ledger.len(author) => {
                "which was signed, and not lost with any link".to_owned()
            }
            None => "who has not signed it".to_owned(),
        };
        let link = match facts.links.linked_since(waiter, sender) {
            Some(since) if loss.is_some() => format!("their link has been back since {since}"),
            Some(since) => format!("their link has been up since {since}"),
            None => "they have no link".to_owned(),
        };
        format!(
            "{} still waits for round {round} of {}, {fate}; {link}",
            host_name(waiter),
            host_name(host(author))
        )
    }
}
