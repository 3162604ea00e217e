//! A host that turns dishonest: what it sends of its own, or does to its real frames.

use std::fmt;
use std::time::Duration;

use strum::{IntoStaticStr, VariantArray};

use crate::input::format_duration;

/// What a host does with one kind of message. It is written in a scenario file, or drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hostile {
    pub(crate) deed: Deed,
    pub(crate) message: &'static str,
    /// How many frames it strikes.
    pub(crate) times: u32,
    /// Decides all that is left open: which entry of a list, which earlier value, what a new message says.
    pub(crate) variant: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Deed {
    Send,
    Drop,
    Double,
    Delay(Duration),
    Replay,
    Alter(&'static str, Tweak),
}

/// A small change to a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Tweak {
    OneMore,
    OneLess,
    Zero,
    Limit,
    /// A value that the host has read from someone else.
    Another,
    /// A value that the host has sent before.
    Earlier,
    /// A text, key, signature or ciphertext without its end.
    CutShort,
}

impl Deed {
    /// Every deed at its default strength, with a summary.
    pub(crate) const ALL: [(Self, &'static str); 6] = [
        (Self::Send, "Hostile: the host sends a well-formed `message`, whatever its state or role"),
        (Self::Drop, "Hostile: the host keeps its next `message` back"),
        (Self::Double, "Hostile: the host sends its next `message` twice"),
        (
            Self::Delay(Duration::from_secs(1)),
            "Hostile: the host sends its next `message` `extra` later, out of order",
        ),
        (
            Self::Replay,
            "Hostile: before its next `message`, the host sends one that it sent or read earlier",
        ),
        (
            Self::Alter("", Tweak::OneMore),
            "Hostile: the host makes a `change` to one `field` of its next `message`, and signs it again",
        ),
    ];
}

impl Hostile {
    pub(crate) const fn new(deed: Deed, message: &'static str) -> Self {
        Self { deed, message, times: 1, variant: 0 }
    }

    /// Versions that are each a step simpler.
    pub(crate) fn simpler(self) -> impl Iterator<Item = Self> {
        let steps = [
            (self.times > 1).then_some(Self { times: 1, ..self }),
            (self.times > 3).then_some(Self { times: self.times / 2, ..self }),
            (self.variant > 0).then_some(Self { variant: 0, ..self }),
        ];
        steps.into_iter().flatten()
    }
}

/// All but the name of the deed.
impl fmt::Display for Hostile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message)?;
        match self.deed {
            Deed::Delay(extra) => write!(f, " +{}", format_duration(extra))?,
            Deed::Alter(field, tweak) => write!(f, " {field} to {}", <&str>::from(tweak))?,
            _ => {}
        }
        if self.times > 1 {
            write!(f, " x{}", self.times)?;
        }
        if self.variant > 0 {
            write!(f, " (variant {})", self.variant)?;
        }
        Ok(())
    }
}
