//! What a program says, as types.

use std::net::Ipv4Addr;
use std::path::PathBuf;

use serde::Deserialize;
use serde_json::Value;

pub(super) const VERSION: u64 = 2;

/// A program's first line.
#[derive(Clone, Copy, Default, Deserialize)]
pub(super) struct Hello {
    pub(super) version: u64,
    /// Whether it tells of every sync.
    #[serde(default)]
    pub(super) syncs: bool,
}

/// The question that tells of a sync.
#[derive(Deserialize)]
pub(super) struct Synced {
    pub(super) path: PathBuf,
    #[serde(default)]
    pub(super) always: bool,
}

/// The line that ends a turn.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Done {
    #[serde(rename = "type")]
    _kind: serde::de::IgnoredAny,
    #[serde(default)]
    pub(super) outputs: Vec<Wish>,
    pub(super) deadline: Option<f64>,
    pub(super) waiting_for: Option<String>,
}

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "snake_case", deny_unknown_fields)]
pub(super) enum Wish {
    Listen {
        port: u16,
    },
    Dial {
        link: String,
        ip: Ipv4Addr,
        port: u16,
    },
    Send {
        link: String,
        hex: String,
    },
    Close {
        link: String,
    },
    Abort {
        link: String,
        #[serde(default)]
        reset: bool,
    },
    Shut {
        link: String,
    },
    Pause {
        link: String,
    },
    Resume {
        link: String,
    },
}

/// The bytes that a message has in hex under `key`.
pub(crate) fn bytes_of(message: &Value, key: &str) -> Result<Vec<u8>, String> {
    let text = message[key].as_str().ok_or_else(|| format!("it has no text under `{key}`"))?;
    hex::decode(text).map_err(|error| format!("its `{key}` is not hex: {error}"))
}
