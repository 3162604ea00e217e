//! On each link, chat arrives, and sequential text does so in order and exactly once.

use std::collections::{BTreeMap, VecDeque};

use super::History;
use super::history::body;
use super::rules::{CHAT_ARRIVES, TEXT_ARRIVES, TEXT_FITS, TEXT_IN_ORDER};
use crate::abendstern::note::{Fact, Ports};
use crate::abendstern::wire::Body;
use crate::sim::{HostId, Packet, Verdicts};

/// A type and 250 bytes.
const LONGEST_TEXT: usize = 251;

/// A speaker, a listener and the speaker's view of the ports.
type Way = (HostId, HostId, Ports);

#[derive(Default)]
pub(super) struct Check {
    unheard: BTreeMap<Way, VecDeque<String>>,
    /// Whether each line of chat that was sent has been read.
    chat: BTreeMap<(Way, String), bool>,
}

impl Check {
    pub(super) fn sent(&mut self, packet: &Packet<'_>, history: &History, verdicts: &mut Verdicts) {
        if !matches!(packet.message, "TEXT" | "SEQUENTIAL_TEXT") {
            return;
        }
        match (body(packet.bytes), packet.ports) {
            (Some(Body::Text { text }), Some(ports)) => {
                self.chat.entry(((packet.from, packet.to, ports), text)).or_default();
            }
            (Some(Body::SequentialText { text, .. }), _) => {
                verdicts.require(&TEXT_FITS, &[packet.from], text.len() <= LONGEST_TEXT, || {
                    format!(
                        "{} sends {} bytes of text in one packet",
                        history.name(packet.from),
                        text.len()
                    )
                });
            }
            _ => {}
        }
    }

    pub(super) fn judge(
        &mut self,
        host: HostId,
        fact: &Fact,
        history: &History,
        verdicts: &mut Verdicts,
    ) {
        if let Fact::Chat { peer, text } = fact
            && let Some(speaker) = history.player(peer)
            && let Some((own, other)) = history.link(host, speaker)
        {
            self.chat.insert(((speaker, host, (other, own)), text.clone()), true);
        }
        let (Fact::Said { peer, ports, text } | Fact::Heard { peer, ports, text }) = fact else {
            return;
        };
        let Some(other) = history.player(peer) else { return };
        if matches!(fact, Fact::Said { .. }) {
            return self.unheard.entry((host, other, *ports)).or_default().push_back(text.clone());
        }
        let next = self.unheard.entry((other, host, (ports.1, ports.0))).or_default().pop_front();
        verdicts.require(&TEXT_IN_ORDER, &[host, other], next.as_ref() == Some(text), || {
            let next = next.as_ref().map_or("nothing".to_owned(), |next| format!("`{next:.40}`"));
            format!("{} {fact}, where {next} was next", history.name(host))
        });
    }

    pub(super) fn finish(&self, history: &History, verdicts: &mut Verdicts) {
        let sequential =
            self.unheard.iter().map(|(way, unheard)| (&TEXT_ARRIVES, way, unheard.front()));
        let chat = self
            .chat
            .iter()
            .map(|((way, text), is_read)| (&CHAT_ARRIVES, way, (!is_read).then_some(text)));
        for (rule, &(from, to, ports), missing) in sequential.chain(chat) {
            if history.link(from, to) == Some(ports) {
                let [speaker, listener] = [from, to].map(|host| history.name(host));
                let flaw = missing
                    .map(|text| format!("{listener} never hears `{text:.40}` from {speaker}"));
                verdicts.judge(rule, &[from, to], flaw);
            }
        }
    }
}
