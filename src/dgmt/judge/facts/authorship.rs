//! What each peer has sent in its own name.

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use xxhash_rust::xxh3::xxh3_64;

use super::Event;
use super::stays::Stay;
use crate::dgmt::wire::{
    JoinAnswer, LobbyId, PeerId, PeerMessage, Revision, ServerMessage, SessionId,
};
use crate::sim::{HostId, Packet};

#[derive(Default)]
pub(crate) struct Authorship {
    /// By game and author, a hash of each round in order of appearance.
    rounds: BTreeMap<(usize, PeerId), Vec<u64>>,
    /// The signatures under each line of chat.
    lines: BTreeMap<(SessionId, PeerId, String), BTreeSet<Bytes>>,
    /// The same by host, in whichever lobby. Kept only where chat is not bound to its session.
    lines_anywhere: BTreeMap<(HostId, String), BTreeSet<Bytes>>,
    /// Who was given each id by a JOINED_LOBBY.
    holders: BTreeMap<(SessionId, PeerId), BTreeSet<HostId>>,
    /// By receiver, and the sender's true lobby and id: the signed handshakes sent.
    proofs: BTreeMap<(HostId, LobbyId, PeerId), usize>,
    totals: BTreeMap<SessionId, u64>,
}

impl Authorship {
    pub(crate) fn times_said(&self, session: SessionId, author: PeerId, text: &str) -> usize {
        self.lines.get(&(session, author, text.to_owned())).map_or(0, BTreeSet::len)
    }

    /// `id`, and the other ids that its holders have had in a session.
    pub(crate) fn aliases(&self, session: SessionId, id: PeerId) -> Vec<PeerId> {
        let own = self.holders.get(&(session, id));
        let all = self.holders.range((session, PeerId(0))..=(session, PeerId(u8::MAX)));
        all.filter(|((_, it), hosts)| *it != id && own.is_some_and(|own| !own.is_disjoint(hosts)))
            .map(|((_, it), _)| *it)
            .chain([id])
            .collect()
    }

    /// How often the holders of an id have said `text`, in this lobby or any other.
    pub(crate) fn times_ever_said(&self, session: SessionId, author: PeerId, text: &str) -> usize {
        let hosts = self.holders.get(&(session, author)).into_iter().flatten();
        hosts
            .filter_map(|&host| self.lines_anywhere.get(&(host, text.to_owned())))
            .map(BTreeSet::len)
            .sum()
    }

    /// How often `author` has proved itself to `host`.
    pub(crate) fn proofs(&self, host: HostId, lobby: LobbyId, author: PeerId) -> usize {
        self.proofs.get(&(host, lobby, author)).copied().unwrap_or(0)
    }

    /// How many different rounds and lines have been sent in a session.
    pub(crate) fn total(&self, session: SessionId) -> u64 {
        self.totals.get(&session).copied().unwrap_or(0)
    }

    pub(crate) fn server_sends(&mut self, event: Event<'_>) {
        if let Event::ServerSends(
            packet,
            ServerMessage::JoinedLobby { answer: JoinAnswer::Success(lobby), .. },
        ) = event
        {
            self.holders.entry((lobby.session_id, lobby.peer_id)).or_default().insert(packet.to);
        }
    }

    /// `author` sends `message` in its own name.
    pub(super) fn peer_sends(
        &mut self,
        packet: Packet<'_>,
        author: &Stay,
        message: &PeerMessage,
        revision: Revision,
    ) {
        let is_new = match message {
            PeerMessage::ConnectionAccepted(_) | PeerMessage::ConnectionAcknowledged(_) => {
                *self.proofs.entry((packet.to, author.lobby, author.me)).or_default() += 1;
                false
            }
            message => self.record(packet.from, author, message, revision),
        };
        if is_new {
            *self.totals.entry(author.session).or_default() += 1;
        }
    }

    fn record(
        &mut self,
        host: HostId,
        author: &Stay,
        message: &PeerMessage,
        revision: Revision,
    ) -> bool {
        let is_unbound = !revision.binds_chat();
        match (message, author.game) {
            (PeerMessage::ChatSend(chat), _)
                if is_unbound || chat.body().session_id == author.session =>
            {
                if is_unbound {
                    let line = (host, chat.body().text.clone());
                    self.lines_anywhere.entry(line).or_default().insert(chat.signature().clone());
                }
                let line = (author.session, author.me, chat.body().text.clone());
                self.lines.entry(line).or_default().insert(chat.signature().clone())
            }
            (PeerMessage::Round(signed), Some(game))
                if signed.body().session_id == author.session =>
            {
                let told = self.rounds.entry((game, author.me)).or_default();
                let (round, hash) = (signed.body().round as usize, xxh3_64(signed.signed_bytes()));
                let is_new = round == told.len()
                    || !(told.get(round) == Some(&hash) || told.contains(&hash));
                told.extend(is_new.then_some(hash));
                is_new
            }
            _ => false,
        }
    }
}
