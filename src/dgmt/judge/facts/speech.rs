//! Sorts what peers send each other into rounds and lines of chat, in or out of an envelope.

use bytes::Bytes;

use super::ledger::Flaw;
use super::rounds::Offer;
use super::stays::Stay;
use super::{Event, Facts};
use crate::dgmt::wire::{Chat, PeerId, PeerMessage, Revision, RoundData, ServerMessage, Signed};
use crate::sim::{Happening, HostId, Packet, Verdicts};

/// What the frame that a peer is sending holds.
#[derive(Default)]
pub(crate) enum Gist {
    #[default]
    Other,
    /// An honest sender's own round, the first time that it is on the wire.
    NewRound { game: usize, seat: usize, signed: Signed<RoundData>, flaw: Option<Flaw> },
    /// A round in an envelope, which its author signed in the sender's game.
    RelayedRound,
    /// One that it did not, with the author that the envelope names.
    FalseRound(PeerId, u32),
    /// A line, with the author that its envelope names.
    Line(Option<PeerId>, Signed<Chat>),
}

#[derive(Default)]
pub(crate) struct Speech {
    pub(crate) gist: Gist,
    /// Whether the same frame has just gone to someone else. A broadcast sends one buffer many times.
    pub(crate) is_repeat: bool,
    last: Option<(HostId, Bytes)>,
}

impl Facts {
    /// The sender's stay, unless the link is left over from an earlier one.
    #[inline]
    pub(crate) fn stay_behind(&self, packet: Packet<'_>) -> Option<&Stay> {
        let bond = self.links.bond(packet.connection, packet.from);
        self.stays
            .latest(packet.from)
            .filter(|it| bond.is_none_or(|bond| bond.session == it.session))
    }

    /// Works out the gist of a frame, before the checks see it.
    #[inline]
    pub(crate) fn make_out_sent(&mut self, packet: Packet<'_>, message: &PeerMessage) {
        self.speech.is_repeat = self.speech.last.as_ref().is_some_and(|(sender, frame)| {
            *sender == packet.from && std::ptr::eq(&**frame, &**packet.bytes)
        });
        if !self.speech.is_repeat {
            self.speech.last = Some((packet.from, packet.bytes.clone()));
            self.speech.gist = self.gist_of(packet, message);
        }
    }

    fn gist_of(&mut self, packet: Packet<'_>, message: &PeerMessage) -> Gist {
        let (sender, author) = (packet.from, named_author(message));
        if self.is_honest(sender) && self.stay_behind(packet).is_none() {
            return Gist::Other;
        }
        if let PeerMessage::MessageFrom(relayed) = message
            && self.recognises(sender, relayed)
        {
            return Gist::RelayedRound;
        }
        opened(packet, message, self.settings.revision, |message, frame| {
            let stay = self.stays.latest(sender).filter(|it| author.is_none_or(|id| id == it.me));
            if let Some(stay) = stay {
                self.authorship.peer_sends(packet, stay, message, self.settings.revision);
            }
            match message {
                PeerMessage::Round(signed) => {
                    self.take_round(Offer { sender, author, signed, frame })
                }
                PeerMessage::ChatSend(chat) => Gist::Line(author, chat.clone()),
                _ => Gist::Other,
            }
        })
    }

    /// Takes in a frame that a peer reads. `message` is there if it is a handshake, or from a dishonest host.
    #[inline]
    pub(crate) fn make_out_read(
        &mut self,
        packet: Packet<'_>,
        message: Option<&PeerMessage>,
        clocks: &Verdicts,
    ) {
        let (end, sender) = ((packet.connection, packet.to), packet.from);
        match (self.links.bond(end.0, end.1), message) {
            (Some(_), None) => {}
            _ if !self.is_honest(packet.to) => {}
            (None, _) => self.shake(end, message, clocks),
            (Some(bond), Some(message)) => {
                // In 1.1.0.1 a host can pass for another.
                let fellow = self.stays.of(packet.to).and_then(|it| it.fellows.get(&bond.peer));
                let (is_really_it, author) =
                    (fellow.is_some_and(|it| it.host == Some(sender)), named_author(message));
                opened(packet, message, self.settings.revision, |message, frame| {
                    if let (PeerMessage::Round(signed), true) = (message, is_really_it) {
                        self.show_round(Offer { sender, author, signed, frame }, end);
                    }
                });
            }
        }
    }

    pub(super) fn record_speech(&mut self, event: Event<'_>, clocks: &Verdicts) {
        self.authorship.server_sends(event);
        match event {
            Event::ServerSends(_, ServerMessage::BeginGame) => self.open_ledgers(),
            Event::ClientReads(
                packet,
                ServerMessage::JoinedLobby { .. } | ServerMessage::UpdateClientStatus { .. },
            ) => self.shake_again(packet.to, clocks),
            Event::Other(Happening::Close { connection, host, .. }) => {
                self.rounds.hangs_up(self.now, (connection, host))
            }
            _ => {}
        }
    }
}

fn named_author(message: &PeerMessage) -> Option<PeerId> {
    if let PeerMessage::MessageFrom(relayed) = message { Some(relayed.from) } else { None }
}

/// Gives `read` a message and its frame, out of any envelope.
fn opened<T>(
    packet: Packet<'_>,
    message: &PeerMessage,
    revision: Revision,
    read: impl FnOnce(&PeerMessage, &Bytes) -> T,
) -> T {
    match message {
        PeerMessage::MessageFrom(relayed) => read(
            &relayed.inner_as(revision).expect("it was decoded with its envelope"),
            &relayed.frame,
        ),
        _ => read(message, packet.bytes),
    }
}
