//! A message as the checks read it. They share no codec with the nodes.

use bytes::Bytes;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Header {
    pub(super) id: u8,
    pub(super) name: Bytes,
    pub(super) password: Bytes,
}

#[derive(Clone, Debug)]
pub(super) struct Frame {
    pub(super) code: u8,
    pub(super) header: Option<Header>,
    /// What follows the header and its colon.
    pub(super) payload: Bytes,
}

impl Header {
    pub(super) fn has_identifiers(&self) -> bool {
        [&self.name, &self.password]
            .iter()
            .all(|it| !it.is_empty() && it.iter().all(|byte| (0x61..=0x7a).contains(byte)))
    }
}

impl Frame {
    pub(super) fn read(bytes: &Bytes) -> Self {
        let identifier = |at: usize| {
            bytes.slice(at..at + bytes[at..at + 20].iter().take_while(|byte| **byte != 0).count())
        };
        let header = (bytes.len() >= 45).then(|| Header {
            id: bytes[2],
            name: identifier(4),
            password: identifier(25),
        });
        Self { code: bytes[0], header, payload: bytes.slice(bytes.len().min(46)..) }
    }

    pub(super) fn is_error(&self) -> bool {
        b"MPQRT".contains(&self.code)
    }

    pub(super) fn is_known(&self) -> bool {
        b"ABCDEFGHJK".contains(&self.code) || self.is_error()
    }
}

impl std::fmt::Display for Frame {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "`{}", self.code.escape_ascii())?;
        if let Some(Header { id, name, password }) = &self.header {
            write!(
                f,
                ":{}:{}:{}",
                id.escape_ascii(),
                name.escape_ascii(),
                password.escape_ascii()
            )?;
        }
        let colon = if self.payload.is_empty() { "" } else { ":" };
        write!(f, "{colon}{}`", self.payload.escape_ascii())
    }
}
