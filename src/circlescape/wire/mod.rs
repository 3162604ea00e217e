//! Bytes on the wire: regions, the messages made of them, and WebSocket around those of clients.

mod frame;
mod message;
mod regions;
mod socket;
#[cfg(test)]
mod tests;
mod upgrade;

use serde_json::{Value, json};
use strum::VariantArray;

pub(super) use frame::{Frame, Opcode};
pub(super) use message::{GameServer, Message, Route, id};
pub(super) use regions::MAGIC;
pub(super) use socket::{Incoming, Socket};

const UPGRADE: &str = "WS_UPGRADE";
const ACCEPT: &str = "WS_ACCEPT";
/// The names of what WebSocket itself says.
pub(super) const WEBSOCKET_NAMES: [&str; 5] = [UPGRADE, ACCEPT, "WS_CLOSE", "WS_PING", "WS_PONG"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum WireError {
    #[error("it does not begin with F0 9F A6 91, so it is enciphered or no packet")]
    Magic,
    #[error("it is cut short")]
    Truncated,
    #[error("bytes follow its end")]
    Trailing,
    #[error("a length is not in its shortest form")]
    Overlong,
    #[error("no message has the id {id} and {regions} regions")]
    Unknown { id: u8, regions: usize },
    #[error("a region is not {0}")]
    Region(&'static str),
    #[error("WebSocket: {0}")]
    WebSocket(&'static str),
}

/// The name of one half of the HTTP upgrade.
pub(super) fn upgrade_name(bytes: &[u8]) -> Option<&'static str> {
    let starts = [("GET ", UPGRADE), ("HTTP/1.1 101", ACCEPT)];
    starts.into_iter().find(|(start, _)| bytes.starts_with(start.as_bytes())).map(|(_, name)| name)
}

/// The name and fields of a datagram or a WebSocket frame, as far as its bytes alone tell.
pub(crate) fn inspect(bytes: &[u8]) -> Result<(&'static str, Value), String> {
    let shown = |message: Message| (message.name(), json!(message));
    if let Some(name) = upgrade_name(bytes) {
        let text = String::from_utf8_lossy(bytes);
        return Ok((name, json!({ "lines": text.trim_end().lines().collect::<Vec<_>>() })));
    }
    let result = match Frame::decode(bytes) {
        Ok(Some((frame, len))) if len == bytes.len() => {
            let route = if frame.mask.is_some() { Route::FromClient } else { Route::ToClient };
            match frame.opcode {
                Opcode::Binary if frame.payload.starts_with(&MAGIC) && frame.is_last => {
                    Message::decode(route, &frame.payload).map(shown)
                }
                opcode => Ok((opcode.name(), json!({ "payload": hex::encode(frame.payload) }))),
            }
        }
        _ => {
            let readings = Route::VARIANTS.iter().map(|&route| Message::decode(route, bytes));
            // A route that has this message knows best what is wrong with it.
            readings
                .min_by_key(|it| (it.is_err(), matches!(it, Err(WireError::Unknown { .. }))))
                .expect("there are routes")
                .map(shown)
        }
    };
    result.map_err(|error| error.to_string())
}
