//! Restates the server-link messages of 1.1.0.1 in full, for the invariants.

use std::collections::BTreeMap;

use crate::dgmt::names::host::SERVER;
use crate::dgmt::wire::Recall;
use crate::dgmt::wire::{ClientMessage, Frame, Login, Registration};
use crate::sim::{ConnectionId, Happening, HostId};

#[derive(Default)]
pub(crate) struct Onlooker {
    /// Each end of a connection has seen its own part of the conversation so far.
    ends: BTreeMap<(ConnectionId, HostId), Recall>,
}

impl Onlooker {
    /// `frame` in full, if it lacks anything. `decrypt` has the server's key.
    pub(crate) fn restate(
        &mut self,
        what: Happening<'_>,
        frame: &Frame,
        decrypt: impl FnOnce(&[u8]) -> Option<Vec<u8>>,
    ) -> Option<Frame> {
        let (connection, host) = match what {
            Happening::Send(packet) => (packet.connection, packet.from),
            Happening::Receive(packet) => (packet.connection, packet.to),
            _ => return None,
        };
        match frame {
            Frame::Peer(_) => None,
            Frame::Server(message) => {
                let mut message = message.clone();
                self.ends.entry((connection, host)).or_default().complete(&mut message);
                Some(Frame::Server(message))
            }
            Frame::Client(ClientMessage::SealedCreateUser { encrypted_user_info: block })
                if host == SERVER =>
            {
                let Registration { username, display_name, email, .. } =
                    decrypt(block).and_then(Registration::open).unwrap_or_default();
                let encrypted_password = block.clone();
                Some(Frame::Client(ClientMessage::CreateUser {
                    username,
                    display_name,
                    email,
                    encrypted_password,
                }))
            }
            Frame::Client(ClientMessage::SealedLogin { encrypted_login_info: block })
                if host == SERVER =>
            {
                let Login { username, .. } =
                    decrypt(block).and_then(Login::open).unwrap_or_default();
                Some(Frame::Client(ClientMessage::Login {
                    username,
                    encrypted_password: block.clone(),
                }))
            }
            Frame::Client(request) => {
                self.ends.entry((connection, host)).or_default().note(request);
                None
            }
        }
    }
}
