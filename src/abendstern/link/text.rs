//! The sequential text device, with its `x` extension for long messages.

use std::collections::BTreeMap;

use crate::abendstern::wire::Body;

/// The bytes of a message that one packet holds, after its type.
const LONGEST_PAYLOAD: usize = 250;
const EXTENSION: char = 'x';

#[derive(Debug, Default)]
pub(super) struct SequentialText {
    sent: u64,
    expected: u64,
    early: BTreeMap<u64, String>,
    extension: String,
}

impl SequentialText {
    pub(super) fn packets(&mut self, kind: char, mut payload: &str) -> Vec<Body> {
        let mut packets = Vec::new();
        loop {
            let (part, rest) = payload.split_at(payload.floor_char_boundary(LONGEST_PAYLOAD));
            let text = format!("{}{part}", if rest.is_empty() { kind } else { EXTENSION });
            packets.push(Body::SequentialText { number: self.sent, text });
            self.sent += 1;
            if rest.is_empty() {
                return packets;
            }
            payload = rest;
        }
    }

    pub(super) fn is_next(&self, number: u64) -> bool {
        number == self.expected
    }

    /// The whole messages that this packet releases, each with its type in front.
    pub(super) fn take(&mut self, number: u64, text: String, in_order: bool) -> Vec<String> {
        let number = if in_order { number } else { self.expected };
        if number >= self.expected {
            self.early.insert(number, text);
        }
        let mut messages = Vec::new();
        while let Some(text) = self.early.remove(&self.expected) {
            self.expected += 1;
            let mut payload = text.chars();
            match payload.next() {
                Some(EXTENSION) => self.extension.extend(payload),
                Some(kind) => {
                    let start = std::mem::take(&mut self.extension);
                    messages.push(format!("{kind}{start}{}", payload.as_str()));
                }
                None => {}
            }
        }
        messages
    }
}
