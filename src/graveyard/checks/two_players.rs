//! The server lets no third player into a game.

use crate::graveyard::banqi::Layout;
use crate::graveyard::settings::host_name;
use crate::graveyard::wire::Message;
use crate::sim::{ConnectionId, Entry, Findings, Packet};

pub(super) const INVARIANT: Entry =
    Entry { name: "two-players", summary: "The server admits at most two connections to a game" };

/// The connections that have sent or been sent each layout.
#[derive(Default)]
pub(crate) struct TwoPlayers(Vec<(Layout, ConnectionId)>);

impl TwoPlayers {
    pub(crate) fn sent(&mut self, packet: Packet<'_>, message: Message, findings: &mut Findings) {
        let (Message::Create(header, layout) | Message::ForwardJoin(header, layout)) = message
        else {
            return;
        };
        if !self.0.contains(&(layout, packet.connection)) {
            self.0.push((layout, packet.connection));
        }
        if self.0.iter().filter(|(other, _)| *other == layout).count() > 2 {
            let detail =
                format!("{} is the third to be let into {}", host_name(packet.to), header.game);
            findings.violate(INVARIANT.name, &[packet.from, packet.to], detail);
        }
    }
}
