//! DGMT's visitors: clients that walk the server's protocol by a script, and play no Tetris.

mod conversation;
mod walk;

use strum::{IntoStaticStr, VariantArray};

pub(super) use self::conversation::Conversation;
pub(super) use self::walk::Rooms;
use crate::sim::crowd::{Operands, Verb};

/// The names of visitors' lobbies end so, and those of the bots' do not.
pub(super) const ROOM_SUFFIX: &str = ", a room of visitors";

/// Each first does what it needs: connects, says hello, signs up, logs in, or leaves its lobby.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Request {
    Hello,
    SignUp,
    Login,
    /// Signs up with a name's other password.
    Squat,
    /// Logs in with that, so many times.
    Guess,
    List,
    Create,
    CreateLocked,
    Join,
    /// Joins with a wrong password.
    Pry,
    Leave,
    /// The newest other member, whoever asks.
    Kick,
    KickNobody,
    Start,
    Load,
    /// That it cannot reach the newest other member.
    Complain,
    Pieces,
    Report,
    /// Reports that it has won.
    Boast,
}

impl Verb for Request {
    const QUESTION: Self = Self::List;

    fn operands(self) -> Operands {
        let numbers = match self {
            Self::Guess => Some(1..=100),
            Self::Create | Self::CreateLocked => Some(2..=32),
            Self::SignUp | Self::Login | Self::Squat | Self::Join | Self::Pry => None,
            _ => return Operands::default(),
        };
        Operands { has_name: true, numbers }
    }
}
