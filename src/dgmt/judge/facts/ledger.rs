//! One game's signed rounds, as they appeared on the wire, and what their hash lists say.

use sha1::{Digest, Sha1};
use smallvec::SmallVec;

use super::games::{GameRecord, PlayerRecord};
use crate::dgmt::wire::{Move, PeerHash, PeerId, RoundData, RoundHash, Signed};

/// One acknowledgement seldom covers more new rounds than this.
const PAST_LOOKED_AT: usize = 12;

/// What an author has said of one seat's rounds by some round of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Ack(u32);

impl Ack {
    const DROPPED: u32 = 1 << 31;

    pub(crate) fn rounds(self) -> u32 {
        self.0 & !Self::DROPPED
    }

    /// Whether the seat is no longer in the hash list, which makes `rounds` final.
    pub(crate) fn is_dropped(self) -> bool {
        self.0 & Self::DROPPED != 0
    }
}

/// A signed round. A cheat may sign several with one number.
pub(crate) struct Version {
    pub(crate) number: u32,
    /// What it gives as the hash of the round before it.
    pub(crate) previous: RoundHash,
    pub(crate) moves: SmallVec<[Move; 1]>,
    /// Whether its hash list has a stranger, or a player twice.
    lists_too_many: bool,
}

/// What is wrong with a round, as the end of a sentence that begins with it.
pub(crate) struct Flaw(pub(crate) Part, pub(crate) String);

/// The part of a round that a flaw is in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    Number,
    /// Whom and what its hash list names.
    List,
    /// How that list follows from its author's earlier ones.
    Chain,
}

/// One player's rounds in order of appearance. Without a flaw, that is their number.
#[derive(Default)]
pub(crate) struct Chain {
    pub(crate) hashes: Vec<RoundHash>,
    pub(crate) versions: Vec<Version>,
    /// For each version, one for each seat.
    acks: Vec<Ack>,
    pub(crate) flaw: Option<String>,
}

impl Chain {
    /// A round, if it was signed, and in one version only.
    pub(crate) fn only_version(&self, number: u32) -> Option<&Version> {
        if self.flaw.is_none() {
            return self.versions.get(number as usize);
        }
        let mut versions = self.versions.iter().filter(|version| version.number == number);
        versions.next().filter(|_| versions.next().is_none())
    }
}

pub(crate) struct Ledger {
    pub(crate) chains: Vec<Chain>,
    nothing: Vec<Ack>,
}

impl Ledger {
    pub(crate) fn new(seats: usize) -> Self {
        Self {
            chains: (0..seats).map(|_| Chain::default()).collect(),
            nothing: vec![Ack(0); seats],
        }
    }

    pub(crate) fn len(&self, seat: usize) -> u32 {
        self.chains[seat].hashes.len() as u32
    }

    /// Whether some chain forks or breaks, so that players may hold different histories.
    pub(crate) fn is_tangled(&self) -> bool {
        self.chains.iter().any(|chain| chain.flaw.is_some())
    }

    /// By seat, what `author` had acknowledged in the last of its first `rounds` rounds.
    pub(crate) fn acks(&self, author: usize, rounds: u32) -> &[Ack] {
        let seats = self.chains.len();
        rounds.checked_sub(1).map_or(&self.nothing, |last| {
            &self.chains[author].acks[last as usize * seats..][..seats]
        })
    }

    pub(crate) fn last_acks(&self, author: usize) -> &[Ack] {
        self.acks(author, self.len(author))
    }

    /// The place of a round in its author's chain. The search starts at `hint`.
    pub(crate) fn find(&self, author: usize, hash: RoundHash, hint: u32) -> Option<usize> {
        let hashes = &self.chains[author].hashes;
        let hint = hashes.len().min(hint as usize);
        (hint..hashes.len()).chain((0..hint).rev()).find(|&place| hashes[place] == hash)
    }

    /// The author of a round, in this list or just behind it, that no peer may accept.
    pub(crate) fn malformed_among(&self, game: &GameRecord, list: &[PeerHash]) -> Option<PeerId> {
        let is_malformed = |entry: &PeerHash| {
            let seat =
                game.seat_of(entry.peer_id).filter(|seat| self.chains[*seat].flaw.is_some())?;
            let version =
                |hash, hint| Some(&self.chains[seat].versions[self.find(seat, hash, hint)?]);
            let before = |round: &Version| version(round.previous, round.number.saturating_sub(1));
            let past = std::iter::successors(version(entry.hash, 0), |round| before(round));
            Some(past.take(PAST_LOOKED_AT).any(|round| {
                round.lists_too_many
                    || before(round).map_or(0, |it| it.number.wrapping_add(1)) != round.number
            }))
        };
        list.iter().find(|entry| is_malformed(entry) == Some(true)).map(|entry| entry.peer_id)
    }

    /// Takes a round that `author` signed, and says whether it is new. `has_left` says which seats
    /// the author may drop from its list.
    pub(crate) fn add(
        &mut self,
        game: &GameRecord,
        author: usize,
        signed: &Signed<RoundData>,
        has_left: impl Fn(usize) -> bool,
    ) -> Result<bool, Flaw> {
        let (data, hash) = (signed.body(), RoundHash(Sha1::digest(signed.signed_bytes()).into()));
        let is_next = data.round == self.len(author) && self.chains[author].flaw.is_none();
        if !is_next && self.find(author, hash, data.round).is_some() {
            return Ok(false);
        }
        let mut acks = SmallVec::<[Ack; 16]>::from_slice(self.last_acks(author));
        let listed = self.read_list(game, author, data, &mut acks, has_left);
        let own = data.hashes.iter().find(|entry| entry.peer_id == game.players[author].peer_id);
        let (chain, previous) = (&mut self.chains[author], own.map(|entry| entry.hash));
        let verdict = if !is_next && chain.versions.iter().any(|other| other.number == data.round) {
            Err(Flaw(
                Part::Number,
                "differs from another that it signed with that number".to_owned(),
            ))
        } else if !is_next {
            Err(Flaw(Part::Number, format!("comes where round {} is due", chain.hashes.len())))
        } else if previous != Some(chain.hashes.last().copied().unwrap_or_default()) {
            Err(Flaw(Part::Chain, "does not follow from the round before it".to_owned()))
        } else {
            listed
        };
        if let Err(Flaw(_, flaw)) = &verdict {
            chain.flaw.get_or_insert_with(|| format!("its round {} {flaw}", data.round));
        }
        chain.hashes.push(hash);
        chain.acks.extend_from_slice(&acks);
        let moves = SmallVec::from_slice(&data.moves);
        let is_listed =
            |player: &&PlayerRecord| data.hashes.iter().any(|it| it.peer_id == player.peer_id);
        let lists_too_many =
            verdict.is_err() && game.players.iter().filter(is_listed).count() < data.hashes.len();
        chain.versions.push(Version {
            number: data.round,
            previous: previous.unwrap_or_default(),
            moves,
            lists_too_many,
        });
        verdict.map(|()| true)
    }

    fn read_list(
        &self,
        game: &GameRecord,
        author: usize,
        data: &RoundData,
        acks: &mut [Ack],
        has_left: impl Fn(usize) -> bool,
    ) -> Result<(), Flaw> {
        let mut listed = 0;
        for (seat, (player, ack)) in game.players.iter().zip(acks).enumerate() {
            let flaw =
                |part, text: &str| Err(Flaw(part, text.replace("{}", &game.name(player.peer_id))));
            let is_its = |entry: &&PeerHash| entry.peer_id == player.peer_id;
            let Some(entry) =
                data.hashes.get(listed).filter(is_its).or_else(|| data.hashes.iter().find(is_its))
            else {
                if !ack.is_dropped() && (seat == author || !has_left(seat)) {
                    return flaw(Part::List, "has no hash for {}, who is in the game");
                }
                ack.0 |= Ack::DROPPED;
                continue;
            };
            listed += 1;
            let rounds = match self.find(seat, entry.hash, ack.rounds().saturating_sub(1)) {
                Some(place) => {
                    self.chains[seat].versions[place].number.saturating_add(1).min(Ack::DROPPED - 1)
                }
                None if entry.hash == RoundHash::NONE => 0,
                None => {
                    return flaw(
                        Part::List,
                        "acknowledges a round that {} never signed in this game",
                    );
                }
            };
            if ack.is_dropped() {
                return flaw(Part::Chain, "lists {} again, whom it had dropped");
            }
            if rounds < ack.rounds() {
                return flaw(Part::Chain, "takes back its acknowledgement of {}");
            }
            *ack = Ack(rounds);
        }
        if listed < data.hashes.len() {
            return Err(Flaw(Part::List, "lists a stranger, or a player twice".to_owned()));
        }
        Ok(())
    }
}
