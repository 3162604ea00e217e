//! The names that CircleScape's nodes and checks both use.

use strum::{EnumMessage, EnumString, IntoStaticStr, VariantArray};

use crate::sim::HostId;

pub(super) const MASTER: HostId = HostId(0);

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Defence {
    /// Exchange keys afresh when a datagram is lost or unreadable
    FreshExchange,
    /// Take a slave that has fallen silent off the directory
    ExpireListings,
    /// Offer a key only to a slave that knows the secret
    CheckSecret,
    /// Put an account on disk before its registration is acknowledged
    WriteBeforeReply,
    /// Give up on a connection to a silent master, and dial again
    ReplyTimeout,
}

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, EnumMessage, EnumString, IntoStaticStr, VariantArray,
)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Act {
    /// A slave's next status update names port 0
    BadStatus,
    /// A slave sends a status update in the clear
    ClearStatus,
    /// A client tries to register with a bad name, password and email
    BadSignup,
    /// A client tries to register with a name of 300 bytes and an email of 70,000
    HugeSignup,
    /// A client tries an unknown name, and a wrong password
    WrongLogin,
    /// A client sends a packet without the magic number
    BadMagic,
    /// A client logs in with passwords that are nearly its own, and with its own under another's name
    GuessLogin,
    /// A client registers its name again with another password, and tries both
    RetakeName,
    /// A slave initiates from another port, with secrets that are nearly right
    GuessSecret,
}

impl Act {
    pub const DEEP: [Self; 3] = [Self::GuessLogin, Self::RetakeName, Self::GuessSecret];

    pub fn is_for_slaves(self) -> bool {
        matches!(self, Self::BadStatus | Self::ClearStatus | Self::GuessSecret)
    }
}

#[derive(Clone, Copy, Debug, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Mode {
    /// A datagram could not be deciphered, since the two ends' ciphers had parted
    OutOfStep,
    /// A slave that was running was taken off the directory
    LivingSlaveDelisted,
    /// A client lost its connection to the master, or got none
    VisitFailed,
    /// A client stopped trying
    ClientGaveUp,
}

/// Why the master says no. The doc comment is the text on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Refusal {
    /// wrong secret
    WrongSecret,
    /// no key has been agreed
    NoSession,
    /// the packet cannot be deciphered
    Unreadable,
    /// a status update must be enciphered
    NotEnciphered,
    /// a server has no port
    BadPort,
    /// a name has 1 to 16 letters and digits
    BadName,
    /// a password has 8 to 64 bytes
    BadPassword,
    /// the email is not valid
    BadEmail,
    /// the name is taken
    NameTaken,
    /// no such user
    UnknownUser,
    /// wrong password
    WrongPassword,
}

impl Refusal {
    pub fn text(self) -> String {
        self.get_documentation().unwrap_or_default().to_owned()
    }
}

#[derive(Clone, Copy, Debug, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Branch {
    OfferRepeated,
    StrayAnswerIgnored,
    SilentClientDropped,
    UnrulyClientDropped,
}
