//! Every player's rounds, accepted in causal order.
//!
//! A round is accepted only when all the rounds that its hash list names are. So whoever
//! acknowledges a round holds the same history behind it, and can hand that history on.

use bytes::Bytes;
use smallvec::SmallVec;

use super::chain::{Ack, Arrived, Chain, Entry, Presence};
use crate::dgmt::client::Context;
use crate::dgmt::names::branch::Branch;
use crate::dgmt::names::defence::Defence;
use crate::dgmt::names::note::{Accusation, BotNote};
use crate::dgmt::wire::{PeerHash, PeerId, RoundData, RoundHash};
use crate::tetris::{Round, Seat};

/// How far a round may be ahead of its chain and still be kept for later.
pub(super) const WINDOW: u32 = 4096;

/// How a round relates to what is held.
pub(super) enum Novelty {
    New,
    Seen,
    /// Another round with this number is held, in this frame.
    Conflicts(Bytes),
    TooEarly,
}

/// Why a round cannot be accepted.
enum Obstacle {
    NotYet(Branch),
    Never(&'static str),
}

pub(super) struct Ledger {
    pub(super) me: Seat,
    /// By seat. The chains have them too, but far apart in memory.
    ids: Vec<PeerId>,
    pub(super) chains: Vec<Chain>,
    /// By seat, how many rounds the latest settling of leavers rested on.
    pub(super) cut_basis: Vec<u32>,
    /// Whether any round may be waiting. As a rule none is, which saves a look at every chain.
    has_waiting: bool,
    /// Room for the acknowledgements of the round being judged.
    spare_acks: Vec<Ack>,
}

impl Ledger {
    pub(super) fn new(me: PeerId, players: &[PeerId]) -> Self {
        Self {
            me: Seat(players.partition_point(|id| *id < me)),
            ids: players.to_vec(),
            chains: players.iter().map(|&id| Chain::new(id, players.len())).collect(),
            cut_basis: vec![0; players.len()],
            has_waiting: false,
            spare_acks: Vec::new(),
        }
    }

    pub(super) fn seats(&self) -> impl Iterator<Item = Seat> + use<> {
        (0..self.chains.len()).map(Seat)
    }

    pub(super) fn seat_of(&self, id: PeerId) -> Option<Seat> {
        self.ids.binary_search(&id).ok().map(Seat)
    }

    pub(super) fn chain(&self, seat: Seat) -> &Chain {
        &self.chains[seat.0]
    }

    /// The other players that have not left.
    pub(super) fn others(&self) -> impl Iterator<Item = Seat> {
        self.seats().filter(|&seat| seat != self.me && self.chain(seat).is_present())
    }

    pub(super) fn novelty(&self, author: Seat, round: u32, hash: RoundHash) -> Novelty {
        let chain = self.chain(author);
        let accepted = chain.get(round).map(|entry| &entry.round);
        match accepted.or_else(|| chain.waiting.get(&round).map(|held| &held.round)) {
            _ if author == self.me || matches!(chain.presence, Presence::Cut(_)) => Novelty::Seen,
            Some(held) if held.hash != hash => Novelty::Conflicts(held.frame.clone()),
            Some(_) => Novelty::Seen,
            None if round < chain.len() => Novelty::Seen,
            None if round - chain.len() >= WINDOW => Novelty::TooEarly,
            None => Novelty::New,
        }
    }

    /// Takes a new round whose signature is good, and accepts all that can be by now. The seats
    /// whose chains grew are added to `grown`.
    pub(super) fn add(
        &mut self,
        cx: &mut Context<'_>,
        author: Seat,
        arrived: Arrived,
        grown: &mut SmallVec<[Seat; 8]>,
    ) -> Result<(), Accusation> {
        if let Some(arrived) = self.try_accept(cx, author, arrived)? {
            self.chains[author.0].waiting.insert(arrived.round.data().round, arrived);
            self.has_waiting = true;
            return Ok(());
        }
        grown.push(author);
        self.accept_waiting(cx, grown)
    }

    pub(super) fn accept_waiting(
        &mut self,
        cx: &mut Context<'_>,
        grown: &mut SmallVec<[Seat; 8]>,
    ) -> Result<(), Accusation> {
        if !self.has_waiting {
            return Ok(());
        }
        let mut progress = true;
        while std::mem::take(&mut progress) {
            for seat in self.seats() {
                let chain = &mut self.chains[seat.0];
                let next = chain.len();
                let Some(first) = chain.waiting.first_entry().filter(|first| *first.key() == next)
                else {
                    continue;
                };
                let arrived = first.remove();
                if let Some(arrived) = self.try_accept(cx, seat, arrived)? {
                    self.chains[seat.0].waiting.insert(next, arrived);
                    continue;
                }
                progress = true;
                if !grown.contains(&seat) {
                    grown.push(seat);
                }
            }
        }
        self.has_waiting = self.chains.iter().any(|chain| !chain.waiting.is_empty());
        Ok(())
    }

    /// The hash list for this peer's next round.
    pub(super) fn hash_list(&self) -> Vec<PeerHash> {
        let listed =
            self.seats().filter(|&seat| self.still_lists(seat)).map(|seat| self.chain(seat));
        listed.map(|chain| PeerHash { peer_id: chain.id, hash: chain.latest_hash() }).collect()
    }

    /// Forgets the rounds before `settled` that nobody can still ask for or refer to.
    pub(super) fn prune(&mut self, settled: Round) {
        let mut needed = vec![settled.0; self.chains.len()];
        for reader in self.chains.iter().filter(|chain| !matches!(chain.presence, Presence::Cut(_)))
        {
            needed
                .iter_mut()
                .zip(&*reader.acks)
                .for_each(|(needed, ack)| *needed = ack.rounds().min(*needed));
        }
        for (chain, needed) in
            self.chains.iter_mut().zip(needed).filter(|(chain, _)| chain.is_present())
        {
            chain.forget_before(needed.saturating_sub(1));
        }
    }

    /// Accepts the round if its past is held, and otherwise gives it back.
    fn try_accept(
        &mut self,
        cx: &mut Context<'_>,
        author: Seat,
        arrived: Arrived,
    ) -> Result<Option<Arrived>, Accusation> {
        let round = Round(arrived.round.data().round);
        let mut acks = std::mem::take(&mut self.spare_acks);
        acks.clear();
        acks.extend_from_slice(&self.chain(author).acks);
        match self.update_acks(cx, author, arrived.round.data(), &mut acks) {
            Ok(()) => {}
            Err(Obstacle::NotYet(branch)) => {
                cx.out.mark(branch);
                return Ok(Some(arrived));
            }
            Err(Obstacle::Never(flaw)) => {
                cx.out.mark(Branch::BrokenChainProved);
                let chain = self.chain(author);
                let before = round.0.checked_sub(1).and_then(|before| chain.get(before));
                let frames = before
                    .map(|entry| entry.round.frame.clone())
                    .into_iter()
                    .chain([arrived.round.frame.clone()])
                    .collect();
                return Err(Accusation {
                    peer_id: chain.id,
                    round,
                    evidence: format!("its round {round} {flaw}"),
                    frames,
                });
            }
        }
        let chain = &mut self.chains[author.0];
        let may_drop = arrived.round.data().hashes.len() < acks.len();
        if may_drop
            && chain.acks.iter().zip(&acks).any(|(old, new)| old.is_listed() && !new.is_listed())
        {
            chain.last_drop = round.0 + 1;
            if author == self.me {
                cx.out.mark(Branch::SignSent);
            }
        }
        if !chain.is_present() {
            cx.out.mark(Branch::LeaverHeardLate);
        }
        let Arrived { round: signed, via } = arrived;
        let (hash, shared) = (signed.hash, signed.share(&acks));
        chain.push(Entry { round: signed, acks: shared, via, accepted_at: cx.now });
        self.spare_acks = acks;
        if author != self.me {
            cx.note(BotNote::AcceptedRound { peer_id: chain.id, round, hash });
        }
        Ok(None)
    }

    /// Does the work of [`Self::update_acks`] for as long as the list is in order and names players who
    /// are present by one of their latest rounds, and says how far that was. It is most of a large game.
    fn update_usual_acks(&self, data: &RoundData, acks: &mut [Ack]) -> usize {
        let seats = self.chains.iter().zip(&data.hashes).zip(acks);
        seats
            .map_while(|((chain, entry), ack)| {
                let is_usual = entry.peer_id == chain.id && chain.is_present() && ack.is_listed();
                *ack =
                    Ack::of(is_usual.then(|| chain.acknowledged_by(&entry.hash, ack.rounds()))??);
                Some(())
            })
            .count()
    }

    /// Brings `acks` up to what the author has acknowledged once this round is accepted.
    fn update_acks(
        &self,
        cx: &Context<'_>,
        author: Seat,
        data: &RoundData,
        acks: &mut [Ack],
    ) -> Result<(), Obstacle> {
        let own = self.chain(author);
        if data.round != own.len() {
            return Err(Obstacle::NotYet(Branch::RoundAheadOfItsPast));
        }
        let compares = cx.kit.defences.has(Defence::CompareHashes);
        let usual = if compares
            && data.hashes.get(author.0).is_some_and(|it| it.hash == own.latest_hash())
        {
            self.update_usual_acks(data, acks)
        } else {
            0
        };
        let mut listed = usual;
        for ((seat, chain), ack) in self.chains.iter().enumerate().zip(acks).skip(usual) {
            // Hash lists are in order of peer id as a rule, which makes the first guess right.
            let guess = data.hashes.get(listed).filter(|entry| entry.peer_id == chain.id);
            let entry =
                guess.or_else(|| data.hashes.iter().find(|entry| entry.peer_id == chain.id));
            listed += usize::from(entry.is_some());
            match entry.map(|entry| &entry.hash) {
                hash if seat == author.0 && hash != Some(&own.latest_hash()) => {
                    return Err(Obstacle::Never("does not follow from the round before it"));
                }
                Some(_) if !ack.is_listed() => {
                    return Err(Obstacle::Never("lists a player that it had dropped"));
                }
                Some(_) if matches!(chain.presence, Presence::Cut(_)) => {}
                Some(hash) if !compares => {
                    *ack = Ack::of(guess_ack(own, chain, ack.rounds(), *hash))
                }
                Some(hash) => match chain.acknowledged_by(hash, ack.rounds()) {
                    Some(rounds) => *ack = Ack::of(rounds),
                    None => return Err(Obstacle::NotYet(Branch::RoundAheadOfItsPast)),
                },
                // The author has heard of a departure, and the server has yet to say so here.
                None if chain.is_present() => {
                    return Err(Obstacle::NotYet(Branch::RoundAheadOfDeparture));
                }
                None => *ack = ack.dropped(),
            }
        }
        if listed < data.hashes.len() {
            return Err(Obstacle::Never("lists a stranger, or a player twice"));
        }
        Ok(())
    }
}

/// How many of `chain`'s rounds `author` acknowledges, to a peer that does not compare hashes: a
/// new hash that it cannot place stands for all that it holds.
fn guess_ack(author: &Chain, chain: &Chain, known: u32, hash: RoundHash) -> u32 {
    if hash == author.last_listed(chain.id) {
        return known;
    }
    chain.acknowledged_by(&hash, known + 1).unwrap_or(chain.len())
}
