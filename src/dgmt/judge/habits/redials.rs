//! A bot that has lost the server backs off, and comes back.

use std::time::Duration;

use super::Lapse;
use crate::dgmt::client::Act;
use crate::dgmt::judge::conditions::LATENESS;
use crate::dgmt::judge::duties::Facts;
use crate::dgmt::judge::seen::Seen;
use crate::dgmt::wire::{LoginAnswer, ServerMessage};
use crate::sim::{Happening, HostId};
use crate::time::Time;

const FIRST: Duration = Duration::from_millis(250);
const LONGEST: Duration = Duration::from_secs(8);

#[derive(Default)]
pub(super) struct Redials {
    /// The pause that was last called for, unless it has logged in since.
    pause: Duration,
    /// By its own clock.
    lost: Option<Time>,
}

impl Redials {
    pub(super) fn observe(&mut self, host: HostId, seen: Seen<'_>, facts: Facts<'_>) -> Lapse {
        let conditions = &facts.history.conditions;
        let local = conditions.local(host, facts.now);
        match seen {
            Seen::ClientReads(
                _,
                ServerMessage::LoginReply {
                    answer: LoginAnswer::Success(_) | LoginAnswer::ReplacedOtherLogin,
                },
            ) => self.pause = Duration::ZERO,
            Seen::Other(Happening::Close { .. }) => {
                (self.pause, self.lost) = ((self.pause * 2).clamp(FIRST, LONGEST), Some(local))
            }
            Seen::Other(Happening::Dial { .. }) => {
                // The wire does not show which connections are its user's.
                let has_strays = [Act::SecondLogin, Act::ManyConnections]
                    .iter()
                    .any(|act| conditions.has_acted(host, *act));
                if let Some(lost) = self.lost.take().filter(|_| !has_strays)
                    && (local - lost < self.pause
                        || conditions.awake_for(host, lost, facts.now) > self.pause + LATENESS)
                {
                    let [waited, due] = [local - lost, self.pause].map(|it| it.as_millis());
                    return Err(format!(
                        "dials the server again after {waited} ms, where {due} ms are due"
                    ));
                }
            }
            _ => {}
        }
        Ok(())
    }
}
