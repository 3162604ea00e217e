//! Sorts what peers send each other into rounds and lines of chat, in or out of an envelope.

use bytes::Bytes;

use super::authorship::Authorship;
use super::chat::{Chatter, LineId};
use super::history::History;
use super::links::Links;
use super::relaying::Relaying;
use super::rounds::{Offer, RoundId, Rounds};
use super::rule::{Breach, Verdict};
use crate::dgmt::wire::{PeerId, PeerMessage};
use crate::sim::{HostId, Packet};
use crate::time::Time;

#[derive(Default)]
pub(super) struct Speech {
    pub(super) authorship: Authorship,
    pub(super) rounds: Rounds,
    pub(super) chatter: Chatter,
    pub(super) relaying: Relaying,
    /// The last frame looked at, with its sender and what it holds. A broadcast sends one buffer many times.
    last: Option<(HostId, Bytes, Option<Said>)>,
}

#[derive(Clone, Copy)]
enum Said {
    Line(LineId),
    Round(RoundId),
}

impl Speech {
    pub(super) fn sent(
        &mut self,
        now: Time,
        packet: Packet<'_>,
        message: &PeerMessage,
        history: &History,
        links: &Links,
    ) -> Verdict {
        let named =
            if let PeerMessage::MessageFrom(relayed) = message { Some(relayed.from) } else { None };
        let mut verdict = Ok(());
        if !self.last.as_ref().is_some_and(|(sender, frame, _)| {
            *sender == packet.from && std::ptr::eq(&**frame, &**packet.bytes)
        }) {
            let known = match message {
                PeerMessage::MessageFrom(relayed) => {
                    self.rounds.recognise(packet.from, relayed, history)
                }
                _ => None,
            };
            let said = match known {
                Some(round) => Ok(Some(Said::Round(round))),
                None => opened(packet, message, history, |message, frame| {
                    self.take(now, packet, (named, message, frame), history, links)
                }),
            };
            self.last = Some((packet.from, packet.bytes.clone(), *said.as_ref().unwrap_or(&None)));
            verdict = said.map(drop);
        }
        match self.last {
            Some((_, _, Some(Said::Line(line)))) => self.chatter.sent(packet, line, named),
            Some((_, _, Some(Said::Round(round)))) => {
                verdict = verdict.and(self.relaying.sent(
                    now,
                    packet,
                    round,
                    &self.rounds.games[round.game],
                    history,
                ))
            }
            _ => {}
        }
        verdict
    }

    fn take(
        &mut self,
        now: Time,
        packet: Packet<'_>,
        (named, message, frame): (Option<PeerId>, &PeerMessage, &Bytes),
        history: &History,
        links: &Links,
    ) -> Result<Option<Said>, Breach> {
        self.authorship.peer_sends(packet, named, message, history);
        match message {
            PeerMessage::Round(signed) => self
                .rounds
                .sent(now, Offer { sender: packet.from, author: named, signed, frame }, history)
                .map(|()| {
                    self.rounds
                        .own(packet.from, signed.body().round, history)
                        .filter(|_| named.is_none())
                        .map(Said::Round)
                }),
            PeerMessage::ChatSend(chat) => {
                Ok(self.chatter.identify(packet.from, named, chat, history, links).map(Said::Line))
            }
            _ => Ok(None),
        }
    }

    /// `message` is there if the frame is a handshake, or from a dishonest host.
    #[inline]
    pub(super) fn received(
        &mut self,
        now: Time,
        packet: Packet<'_>,
        message: Option<&PeerMessage>,
        history: &History,
        links: &Links,
    ) {
        self.chatter.received(packet, history, links);
        if let Some(message) = message
            && links
                .peer_on(packet.connection, packet.to)
                .is_some_and(|peer| is_really(peer, packet, history))
        {
            let author = if let PeerMessage::MessageFrom(relayed) = message {
                Some(relayed.from)
            } else {
                None
            };
            opened(packet, message, history, |message, frame| {
                if let PeerMessage::Round(signed) = message {
                    self.rounds.shown(
                        now,
                        Offer { sender: packet.from, author, signed, frame },
                        packet,
                        history,
                    );
                }
            });
        }
    }
}

/// In 1.1.0.1 a host can pass for another.
fn is_really(peer: PeerId, packet: Packet<'_>, history: &History) -> bool {
    history
        .stays
        .of(packet.to)
        .and_then(|stay| stay.fellows.get(&peer))
        .is_some_and(|fellow| fellow.host == Some(packet.from))
}

/// Gives `read` a message and its frame, out of any envelope.
fn opened<T>(
    packet: Packet<'_>,
    message: &PeerMessage,
    history: &History,
    read: impl FnOnce(&PeerMessage, &Bytes) -> T,
) -> T {
    match message {
        PeerMessage::MessageFrom(relayed) => read(
            &relayed.inner_as(history.settings.revision).expect("it was decoded with its envelope"),
            &relayed.frame,
        ),
        _ => read(message, packet.bytes),
    }
}
