//! The version that a client announces, and the revisions that the codec speaks.

use std::fmt;
use std::str::FromStr;

/// The four version bytes of a client's hello. They may name a revision that nobody speaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Version(pub [u8; 4]);

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [a, b, c, d] = self.0;
        write!(f, "{a}.{b}.{c}.{d}")
    }
}

/// A revision of the protocol that the codec speaks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Revision {
    /// The revision of 12 December 2010.
    #[default]
    V1_2_0_1,
    /// The revision of 17 November 2010.
    V1_1_0_1,
}

impl Revision {
    /// Every revision that the codec speaks.
    pub const ALL: &[Self] = &[Self::V1_2_0_1, Self::V1_1_0_1];

    /// What a client of this revision announces.
    pub const fn version(self) -> Version {
        match self {
            Self::V1_2_0_1 => Version([1, 2, 0, 1]),
            Self::V1_1_0_1 => Version([1, 1, 0, 1]),
        }
    }

    /// The revision that `version` announces, if the codec speaks it.
    pub fn of(version: Version) -> Option<Self> {
        Self::ALL.iter().copied().find(|revision| revision.version() == version)
    }

    /// The revision in which a hello with `version` is answered, even if it is refused.
    pub(crate) fn nearest(version: Version) -> Self {
        if version.0.starts_with(&[1, 1]) { Self::V1_1_0_1 } else { Self::V1_2_0_1 }
    }

    /// Whether each end of a peer link proves who it is.
    pub(crate) fn authenticates_links(self) -> bool {
        self != Self::V1_1_0_1
    }

    /// Whether a line of chat names the session that it was said in.
    pub(crate) fn binds_chat(self) -> bool {
        self != Self::V1_1_0_1
    }

    /// Whether CREATE_LOBBY also puts its sender in the lobby.
    pub(crate) fn seats_the_creator(self) -> bool {
        self != Self::V1_1_0_1
    }

    /// Whether CREATE_USER and LOGIN are encrypted whole, and not just their password.
    pub(crate) fn seals_names(self) -> bool {
        self == Self::V1_1_0_1
    }
}

impl fmt::Display for Revision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.version().fmt(f)
    }
}

impl FromStr for Revision {
    type Err = UnknownRevision;

    fn from_str(text: &str) -> Result<Self, UnknownRevision> {
        let found = Self::ALL.iter().find(|revision| revision.to_string() == text);
        found.copied().ok_or_else(|| UnknownRevision(text.to_owned()))
    }
}

/// A text that names no [`Revision`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("unknown revision `{}`; allowed: {}", .0, allowed())]
pub struct UnknownRevision(String);

fn allowed() -> String {
    Revision::ALL.iter().map(Revision::to_string).collect::<Vec<_>>().join(", ")
}
