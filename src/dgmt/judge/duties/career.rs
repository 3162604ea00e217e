//! A bot with a healthy server, and someone to play with, gets its games.

use std::time::Duration;

use super::{Duties, Facts, fail};
use crate::dgmt::client::Act;
use crate::dgmt::judge::conditions::LATENESS;
use crate::dgmt::judge::rule::{Basis, Verdict};
use crate::dgmt::judge::seen::Seen;
use crate::dgmt::judge::stays::Phase;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::wire::{
    ClientMessage, JoinAnswer, LobbyCreationAnswer, LoginAnswer, ServerMessage,
};
use crate::sim::{Happening, HostId};
use crate::time::Time;

/// The tries of a bot to reach the server take longer than this.
const LONG_OUTAGE: Duration = Duration::from_secs(120);
const LONG_WAIT: Duration = Duration::from_secs(90);
/// Two bots that have both been looking for this long have found each other.
const TIME_TO_MEET: Duration = Duration::from_secs(60);
const PIECE_PATIENCE: Duration = Duration::from_secs(10);
const SPARE_LOBBIES: u32 = 5;

/// One life of a bot.
#[derive(Default)]
pub(super) struct Career {
    games: u32,
    /// The lobbies that it has entered since its last game, and not left for a better one.
    lobbies: u32,
    pub(super) left_ranks_unknown: bool,
    /// By its own clock: when it started or last logged in, and when it started or last played.
    logged_in: Time,
    played: Time,
    has_logged_in: bool,
    /// The games that it may have reported, just as it lost the server.
    unseen_reports: u32,
    /// Its latest request for pieces in this game: the offset, and when by its own clock.
    asked: Option<(u32, Time)>,
    /// Since when it has been logged in with no game under way.
    looking_since: Option<Time>,
    /// When it last hung up on the server, and whether that may have been for good.
    hung_up: Option<(Time, Result<String, String>)>,
}

impl Career {
    pub(super) fn has_played_enough(&self, facts: Facts<'_>) -> bool {
        self.games >= facts.history.settings.games.unwrap_or(1)
    }

    fn finish_a_game(&mut self, local: Time) {
        (self.games, self.lobbies, self.played) = (self.games + 1, 0, local);
    }
}

impl Duties {
    pub(in crate::dgmt::judge) fn follow(&mut self, seen: Seen<'_>, facts: Facts<'_>) -> Verdict {
        let (now, history) = (facts.now, facts.history);
        match seen {
            Seen::Other(Happening::Boot(host)) => {
                let local = history.conditions.local(host, now);
                self.careers[host.0] =
                    Career { logged_in: local, played: local, ..Career::default() };
            }
            Seen::Other(Happening::Halt(host)) => self.careers[host.0].looking_since = None,
            Seen::Other(Happening::Close { host, peer: SERVER, connection })
                if history.is_ours(host) =>
            {
                // What is written to a connection that has been reset never reaches the wire.
                let is_ending = history
                    .stays
                    .of(host)
                    .is_some_and(|stay| stay.phase == Phase::Playing)
                    && history.game_of(host).is_some_and(|game| !game.honest_reports.is_empty());
                self.careers[host.0].unseen_reports +=
                    u32::from(is_ending && facts.links.is_broken(connection));
                self.careers[host.0].hung_up = Some((now, self.ground_for_stopping(host, facts)));
                self.careers[host.0].looking_since = None;
            }
            Seen::ClientSends(packet, message) if history.is_ours(packet.from) => {
                return self.sends(packet.from, message, facts);
            }
            Seen::ClientReads(packet, message) => {
                let career = &mut self.careers[packet.to.0];
                match message {
                    ServerMessage::LoginReply {
                        answer: LoginAnswer::Success(_) | LoginAnswer::ReplacedOtherLogin,
                    } => {
                        (career.logged_in, career.has_logged_in) =
                            (history.conditions.local(packet.to, now), true);
                    }
                    ServerMessage::JoinedLobby { answer: JoinAnswer::Success(_), .. } => {
                        career.lobbies += 1
                    }
                    ServerMessage::LobbyCreation {
                        answer: LobbyCreationAnswer::Success, ..
                    } => {
                        career.lobbies += u32::from(history.settings.revision.seats_the_creator());
                    }
                    ServerMessage::LoadGame { .. } => {
                        (career.looking_since, career.asked) = (None, None)
                    }
                    _ => {}
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn sends(&mut self, host: HostId, message: &ClientMessage, facts: Facts<'_>) -> Verdict {
        let (career, stay) = (&mut self.careers[host.0], facts.history.stays.of(host));
        let local = facts.history.conditions.local(host, facts.now);
        match message {
            ClientMessage::GetLobbyList if career.has_played_enough(facts) => {
                return fail(
                    Basis::Ours,
                    host,
                    "looks for a game, though it has played all of its own",
                );
            }
            ClientMessage::GetLobbyList => _ = career.looking_since.get_or_insert(facts.now),
            ClientMessage::GiveNewPieces { offset, .. } => {
                let before = career.asked.replace((*offset, local));
                if before.is_some_and(|(same, at)| {
                    same == *offset && local - at + LATENESS < PIECE_PATIENCE
                }) {
                    return fail(
                        Basis::Ours,
                        host,
                        format_args!("asks twice within 10 s for the pieces from {offset}"),
                    );
                }
            }
            ClientMessage::GameEnd { results } => {
                career.left_ranks_unknown = results.iter().any(|result| result.rank == 0);
                career.finish_a_game(local);
            }
            ClientMessage::LeaveLobby => {
                let game = facts
                    .history
                    .game_of(host)
                    .filter(|_| stay.is_some_and(|stay| stay.phase == Phase::Playing));
                let is_merging = stay.is_some_and(|stay| {
                    stay.phase == Phase::Gathering && stay.fellows.is_empty() && stay.is_creator
                }) && !facts.history.conditions.acts(host, Act::Leave, facts.now);
                if game.is_some_and(|game| {
                    game.seat_on(host)
                        .is_some_and(|seat| game.players[seat].tape.forfeit().is_some())
                }) {
                    career.finish_a_game(local);
                }
                career.lobbies = career.lobbies.saturating_sub(is_merging.into());
            }
            _ => {}
        }
        Ok(())
    }

    fn ground_for_stopping(&self, host: HostId, facts: Facts<'_>) -> Result<String, String> {
        let (career, history) = (&self.careers[host.0], facts.history);
        let waited =
            history.conditions.local(host, facts.now) - career.played.max(career.logged_in);
        if history.squatted.contains(&host_name(host)) && career.looking_since.is_none() {
            return Ok("a dishonest host has registered its name".to_owned());
        }
        if career.lobbies > SPARE_LOBBIES
            && (history.conditions.has_had_faults() || history.has_cheats())
        {
            return Ok(format!("{} lobbies in a row came to nothing", career.lobbies));
        }
        if waited < LONG_WAIT {
            return Err(format!("it had waited for only {:.1} s", waited.as_secs_f64()));
        }
        if !career.has_logged_in && !history.conditions.has_had_faults() && !history.has_cheats() {
            return Err("nothing kept it from logging in".to_owned());
        }
        let mut table = history
            .settings
            .bot_hosts()
            .filter(|other| history.settings.table_of(*other) == history.settings.table_of(host));
        if let Some(cheat) = table.clone().find(|other| !history.is_honest(*other)) {
            return Ok(format!("{}, who is dishonest, is at its table", host_name(cheat)));
        }
        if let Some(hostile) = history.hostile.first() {
            return Ok(format!(
                "{}, who is dishonest, can get in the way at any table",
                host_name(*hostile)
            ));
        }
        let is_ready = |host: HostId| {
            let since = self.careers[host.0]
                .looking_since
                .map(|since| since.max(self.hindrances.lobby[host.0].clear_since));
            since.is_some_and(|since| {
                facts.now - since >= history.conditions.allowance(TIME_TO_MEET)
            })
        };
        match table.find(|other| *other != host && is_ready(*other) && is_ready(host)) {
            Some(other) => Err(format!(
                "it and {} had both been looking for a game for a minute",
                host_name(other)
            )),
            None => Ok("nobody at its table was free to play and within reach".to_owned()),
        }
    }

    /// The run is over, and `host` waits for nothing.
    pub(in crate::dgmt::judge) fn is_done(&mut self, host: HostId, facts: Facts<'_>) -> Verdict {
        let career = &mut self.careers[host.0];
        if career.games + career.unseen_reports >= facts.history.settings.games.unwrap_or(1) {
            return Ok(());
        }
        let (at, ground) = career
            .hung_up
            .take()
            .unwrap_or((facts.now, Err("it never reached the server".to_owned())));
        let ground = match self.hindrances.uplink[host.0].since(career.logged_in) {
            (outage, Some(obstacle)) if outage > LONG_OUTAGE && ground.is_err() => {
                Ok(format!("{}, for {} s", obstacle.in_words(facts.history), outage.as_secs()))
            }
            _ => ground,
        };
        let deed = format!(
            "gives up after {} of its {} games",
            career.games,
            facts.history.settings.games.unwrap_or(1)
        );
        self.account_for(at, host, deed, ground)
    }
}
