//! The pieces of each game, and what each player has been dealt of them.

use std::collections::BTreeMap;
use std::time::Duration;

use super::{Moment, PIECES, ServerModel, breach};
use crate::dgmt::judge::conditions::LATENESS;
use crate::dgmt::judge::rule::{Basis, Verdict};
use crate::dgmt::names::host::SERVER;
use crate::dgmt::names::quirk::Quirk;
use crate::sim::{ConnectionId, HostId};
use crate::time::Time;

const BAG: usize = 7;
const FIRST_PIECES: usize = 10;
/// Two games that share this many first pieces have one sequence. Chance does it once in 10^18.
const TELLING_PIECES: usize = 5 * BAG;
/// How long a player that does not ask may go without new pieces.
const LONGEST_FAST: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(super) struct Sequence {
    /// `None` where later pieces were dealt first.
    pieces: Vec<Option<u8>>,
    /// How far it has been dealt, or asked for.
    dealt: usize,
}

#[derive(Default)]
pub(super) struct Feed {
    /// That of the last LOAD_GAME that the client was sent.
    sequence: Option<usize>,
    /// By offset, the sizes of the batches that it has asked for and not got.
    wanted: BTreeMap<u32, Vec<u8>>,
    /// The sequence of which it last asked for some. The request may be read before LOAD_GAME goes out.
    asked_of: Option<usize>,
    /// Where its last batch ended.
    given: usize,
    pub(super) fed_at: Time,
}

impl Feed {
    fn has_asked(&self) -> bool {
        self.asked_of.is_some()
    }

    pub(super) fn is_answered(&self, host: HostId) -> Verdict {
        self.wanted.keys().next().map_or(Ok(()), |offset| {
            breach(
                PIECES,
                Basis::Ours,
                host,
                format_args!("does not give {{}} the pieces that it asked for, from {offset} on"),
            )
        })
    }

    pub(super) fn is_fed(&self, host: HostId, at: Moment<'_>) -> Verdict {
        if self.has_asked()
            || at.history.conditions.awake_for(SERVER, self.fed_at, at.now)
                <= LONGEST_FAST + LATENESS
        {
            return Ok(());
        }
        breach(
            PIECES,
            Basis::Spec("3.14"),
            host,
            "has sent {}, who does not ask, no pieces for 10 s of its game",
        )
    }
}

impl ServerModel {
    pub(super) fn is_asked_for_pieces(
        &mut self,
        connection: ConnectionId,
        sequence: usize,
        offset: u32,
        count: u8,
        at: Moment<'_>,
    ) {
        let dealt = &mut self.sequences[sequence].dealt;
        if offset as usize <= FIRST_PIECES.max(*dealt) {
            *dealt = (offset as usize + usize::from(count)).max(*dealt);
            let feed = &mut self.client(connection).feed;
            feed.asked_of = Some(sequence);
            if !at.history.conditions.has_had(Quirk::OF_PIECES) {
                feed.wanted.entry(offset).or_default().push(count);
            }
        }
    }

    pub(super) fn loads(
        &mut self,
        connection: ConnectionId,
        sequence: usize,
        pieces: &[u8],
        at: Moment<'_>,
    ) -> Verdict {
        let client = self.client(connection);
        let (host, wanted) = (client.host, std::mem::take(&mut client.feed.wanted));
        client.feed = Feed {
            sequence: Some(sequence),
            wanted,
            asked_of: client.feed.asked_of.filter(|asked| *asked == sequence),
            given: pieces.len(),
            fed_at: at.local,
        };
        if pieces.len() != FIRST_PIECES {
            return breach(
                PIECES,
                Basis::Ours,
                host,
                format_args!("sends {{}} LOAD_GAME with {} pieces, not 10", pieces.len()),
            );
        }
        self.extend(sequence, host, 0, pieces)
    }

    pub(super) fn deals(
        &mut self,
        connection: ConnectionId,
        offset: u32,
        pieces: &[u8],
        at: Moment<'_>,
    ) -> Verdict {
        let client = self.client(connection);
        let (host, feed) = (client.host, &mut client.feed);
        let Some(sequence) = feed.sequence else {
            return breach(PIECES, Basis::Spec("3.14"), host, "sends {} NEW_PIECES outside a game");
        };
        let counts = feed.wanted.entry(offset).or_default();
        let asked = counts
            .iter()
            .position(|count| usize::from(*count) == pieces.len())
            .map(|place| counts.remove(place));
        feed.wanted.retain(|_, counts| !counts.is_empty());
        let is_needed = !feed.has_asked() && offset as usize == feed.given && client.seat.is_some();
        if asked.is_none() && !is_needed && !at.history.conditions.has_had(Quirk::OF_PIECES) {
            let what = format!(
                "sends {{}} {} pieces from {offset} on, which it neither asked for nor needs next",
                pieces.len()
            );
            return breach(PIECES, Basis::Ours, host, what);
        }

        (feed.given, feed.fed_at) = (offset as usize + pieces.len(), at.local);
        self.extend(sequence, host, offset as usize, pieces)
    }

    fn extend(&mut self, index: usize, host: HostId, offset: usize, pieces: &[u8]) -> Verdict {
        let (sequence, end) = (&mut self.sequences[index], offset + pieces.len());
        let was_short = sequence.pieces.len() < TELLING_PIECES;
        sequence.dealt = sequence.dealt.max(end);
        sequence.pieces.resize(sequence.pieces.len().max(end), None);
        for (number, &piece) in (offset..).zip(pieces) {
            let is_doubled =
                |bag: &[Option<u8>]| bag.iter().filter(|other| **other == Some(piece)).count() > 1;
            let (basis, flaw) = match sequence.pieces[number].replace(piece) {
                Some(earlier) if earlier != piece => {
                    (Basis::Spec("3.14"), format!("where it had dealt {earlier}"))
                }
                None if usize::from(piece) >= BAG => (Basis::Ours, "which is no piece".to_owned()),
                None if sequence.pieces.chunks(BAG).nth(number / BAG).is_some_and(is_doubled) => {
                    (Basis::Ours, "which its bag of seven has already".to_owned())
                }
                _ => continue,
            };
            return breach(
                PIECES,
                basis,
                host,
                format_args!("deals {{}} {piece} as piece {number}, {flaw}"),
            );
        }
        let start = |sequence: &Sequence| {
            sequence
                .pieces
                .first_chunk::<TELLING_PIECES>()
                .filter(|it| !it.contains(&None))
                .copied()
        };
        let Some(own) = start(&self.sequences[index]).filter(|_| was_short) else { return Ok(()) };
        if self.sequences.iter().filter(|other| start(other) == Some(own)).count() > 1 {
            return breach(PIECES, Basis::Ours, host, "deals {} the pieces of another game");
        }
        if own.chunks(BAG).all(|bag| *bag == own[..BAG]) {
            return breach(PIECES, Basis::Ours, host, "deals {} one bag again and again");
        }
        Ok(())
    }
}
