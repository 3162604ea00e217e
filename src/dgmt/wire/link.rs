//! The two kinds of link, and the header that their frames start with.

use super::{DecodeError, Problem, Revision};

/// The longest frame, header included.
pub const MAX_FRAME_LEN: usize = u16::MAX as usize;

/// The kind of connection that a frame travels on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    /// Between a client and the server, in either direction.
    Server,
    /// Between two peers.
    Peer,
}

impl Link {
    /// What every frame on this link starts with.
    pub const fn magic(self) -> &'static str {
        match self {
            Self::Server => "DGMT",
            Self::Peer => "DGMTP2P",
        }
    }

    /// The length of the magic and the size field, and so of a keep-alive.
    pub const fn header_len(self) -> usize {
        self.magic().len() + size_of::<u16>()
    }

    /// The link that a frame belongs on.
    ///
    /// A server-link frame of size 0x5032 starts with `DGMTP2`. Its type comes next, and no type is
    /// 0x50 (`P`), so the seventh byte always decides.
    pub(crate) fn of(frame: &[u8]) -> Self {
        if frame.starts_with(Self::Peer.magic().as_bytes()) { Self::Peer } else { Self::Server }
    }

    /// The size that a header declares, or `None` if `start` is sound so far but too short to say.
    pub(crate) fn declared_size(self, start: &[u8]) -> Result<Option<usize>, DecodeError> {
        let magic = self.magic().as_bytes();
        let seen = start.len().min(magic.len());
        if start[..seen] != magic[..seen] || (self == Self::Server && Self::of(start) != self) {
            let problem = Problem::BadMagic(self);
            return Err(DecodeError { field: "magic", offset: 0, problem });
        }
        let Some(&size) = start[seen..].first_chunk() else { return Ok(None) };
        let (size, header) = (usize::from(u16::from_be_bytes(size)), self.header_len());
        if size < header {
            let problem = Problem::SizeBelowHeader { size, header };
            return Err(DecodeError { field: "size", offset: magic.len(), problem });
        }
        Ok(Some(size))
    }
}

/// The width of the field that gives the length of a text or of some bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Prefix {
    U8,
    U16,
    /// The field runs to the end of the frame.
    None,
}

impl Prefix {
    pub(super) fn width(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 => 2,
            Self::None => 0,
        }
    }

    pub(super) fn of_last(revision: Revision) -> Self {
        if revision == Revision::V1_1_0_1 { Self::None } else { Self::U16 }
    }
}
