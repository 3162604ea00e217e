//! Whether a session id could have been guessed. Random ones fail about once in a billion.

use std::collections::BTreeMap;

use crate::dgmt::wire::{LobbyId, SessionId};
use crate::time::Time;

const NEAR: u64 = 1 << 26;
const FEWEST_BITS_APART: u32 = 8;
/// Ticks a millisecond of the clocks that are too fine to show as `NEAR`, down to nanoseconds.
const CLOCK_RATES: [u64; 3] = [1_000, 10_000, 1_000_000];
const CLOCK_SLACK_MS: u64 = 1_000;

#[derive(Default)]
pub(super) struct Sessions {
    /// They are kept through the server's crashes.
    all: BTreeMap<SessionId, LobbyId>,
    /// The last three, latest first, with their lobbies and the server's own clock.
    recent: Vec<(u64, LobbyId, Time)>,
}

impl Sessions {
    pub(super) fn lobby_of(&self, session: SessionId) -> Option<LobbyId> {
        self.all.get(&session).copied()
    }

    /// Takes a new session id, and says how it could have been guessed.
    pub(super) fn add(
        &mut self,
        session: SessionId,
        lobby: LobbyId,
        local: Time,
    ) -> Option<String> {
        let flaw = match self.all.insert(session, lobby) {
            Some(earlier) => Some(format!("was given before, to lobby {earlier}")),
            None => self.pattern(session.0, lobby, local),
        };
        self.recent.insert(0, (session.0, lobby, local));
        self.recent.truncate(3);
        flaw.map(|flaw| format!("the session id {session} of lobby {lobby} {flaw}"))
    }

    fn pattern(&self, id: u64, lobby: LobbyId, local: Time) -> Option<String> {
        if [id >> 32, id & u64::from(u32::MAX)].iter().any(|it| [0, lobby.0.into()].contains(it)) {
            return Some("has a half that is 0, or the lobby's id".to_owned());
        }
        let &(last, last_lobby, then) = self.recent.first()?;
        let ids = || [id].into_iter().chain(self.recent.iter().map(|it| it.0));
        let steps: Vec<u64> = ids().zip(ids().skip(1)).map(|(a, b)| a.wrapping_sub(b)).collect();
        let passed = local.as_millis().saturating_sub(then.as_millis());
        let is_clock = |rate: &u64| steps[0].abs_diff(passed * rate) < CLOCK_SLACK_MS * rate;
        let how = match steps[..] {
            _ if id.abs_diff(last).min(id.swap_bytes().abs_diff(last.swap_bytes())) < NEAR => {
                "as a counter or a clock does"
            }
            _ if (id ^ last).count_ones() < FEWEST_BITS_APART => "but for a few bits",
            _ if CLOCK_RATES.iter().any(is_clock) => "by the time that has passed",
            _ if id.wrapping_mul(last_lobby.0.into()) == last.wrapping_mul(lobby.0.into())
                && (lobby.0 | last_lobby.0).trailing_zeros() < 16 =>
            {
                "as a multiple of the lobby's id"
            }
            [a, b, ..] if a == b => "by the same step as before",
            [a, b, c] if a.wrapping_mul(c) == b.wrapping_mul(b) => "by a linear rule",
            _ => return None,
        };
        Some(format!("follows from {} {how}", SessionId(last)))
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::seed::Seed;

    const BASE: u64 = 0x9e37_79b9_7f4a_7c15;

    /// Whether the ids of `count` lobbies, opened at uneven times, are found out.
    fn is_guessed(count: u64, mut draw: impl FnMut(u64, u64) -> u64) -> bool {
        let mut sessions = Sessions::default();
        (1..=count).any(|nth| {
            let (lobby, millis) = (LobbyId(nth as u32), nth * nth * 7000);
            sessions.add(SessionId(draw(nth, millis)), lobby, Time::from_millis(millis)).is_some()
        })
    }

    #[test]
    fn weak_ids_are_found_within_four_lobbies() {
        let weak: [fn(u64, u64) -> u64; 9] = [
            |_, _| BASE,
            |nth, _| BASE >> (32 + nth),
            |nth, _| BASE + nth,
            |nth, _| BASE.wrapping_mul(nth),
            |nth, _| BASE.wrapping_mul(nth).wrapping_add(BASE >> 3),
            |nth, _| BASE ^ (nth << 30),
            |nth, _| (nth << 32) | (BASE >> (32 + nth)),
            |_, millis| BASE + millis * 1_000_000,
            |nth, _| (0..nth).fold(BASE, |it, _| it.wrapping_mul(BASE).wrapping_add(11)),
        ];
        for (place, draw) in weak.into_iter().enumerate() {
            assert!(is_guessed(4, draw), "{place}");
        }
    }

    #[test]
    fn random_ids_pass() {
        let mut random = Seed(1).stream("sessions");
        assert!(!is_guessed(20_000, |_, _| random.random()));
    }
}
