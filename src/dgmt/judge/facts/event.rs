//! An event with its frame or note made sense of.

use std::any::Any;

use crate::dgmt::names::host::SERVER;
use crate::dgmt::names::note::BotNote;
use crate::dgmt::server::ServerNote;
use crate::dgmt::wire::{ClientMessage, Frame, PeerMessage, ServerMessage};
use crate::sim::{Happening, HostId, Packet};

#[derive(Clone, Copy)]
pub(crate) enum Event<'a> {
    ClientSends(Packet<'a>, &'a ClientMessage),
    ServerReads(Packet<'a>, &'a ClientMessage),
    ServerSends(Packet<'a>, &'a ServerMessage),
    ClientReads(Packet<'a>, &'a ServerMessage),
    PeerSends(Packet<'a>, &'a PeerMessage),
    /// Decoded only if it is a handshake, or from a dishonest host.
    PeerReads(Packet<'a>, Option<&'a PeerMessage>),
    BotSays(HostId, &'a BotNote),
    ServerSays(&'a ServerNote),
    Other(Happening<'a>),
}

impl<'a> Event<'a> {
    /// `frame` is the event's frame, if it decodes.
    #[inline]
    pub(crate) fn new(what: Happening<'a>, frame: Option<&'a Frame>) -> Self {
        match (what, frame) {
            (Happening::Send(packet), Some(Frame::Client(message))) if packet.to == SERVER => {
                Self::ClientSends(packet, message)
            }
            (Happening::Receive(packet), Some(Frame::Client(message))) if packet.to == SERVER => {
                Self::ServerReads(packet, message)
            }
            (Happening::Send(packet), Some(Frame::Server(message))) if packet.from == SERVER => {
                Self::ServerSends(packet, message)
            }
            (Happening::Receive(packet), Some(Frame::Server(message))) if packet.from == SERVER => {
                Self::ClientReads(packet, message)
            }
            (Happening::Send(packet), Some(Frame::Peer(message)))
                if packet.from != SERVER && packet.to != SERVER =>
            {
                Self::PeerSends(packet, message)
            }
            (Happening::Receive(packet), _) if packet.from != SERVER && packet.to != SERVER => {
                Self::PeerReads(
                    packet,
                    if let Some(Frame::Peer(message)) = frame { Some(message) } else { None },
                )
            }
            (Happening::Note(host, note), _) => {
                let note: &dyn Any = note;
                let bot = note.downcast_ref().map(|note| Self::BotSays(host, note));
                bot.or_else(|| note.downcast_ref().map(Self::ServerSays))
                    .unwrap_or(Self::Other(what))
            }
            (what, _) => Self::Other(what),
        }
    }

    /// The event itself, unless it is a note that has been made sense of.
    pub(crate) fn happening(self) -> Option<Happening<'a>> {
        Some(match self {
            Self::ClientSends(packet, _)
            | Self::ServerSends(packet, _)
            | Self::PeerSends(packet, _) => Happening::Send(packet),
            Self::ServerReads(packet, _)
            | Self::ClientReads(packet, _)
            | Self::PeerReads(packet, _) => Happening::Receive(packet),
            Self::BotSays(..) | Self::ServerSays(_) => return None,
            Self::Other(what) => what,
        })
    }
}
