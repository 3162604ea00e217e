//! When a member starts its lobby, answers LOAD_GAME, and does what its user asks.

use std::time::Duration;

use super::Lapse;
use crate::dgmt::client::Act;
use crate::dgmt::judge::chat::Chatter;
use crate::dgmt::judge::conditions::LATENESS;
use crate::dgmt::judge::duties::Facts;
use crate::dgmt::judge::stays::{Phase, Stay};
use crate::dgmt::names::host::host_name;
use crate::dgmt::wire::{ClientMessage, LoadAnswer};
use crate::sim::HostId;
use crate::time::Time;

const START_PAUSE: Duration = Duration::from_secs(1);
const PATIENCE: Duration = Duration::from_secs(90);
const REVIEW: Duration = Duration::from_secs(3);

#[derive(Default)]
pub(super) struct Room {
    /// By its own clock.
    asked_to_start: Time,
    /// Its user's acts of this moment that it has yet to carry out, each with when it entered its lobby.
    owed: Vec<(Act, Time)>,
}

impl Room {
    pub(super) fn is_asked(&mut self, act: Act, stay: &Stay) {
        let can = match act {
            Act::Leave => true,
            Act::Kick => stay.is_creator && !stay.fellows.is_empty(),
            Act::EarlyStart => stay.is_creator,
            _ => false,
        };
        self.owed.extend(can.then_some((act, stay.entered)));
    }

    pub(super) fn sends(
        &mut self,
        host: HostId,
        message: &ClientMessage,
        chatter: &Chatter,
        facts: Facts<'_>,
    ) -> Lapse {
        let Some(stay) = facts.history.stays.of(host) else { return Ok(()) };
        let mut carries_out = |act: Act| {
            self.owed.retain(|(owed, _)| *owed != act);
            facts.history.conditions.acts(host, act, facts.now)
        };
        match message {
            ClientMessage::KickUserFromLobby { .. } => _ = carries_out(Act::Kick),
            ClientMessage::StartGame if !carries_out(Act::EarlyStart) => {
                return self.starts(host, stay, facts);
            }
            ClientMessage::LoadedGame { answer: LoadAnswer::Loaded } => {
                return reaches_all(host, stay, chatter, facts);
            }
            _ => {}
        }
        Ok(())
    }

    fn starts(&mut self, host: HostId, stay: &Stay, facts: Facts<'_>) -> Lapse {
        let (conditions, filled) = (&facts.history.conditions, stay.changed.1);
        let local = conditions.local(host, facts.now);
        let has_just_filled =
            std::mem::replace(&mut self.asked_to_start, local) < filled && filled > stay.since;
        match stay.phase {
            Phase::Reported => Ok(()),
            Phase::Gathering if !is_full(stay) && local - stay.since < PATIENCE => {
                Err("starts before its lobby is full, or has had 90 s to fill".to_owned())
            }
            Phase::Gathering
                if is_full(stay)
                    && has_just_filled
                    && (local < filled + START_PAUSE
                        || conditions.has_missed(host, filled + START_PAUSE, facts.now)) =>
            {
                Err(format!(
                    "starts {} ms after its lobby has filled, and not 1 s",
                    (local - filled).as_millis()
                ))
            }
            Phase::Gathering => Ok(()),
            phase => Err(format!("asks for a start {phase}")),
        }
    }

    pub(super) fn end_moment(&mut self, host: HostId, facts: Facts<'_>) -> Lapse {
        let stay =
            facts.history.stays.of(host).filter(|_| {
                facts.has_its_server(host) && !facts.history.conditions.is_paused(host)
            });
        let ignored = self
            .owed
            .drain(..)
            .find(|(_, entered)| stay.is_some_and(|stay| stay.entered == *entered));
        ignored
            .map_or(Ok(()), |(act, _)| Err(format!("ignores its user's `{}`", <&str>::from(act))))
    }

    pub(super) fn sweep(&self, host: HostId, facts: Facts<'_>) -> Lapse {
        let Some(stay) = facts.history.stays.of(host).filter(|_| facts.has_its_server(host)) else {
            return Ok(());
        };
        let is_late =
            |due: Time| facts.history.conditions.awake_for(host, due, facts.now) > LATENESS;
        let could_start =
            stay.is_creator && stay.phase == Phase::Gathering && !stay.fellows.is_empty();
        let reviewed = self.asked_to_start.max(stay.changed.1);
        let lapse = if could_start && is_full(stay) && is_late(reviewed + REVIEW) {
            "does not start its lobby, which is full"
        } else if could_start && is_late(reviewed.max(stay.since + PATIENCE) + REVIEW) {
            "does not start with those who are there, after 90 s"
        } else if stay.phase == Phase::Loading
            && is_late(stay.since)
            && stay.fellows.keys().all(|peer| facts.links.counts_on(host, *peer))
        {
            "does not answer LOAD_GAME, though it has a link to every member"
        } else {
            return Ok(());
        };
        Err(lapse.to_owned())
    }
}

fn is_full(stay: &Stay) -> bool {
    stay.fellows.len() + 1 >= stay.seats
}

/// The judge follows only honest hosts' chat.
fn reaches_all(host: HostId, stay: &Stay, chatter: &Chatter, facts: Facts<'_>) -> Lapse {
    let mut unreached = stay.fellows.iter().filter(|&(&peer, _)| {
        !facts.history.has_cheats()
            && !facts.links.counts_on(host, peer)
            && !chatter.has_reached(host, (peer, stay.session), facts.history)
    });
    unreached.find_map(|(_, fellow)| fellow.host).map_or(Ok(()), |other| {
        Err(format!(
            "says that it has loaded, though it has neither a link to {} nor a line from it",
            host_name(other)
        ))
    })
}
