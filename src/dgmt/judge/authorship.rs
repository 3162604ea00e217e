//! What each peer has sent in its own name.

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use smallvec::SmallVec;

use crate::dgmt::judge::history::{History, Membership, Seen};
use crate::dgmt::peer::{moves_of, round_hash};
use crate::dgmt::wire::{
    JoinAnswer, LobbyId, PeerId, PeerMessage, RoundHash, ServerMessage, SessionId,
};
use crate::sim::HostId;
use crate::tetris::{Move, Round};

/// One player's rounds in one game.
#[derive(Default)]
pub(super) struct Told {
    /// The first version of each round, by the start of its hash.
    chain: Vec<u64>,
    /// The moves in that version. Kept only where a cheat plays, since only then can one be illegal.
    moves: BTreeMap<Round, SmallVec<[Move; 1]>>,
    /// Second versions, and rounds sent out of order.
    strays: BTreeSet<(Round, u64)>,
}

impl Told {
    pub(super) fn has(&self, round: Round, hash: RoundHash) -> bool {
        self.chain.get(round.0 as usize) == Some(&short(hash))
            || self.strays.contains(&(round, short(hash)))
    }

    /// The moves of `round`, if it was sent, and in one version only.
    pub(super) fn moves(&self, round: Round) -> Option<&[Move]> {
        let is_clear = (round.0 as usize) < self.chain.len()
            && self.strays.range((round, 0)..=(round, u64::MAX)).next().is_none();
        is_clear.then(|| self.moves.get(&round).map_or(&[][..], |moves| moves))
    }
}

#[derive(Default)]
pub(super) struct Authorship {
    /// By game and author.
    rounds: BTreeMap<(usize, PeerId), Told>,
    /// The signatures under each line of chat.
    lines: BTreeMap<(SessionId, PeerId, String), BTreeSet<Bytes>>,
    /// The same by host, in whichever lobby. Kept only where chat is not bound to its session.
    lines_anywhere: BTreeMap<(HostId, String), BTreeSet<Bytes>>,
    /// Who was given each id by a JOINED_LOBBY.
    holders: BTreeMap<(SessionId, PeerId), HostId>,
    /// By receiver, and the sender's true lobby and id: the signed handshakes sent.
    proofs: BTreeMap<(HostId, LobbyId, PeerId), usize>,
    totals: BTreeMap<SessionId, u64>,
    /// The last frame looked at, and its sender. A broadcast sends one buffer many times.
    last: Option<(HostId, Bytes)>,
}

impl Authorship {
    pub(super) fn rounds(&self, game: usize, author: PeerId) -> Option<&Told> {
        self.rounds.get(&(game, author))
    }

    pub(super) fn times_said(&self, session: SessionId, author: PeerId, text: &str) -> usize {
        self.lines.get(&(session, author, text.to_owned())).map_or(0, BTreeSet::len)
    }

    /// How often the holder of an id has said `text`, in this lobby or any other.
    pub(super) fn times_ever_said(&self, session: SessionId, author: PeerId, text: &str) -> usize {
        let host = self.holders.get(&(session, author));
        host.and_then(|&host| self.lines_anywhere.get(&(host, text.to_owned())))
            .map_or(0, BTreeSet::len)
    }

    /// How often `author` has proved itself to `host`.
    pub(super) fn proofs(&self, host: HostId, lobby: LobbyId, author: PeerId) -> usize {
        self.proofs.get(&(host, lobby, author)).copied().unwrap_or(0)
    }

    /// How many different rounds and lines have been sent in a session.
    pub(super) fn total(&self, session: SessionId) -> u64 {
        self.totals.get(&session).copied().unwrap_or(0)
    }

    pub(super) fn observe(&mut self, seen: Seen<'_>, history: &History) {
        if let Seen::ServerSends(
            packet,
            ServerMessage::JoinedLobby { answer: JoinAnswer::Success(lobby), .. },
        ) = seen
        {
            self.holders.insert((lobby.session_id, lobby.peer_id), packet.to);
        }
        let Seen::PeerSends(packet, message) = seen else { return };
        if let Some((sender, frame)) = &self.last
            && *sender == packet.from
            && std::ptr::eq(&**frame, &**packet.bytes)
        {
            return;
        }
        self.last = Some((packet.from, packet.bytes.clone()));
        let Some(author) = history.membership(packet.from) else { return };
        let is_new = match message {
            PeerMessage::ConnectionAccepted(_) | PeerMessage::ConnectionAcknowledged(_) => {
                *self.proofs.entry((packet.to, author.lobby, author.peer_id)).or_default() += 1;
                false
            }
            PeerMessage::MessageFrom(relayed) if relayed.from == author.peer_id => relayed
                .inner_as(history.settings.revision)
                .is_ok_and(|inner| self.record(packet.from, author, &inner, history)),
            message => self.record(packet.from, author, message, history),
        };
        if is_new {
            *self.totals.entry(author.session).or_default() += 1;
        }
    }

    fn record(
        &mut self,
        host: HostId,
        author: Membership,
        message: &PeerMessage,
        history: &History,
    ) -> bool {
        let is_unbound = !history.settings.revision.binds_chat();
        match (message, author.game) {
            (PeerMessage::ChatSend(chat), _)
                if is_unbound || chat.body().session_id == author.session =>
            {
                if is_unbound {
                    let line = (host, chat.body().text.clone());
                    self.lines_anywhere.entry(line).or_default().insert(chat.signature().clone());
                }
                let line = (author.session, author.peer_id, chat.body().text.clone());
                self.lines.entry(line).or_default().insert(chat.signature().clone())
            }
            (PeerMessage::Round(signed), Some(game))
                if signed.body().session_id == author.session =>
            {
                let told = self.rounds.entry((game, author.peer_id)).or_default();
                let (round, hash) = (Round(signed.body().round), round_hash(signed));
                if round.0 as usize != told.chain.len() {
                    return !told.has(round, hash) && told.strays.insert((round, short(hash)));
                }
                told.chain.push(short(hash));
                if history.has_cheats() && !signed.body().moves.is_empty() {
                    told.moves.insert(round, moves_of(signed.body()));
                }
                true
            }
            _ => false,
        }
    }
}

fn short(hash: RoundHash) -> u64 {
    u64::from_le_bytes(*hash.0.first_chunk().expect("a hash has 20 bytes"))
}
