//! What a bot sets out to do, and what its user may do on the way.

use std::net::SocketAddr;

use strum::{EnumMessage, EnumString, IntoStaticStr, VariantArray};

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub(crate) server: SocketAddr,
    pub(crate) user: String,
    pub(crate) password: String,
    pub(crate) lobby: String,
    pub(crate) lobby_password: Option<String>,
    /// The lobby starts when it has this many members.
    pub(crate) lobby_size: u8,
    /// Its place in the line of bots that would create the lobby. The first does so at once.
    pub(crate) place: u32,
    pub(crate) games: u32,
    /// Whether it can count on a lobby to close when its creator leaves or its game is over, as ours do.
    pub(crate) knows_the_server: bool,
}

/// Lobby life. A scenario times these like any other fault.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, EnumMessage, EnumString, IntoStaticStr, VariantArray,
)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Act {
    /// The bot leaves its lobby or game, and looks for another
    Leave,
    /// The bot, if it created its lobby, kicks the newest member
    Kick,
    /// The bot, if it created its lobby, asks to start whoever is there
    EarlyStart,
    /// The bot logs in on a new connection and leaves the old one open
    SecondLogin,
    /// The bot opens more connections than the server allows one address
    ManyConnections,
    /// The bot's next hello names a version that the server does not speak
    WrongVersion,
    /// The bot's next sign-up first tries an unknown user, and a bad name, password and email
    BadSignup,
    /// The bot's next logins give a wrong password, until it is throttled
    WrongLogin,
    /// The bot's next lobby is first asked for with a weak password, then with one seat
    BadLobby,
    /// The bot's next join gives a wrong password
    WrongPassword,
    /// The bot's next join names a lobby that does not exist
    WrongLobby,
}

impl Act {
    /// Whether it only changes a later request, and so may as well come at the start.
    pub(crate) fn waits_for_its_moment(self) -> bool {
        use Act::{BadLobby, BadSignup, WrongLobby, WrongLogin, WrongPassword, WrongVersion};
        matches!(
            self,
            WrongVersion | BadSignup | WrongLogin | BadLobby | WrongPassword | WrongLobby
        )
    }

    pub(crate) fn needs_the_creator(self) -> bool {
        matches!(self, Self::Kick | Self::EarlyStart | Self::BadLobby)
    }
}

/// The acts that wait for their moment.
#[derive(Debug, Default)]
pub(super) struct Blunders(Vec<Act>);

impl Blunders {
    pub(super) fn add(&mut self, act: Act) {
        self.0.push(act);
    }

    pub(super) fn take(&mut self, act: Act) -> bool {
        self.0
            .iter()
            .position(|waiting| *waiting == act)
            .map(|index| self.0.remove(index))
            .is_some()
    }
}
