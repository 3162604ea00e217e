//! Signed chat. While a game loads, it also shows who can be reached by relay.

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use xxhash_rust::xxh3::xxh3_128;

use super::Verdict;
use super::roster::Roster;
use crate::dgmt::client::Context;
use crate::dgmt::names::note::BotNote;
use crate::dgmt::wire::{Chat, PeerId, PeerMessage, Signed};
use crate::time::Time;

/// A member that says more than this in one lobby is refused, which bounds the memory. Forgetting old
/// lines in its place would let them be replayed.
const MOST_LINES: usize = 100_000;

/// Chat has no number, but its signature is salted: the same signature is the same saying.
#[derive(Default)]
pub(super) struct ChatLog {
    heard: BTreeMap<PeerId, BTreeSet<u128>>,
    last_heard: BTreeMap<PeerId, Time>,
}

impl ChatLog {
    pub(super) fn last_heard(&self, peer: PeerId) -> Option<Time> {
        self.last_heard.get(&peer).copied()
    }

    pub(super) fn receive(
        &mut self,
        cx: &mut Context<'_>,
        roster: &Roster,
        author: PeerId,
        chat: &Signed<Chat>,
    ) -> Verdict {
        let (heard, saying) = (self.heard.get(&author), xxh3_128(chat.signature()));
        if author == roster.me || heard.is_some_and(|heard| heard.contains(&saying)) {
            return Verdict::Seen;
        }
        if !roster.others.contains_key(&author) {
            return Verdict::Ignored;
        }
        if heard.is_some_and(|heard| heard.len() >= MOST_LINES) {
            return Verdict::TooManyLines;
        }
        if cx.kit.revision.binds_chat() && chat.body().session_id != roster.session {
            return Verdict::ForeignSession;
        }
        if !roster.vouches(&cx.kit.crypto, author, chat) {
            return Verdict::FalseSignature;
        }
        // Chat names no peer, so a line still verifies when its author is back under another id.
        if self.heard.values().any(|heard| heard.contains(&saying)) {
            return Verdict::Seen;
        }
        self.heard.entry(author).or_default().insert(saying);
        self.last_heard.insert(author, cx.now);
        cx.note(BotNote::HeardChat { peer_id: author, text: chat.body().text.clone() });
        Verdict::New
    }
}

pub(super) fn compose(cx: &mut Context<'_>, roster: &Roster, text: &str) -> Bytes {
    let chat = cx.kit.sign(Chat { session_id: roster.session, text: text.to_owned() });
    PeerMessage::ChatSend(chat).encode_as(cx.kit.revision).expect("a bot's lines are short")
}
