//! A client's connection: WebSocket's nonces and masks, and what the master owes for each frame.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use sha1::{Digest, Sha1};

use super::rules::{BAD_PACKET_CLOSES, FRESH_NONCE, REQUEST_ANSWERED, UPGRADE_PROVED};
use crate::circlescape::history::History;
use crate::circlescape::names::MASTER;
use crate::sim::{ConnectionId, Event, Happening, HostId, Key, Packet, Verdicts};

/// Each request, and its reply.
const PAIRS: [(&str, &str); 3] =
    [("LOGIN", "LOGIN_REPLY"), ("REGISTRATION", "REGISTRATION_REPLY"), ("WS_PING", "WS_PONG")];
/// The master has all that it needs once a frame has come, and waits for no network.
const ANSWER_BEATS: u32 = 3;

#[derive(Default)]
struct Visit {
    nonce: String,
    /// Of the client's last two frames. Two alike may be chance; three are not.
    masks: [Option<[u8; 4]>; 2],
    /// Pings may overlap: how many await their answer.
    pings: u32,
}

#[derive(Default)]
pub(super) struct Visits {
    open: BTreeMap<ConnectionId, Visit>,
    last_nonces: BTreeMap<HostId, Vec<u8>>,
}

fn header<'a>(head: &'a [u8], name: &str) -> &'a str {
    let mut headers =
        str::from_utf8(head).unwrap_or_default().lines().filter_map(|line| line.split_once(':'));
    headers.find(|(key, _)| key.eq_ignore_ascii_case(name)).map_or("", |(_, value)| value.trim())
}

fn mask(frame: &[u8]) -> Option<[u8; 4]> {
    let at = match *frame.get(1)? {
        ..0x80 => return None,
        0xfe => 4,
        0xff => 10,
        _ => 2,
    };
    frame.get(at..)?.first_chunk().copied()
}

impl Visits {
    pub fn observe(&mut self, event: &Event<'_>, history: &History, verdicts: &mut Verdicts) {
        match event.what {
            Happening::Send(it) if it.ports.is_none() && it.to == MASTER => {
                self.judge_client(&it, history, verdicts)
            }
            Happening::Send(it) if it.ports.is_none() => self.judge_master(&it, history, verdicts),
            Happening::Receive(it) if it.ports.is_none() && it.to == MASTER => {
                let (rule, kind, deed) =
                    match PAIRS.iter().position(|(request, _)| *request == it.message) {
                        Some(kind) => (&REQUEST_ANSWERED, kind, "answer"),
                        None if it.message == "JUNK" => (&BAD_PACKET_CLOSES, 0, "close on"),
                        None => return,
                    };
                self.open.entry(it.connection).or_default().pings +=
                    u32::from(it.message == "WS_PING");
                let why = format!(
                    "the master does not {deed} {} from {}",
                    it.message, history.names[it.from.0]
                );
                verdicts.owe(
                    rule,
                    &[MASTER, it.from],
                    Key(it.connection.0, kind),
                    ANSWER_BEATS * history.beat,
                    || why,
                );
            }
            Happening::Close { connection, host: MASTER, .. } => {
                self.open.remove(&connection);
                verdicts.paid(&BAD_PACKET_CLOSES, MASTER, Key(connection.0, 0));
                (0..PAIRS.len()).for_each(|kind| {
                    verdicts.waive(&REQUEST_ANSWERED, MASTER, Key(connection.0, kind))
                });
            }
            _ => {}
        }
    }

    fn judge_client(&mut self, packet: &Packet<'_>, history: &History, verdicts: &mut Verdicts) {
        let (visit, name) =
            (self.open.entry(packet.connection).or_default(), &history.names[packet.from.0]);
        if packet.message == "WS_UPGRADE" {
            visit.nonce = header(packet.bytes, "Sec-WebSocket-Key").to_owned();
            let nonce = BASE64_STANDARD.decode(&visit.nonce).unwrap_or_default();
            if let Some(last) = self.last_nonces.insert(packet.from, nonce.clone()) {
                let changed = last.iter().zip(nonce).filter(|(old, new)| *old != new).count();
                verdicts.require(&FRESH_NONCE, &[packet.from], changed > 8, || {
                    format!("{name}'s nonce differs from its last in {changed} bytes of 16")
                });
            }
        } else {
            let mask = mask(packet.bytes);
            verdicts.require(
                &FRESH_NONCE,
                &[packet.from],
                mask.is_some() && visit.masks != [mask; 2],
                || format!("{name} sends {} with no new mask", packet.message),
            );
            visit.masks = [visit.masks[1], mask];
        }
    }

    fn judge_master(&mut self, packet: &Packet<'_>, history: &History, verdicts: &mut Verdicts) {
        let (hosts, name) = ([MASTER, packet.to], &history.names[packet.to.0]);
        if let Some(kind) = PAIRS.iter().position(|(_, reply)| *reply == packet.message) {
            let pings = &mut self.open.entry(packet.connection).or_default().pings;
            let is_last = packet.message != "WS_PONG" || {
                *pings = pings.saturating_sub(1);
                *pings == 0
            };
            let key = Key(packet.connection.0, kind);
            let was_owed = !is_last || verdicts.paid(&REQUEST_ANSWERED, MASTER, key);
            verdicts.require(&REQUEST_ANSWERED, &hosts, was_owed, || {
                format!("the master sends {} to {name} unasked", packet.message)
            });
        } else if packet.message == "WS_ACCEPT" {
            let nonce = self.open.get(&packet.connection).map_or("", |visit| &visit.nonce);
            let proof = BASE64_STANDARD
                .encode(Sha1::digest(format!("{nonce}258EAFA5-E914-47DA-95CA-C5AB0DC85B11")));
            verdicts.require(
                &UPGRADE_PROVED,
                &hosts,
                header(packet.bytes, "Sec-WebSocket-Accept") == proof,
                || format!("the master accepts the upgrade of {name} without the proof {proof}"),
            );
        }
    }
}
