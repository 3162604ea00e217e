//! A player with a healthy server, and someone to play with, gets its games.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::dgmt::client::Act;
use crate::dgmt::judge::facts::stays::Phase;
use crate::dgmt::judge::rules::PLAYS_ITS_GAMES;
use crate::dgmt::judge::{Check, Event, Facts};
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::summary::Ground;
use crate::dgmt::wire::{
    ClientMessage, HelloAnswer, JoinAnswer, LobbyCreationAnswer, LoginAnswer, ServerMessage,
};
use crate::sim::{Fault, FaultKind, Happening, HostId, Target, Verdicts};
use crate::time::Time;

/// A player outlasts shorter losses of the server, and shorter waits for someone to play with.
const LONG_OUTAGE: Duration = Duration::from_secs(30);
const LONG_WAIT: Duration = Duration::from_secs(30);
/// Two players that have both been looking for this long have found each other.
const TIME_TO_MEET: Duration = Duration::from_secs(60);
/// It may lose heart when this many lobbies have come to nothing.
const SPOILT_LOBBIES: u32 = 3;
/// The requests for a lobby that the act `bad-lobby` spoils. A server is free to grant them.
const BAD_REQUESTS: [u32; 2] = [1, 2];

/// One life of a player.
#[derive(Default)]
struct Career {
    games: u32,
    /// The games that it may have reported, just as it lost the server.
    unseen_reports: u32,
    lobbies: u32,
    /// By its own clock, when it started or last had a seat.
    seated: Time,
    /// By the true clock and its own, since when it has been logged in with no game under way.
    looking: Option<(Time, Time)>,
    /// When it last had company in a lobby, and someone that it has failed to meet since.
    accompanied: Time,
    missed: Option<HostId>,
    /// The last refusal since it had a seat.
    refused: Option<&'static str>,
    /// A dishonest host that it has met in a lobby.
    meddler: Option<HostId>,
    /// How many lobbies it has asked for since its user's `bad-lobby`, and whether it got a bad one.
    asked_since_blunder: u32,
    has_bad_lobby: bool,
    /// When it last hung up on the server, and whether that may have been for good.
    hung_up: Option<(Time, Result<String, String>)>,
}

#[derive(Default)]
pub(crate) struct Careers {
    pub(crate) grounds: Vec<Ground>,
    careers: BTreeMap<HostId, Career>,
}

impl Check for Careers {
    #[inline(always)]
    fn on(&mut self, event: Event<'_>, facts: &Facts, verdicts: &mut Verdicts) {
        if let Event::ClientSends(..) | Event::ClientReads(..) | Event::Other(_) = event {
            self.follow(event, facts, verdicts);
        }
    }

    fn sweep(&mut self, facts: &Facts, _: &mut Verdicts) {
        for host in facts.honest_players() {
            let Some(career) = self.careers.get(&host) else { continue };
            let (accompanied, missed) = match facts.stays.of(host) {
                Some(stay) if !stay.fellows.is_empty() => (facts.now, None),
                _ => {
                    let since = career.accompanied;
                    (since, career.missed.or_else(|| self.could_have_met(host, since, facts)))
                }
            };
            self.careers
                .entry(host)
                .and_modify(|it| (it.accompanied, it.missed) = (accompanied, missed));
        }
    }

    fn finish(&mut self, facts: &Facts, verdicts: &mut Verdicts) {
        let is_done = |host: &HostId| {
            facts.weather.is_up(*host) && facts.stuck.iter().all(|(stuck, _)| stuck != host)
        };
        let wanted = facts.settings.games.unwrap_or(1);
        // Whoever ended first may be the reason for the others.
        let mut done: Vec<HostId> = facts.honest_players().filter(is_done).collect();
        done.sort_by_key(|host| self.careers[host].hung_up.as_ref().map(|(at, _)| *at));
        for host in done {
            let career = &self.careers[&host];
            if career.games + career.unseen_reports >= wanted {
                verdicts.judge(&PLAYS_ITS_GAMES, &[host], None);
                continue;
            }
            let at_the_end = || (facts.now, self.ground_for_stopping(host, facts, verdicts));
            let (at, ground) = career.hung_up.clone().unwrap_or_else(at_the_end);
            let ground = ground.or_else(|why| culprit(host, facts, verdicts).ok_or(why));
            let (name, deed) =
                (host_name(host), format!("gives up after {} of its {wanted} games", career.games));
            match (ground, career.refused) {
                // The specification leaves a server many reasons to refuse, and the wire does not show its own.
                (Err(_), Some(refusal)) if facts.settings.server.is_some() => {
                    let why = format!("it stopped after the server's refusal: {refusal}");
                    verdicts.unknown(&PLAYS_ITS_GAMES, host, why)
                }
                (Err(why), _) => {
                    let flaw = format!("{name} {deed}, though {why}");
                    verdicts.judge(&PLAYS_ITS_GAMES, &[host], Some(flaw));
                }
                (Ok(ground), _) => self.grounds.push(Ground { at, host: name, deed, ground }),
            }
        }
    }
}

/// The other players who look for the same lobby.
fn table(host: HostId, facts: &Facts) -> impl Iterator<Item = HostId> + Clone {
    let shares =
        move |other: &HostId| facts.settings.table_of(*other) == facts.settings.table_of(host);
    facts.settings.bot_hosts().filter(move |other| *other != host).filter(shares)
}

fn culprit(host: HostId, facts: &Facts, verdicts: &Verdicts) -> Option<String> {
    let culprit = table(host, facts).find(|other| verdicts.is_at_fault(*other))?;
    Some(format!("{}, at its table, has broken a rule", host_name(culprit)))
}

fn refusal(message: &ServerMessage) -> Option<&'static str> {
    match message {
        ServerMessage::Hello { answer: HelloAnswer::Success, .. }
        | ServerMessage::LoginReply {
            answer: LoginAnswer::Success(_) | LoginAnswer::ReplacedOtherLogin,
        } => None,
        ServerMessage::Hello { answer, .. } => Some(answer.meaning()),
        ServerMessage::LoginReply { answer } => Some(answer.meaning()),
        ServerMessage::UserCreation { answer } if answer.code() > 1 => Some(answer.meaning()),
        ServerMessage::LobbyCreation { answer, .. } => Some(answer.meaning()),
        ServerMessage::JoinedLobby { answer, .. } => Some(answer.meaning()),
        _ => None,
    }
}

impl Careers {
    fn follow(&mut self, event: Event<'_>, facts: &Facts, verdicts: &Verdicts) {
        let host = match event {
            Event::ClientSends(packet, _) => packet.from,
            Event::ClientReads(packet, _) => packet.to,
            Event::Other(
                Happening::Boot(host)
                | Happening::Halt(host)
                | Happening::Dial { from: host, to: SERVER, .. }
                | Happening::Close { host, peer: SERVER, .. },
            ) => host,
            _ => return,
        };
        let (career, local) = (self.careers.entry(host).or_default(), verdicts.local(host));
        let stay = facts.stays.of(host);
        let game =
            facts.game_of(host).filter(|_| stay.is_some_and(|it| it.phase == Phase::Playing));
        if let Some(stay) = stay {
            (career.seated, career.refused) = (local, None);
            career.meddler = career.meddler.or(stay.others().find(|it| !facts.is_honest(*it)));
        }
        if let Event::ClientSends(_, ClientMessage::CreateLobby { .. }) = event {
            let is_blunder = |it: &Fault| {
                it.kind == FaultKind::Act(Act::BadLobby.into())
                    && it.target == Target::Host(host_name(host))
            };
            let has_blundered = facts.weather.touching(&[host]).any(|it| is_blunder(&it.fault));
            career.asked_since_blunder += u32::from(has_blundered);
        }
        match event {
            Event::Other(Happening::Boot(_) | Happening::Halt(_)) => {
                *career = Career { seated: local, ..Career::default() }
            }
            Event::Other(Happening::Dial { .. }) => career.hung_up = None,
            Event::Other(Happening::Close { connection, .. }) => {
                // What is written to a connection that has been reset never reaches the wire.
                let is_ending = game.is_some_and(|game| !game.honest_reports.is_empty());
                career.unseen_reports += u32::from(is_ending && facts.links.is_broken(connection));
                if career.games < facts.settings.games.unwrap_or(1) {
                    let ground = self.ground_for_stopping(host, facts, verdicts);
                    let career = self.careers.entry(host).or_default();
                    career.hung_up = Some((facts.now, ground));
                    career
                        .looking
                        .take_if(|_| facts.stays.uplink(host).is_none_or(|it| it == connection));
                }
            }
            Event::ClientSends(_, ClientMessage::GameEnd { .. }) => career.games += 1,
            Event::ClientSends(_, ClientMessage::LeaveLobby) => {
                career.games += u32::from(game.is_some_and(|game| game.has_forfeited(host)))
            }
            Event::ClientSends(
                _,
                ClientMessage::GetLobbyList | ClientMessage::CreateLobby { .. },
            ) => {
                career.looking.get_or_insert((facts.now, local));
            }
            Event::ClientReads(_, ServerMessage::LoadGame { .. }) => career.looking = None,
            Event::ClientReads(
                _,
                ServerMessage::JoinedLobby { answer: JoinAnswer::Success(_), .. },
            ) => career.lobbies += 1,
            Event::ClientReads(
                _,
                ServerMessage::LobbyCreation { answer: LobbyCreationAnswer::Success, .. },
            ) => {
                career.lobbies += u32::from(facts.settings.revision.seats_the_creator());
                career.has_bad_lobby |= BAD_REQUESTS.contains(&career.asked_since_blunder);
            }
            Event::ClientReads(_, message) => career.refused = refusal(message).or(career.refused),
            _ => {}
        }
    }

    /// Another player that has been looking for a game, as `host` has, for a long and quiet time since `since`.
    fn could_have_met(&self, host: HostId, since: Time, facts: &Facts) -> Option<HostId> {
        let ready_for = |host: HostId| {
            let (looking, _) = self.careers.get(&host)?.looking?;
            let since = looking.max(since).max(facts.hindrances.lobby[host.0].clear_since);
            Some(facts.now - since).filter(|ready| *ready >= TIME_TO_MEET)
        };
        let own = ready_for(host)?;
        table(host, facts).find(|&other| {
            ready_for(other).is_some_and(|it| {
                it.min(own) >= facts.weather.allowance(TIME_TO_MEET, &[host, other])
            })
        })
    }

    fn ground_for_stopping(
        &self,
        host: HostId,
        facts: &Facts,
        verdicts: &Verdicts,
    ) -> Result<String, String> {
        let (career, table) = (&self.careers[&host], table(host, facts));
        let all: Vec<HostId> = table.clone().chain([host]).collect();
        if facts.squatted.contains(&host_name(host)) && career.looking.is_none() {
            return Ok("a dishonest host has registered its name".to_owned());
        }
        if let (outage, Some(obstacle)) = facts.hindrances.uplink[host.0].since(career.seated)
            && outage > LONG_OUTAGE
        {
            return Ok(format!("{}, for {} s", obstacle.in_words(facts), outage.as_secs()));
        }
        // A hostile host of another table can take the name of this one's lobby, and lock it.
        let squatter = facts.hostile.first().copied().filter(|_| career.refused.is_some());
        let cheat = career.meddler.or(squatter).or(table.clone().find(|it| !facts.is_honest(*it)));
        let spoilt = career.lobbies.saturating_sub(career.games);
        if spoilt >= SPOILT_LOBBIES
            && (cheat.is_some() || facts.weather.touching(&all).next().is_some())
        {
            return Ok(format!("{spoilt} of its lobbies came to nothing"));
        }
        let Some((_, since)) = career.looking else {
            return Err(match career.refused {
                Some(refusal) => format!("it could have tried again after the refusal: {refusal}"),
                None => "nothing kept it from the server for long".to_owned(),
            });
        };
        let waited = verdicts.local(host) - since;
        if waited < LONG_WAIT {
            return Err(format!("it had looked for one for only {:.1} s", waited.as_secs_f64()));
        }
        if let Some(cheat) = cheat {
            return Ok(format!("{}, who is dishonest, is at its table", host_name(cheat)));
        }
        if let Some(it) =
            all.iter().find(|it| self.careers.get(it).is_some_and(|it| it.has_bad_lobby))
        {
            return Ok(format!(
                "the user of {} has made a lobby that nobody can join",
                host_name(*it)
            ));
        }
        match career.missed.or_else(|| self.could_have_met(host, Time::ZERO, facts)) {
            Some(other) => Err(format!(
                "it and {} had both been looking for a game for a minute",
                host_name(other)
            )),
            None => Ok("nobody at its table was free to play and within reach".to_owned()),
        }
    }
}
