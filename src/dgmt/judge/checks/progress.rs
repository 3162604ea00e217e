//! Loads and games go on once their lobby is left in peace, and nothing is given up without a ground.
//!
//! A fault or a cheat excuses only the lobby that it touches.

use std::time::Duration;

use crate::dgmt::client::Act;
use crate::dgmt::judge::facts::holdup;
use crate::dgmt::judge::facts::replay::LAG;
use crate::dgmt::judge::facts::stays::{Phase, Stay};
use crate::dgmt::judge::rules::{
    ANSWERS_LOAD, FAIR_COMPLAINT, FAIR_KICK, GAME_ADVANCES, GAME_KEEPS_PACE, KEEPS_RANKS,
    LOAD_ADVANCES, SAVES_THE_MAJORITY, STAYS_ON,
};
use crate::dgmt::judge::{Check, Event, Facts, explain};
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::names::quirk::Quirk;
use crate::dgmt::summary::Ground;
use crate::dgmt::wire::{ClientMessage, LoadAnswer, PeerId};
use crate::sim::{Happening, HostId, Rule, Verdicts};
use crate::time::Time;

/// Faults of no more than this cost no rank in a game, and no seat in a load.
const BEARABLE_IN_A_GAME: Duration = Duration::from_secs(30);
const BEARABLE_IN_A_LOAD: Duration = Duration::from_secs(5);
/// What each step may take with nothing in its way, on a fast network.
const TIME_TO_LOAD: Duration = Duration::from_secs(20);
const LONGEST_LOAD: Duration = Duration::from_secs(100);
const LONGEST_STANDSTILL: Duration = Duration::from_secs(45);
/// A member that has waited this long for the others to load may look for a better lobby.
const LONG_LOAD: Duration = Duration::from_secs(20);
/// Three times the specification's, with some time to begin and end.
const SLOWEST_ROUND: Duration = Duration::from_millis(300);
const TIME_TO_SPARE: Duration = Duration::from_secs(10);
/// A network is fast if a round can visit every seat in this time.
const FAST_TOUR: Duration = Duration::from_secs(1);

/// Why something may be given up, or why not.
type Excuse = Result<String, String>;

#[derive(Default)]
pub(crate) struct Progress {
    pub(crate) grounds: Vec<Ground>,
    /// Who has kicked whom, and when, without its user's word.
    kicks: Vec<(HostId, PeerId, Time)>,
}

impl Check for Progress {
    #[inline(always)]
    fn on(&mut self, event: Event<'_>, facts: &Facts, verdicts: &mut Verdicts) {
        let (host, connection, message) = match event {
            Event::ClientSends(packet, message) => (packet.from, packet.connection, Some(message)),
            Event::Other(Happening::Close { connection, host, peer: SERVER, .. }) => {
                (host, connection, None)
            }
            _ => return,
        };
        if let Some(stay) = facts.stays.of(host)
            && facts.is_honest(host)
            && facts.stays.uplink(host) == Some(connection)
            && (message.is_some() || !facts.links.is_broken(connection))
        {
            self.acts(Member { host, stay, facts }, message, verdicts);
        }
    }

    fn sweep(&mut self, facts: &Facts, verdicts: &mut Verdicts) {
        for host in facts.honest_players() {
            if let Some(stay) = facts.stays.of(host) {
                Member { host, stay, facts }.goes_on(verdicts);
            }
        }
    }
}

impl Progress {
    /// A member sends the server a message, or hangs up on it.
    fn acts(
        &mut self,
        member: Member<'_>,
        message: Option<&ClientMessage>,
        verdicts: &mut Verdicts,
    ) {
        let Member { host, stay, facts } = member;
        let is_told_to = |act| facts.weather.acts(host, act, verdicts);
        let (rule, deed, excuse): (&'static Rule, String, Excuse) = match message {
            Some(ClientMessage::GameEnd { results }) if results.iter().any(|it| it.rank == 0) => {
                let excuse = member.stall(verdicts);
                if excuse.is_ok() {
                    self.has_tried_kicking(member, verdicts);
                }
                (&KEEPS_RANKS, "reports a rank as unknown".to_owned(), excuse)
            }
            Some(ClientMessage::GameEnd { .. }) => {
                for rule in [&KEEPS_RANKS, &STAYS_ON, &GAME_ADVANCES] {
                    verdicts.judge(rule, &[host], None);
                }
                return;
            }
            Some(ClientMessage::LoadedGame { answer }) => {
                verdicts.judge(&ANSWERS_LOAD, &[host], None);
                let LoadAnswer::Unreachable(peers) = answer else { return };
                let named = peers.iter().filter_map(|peer| stay.fellows.get(peer)?.host);
                let Some(other) = named.min_by_key(|it| !facts.is_honest(*it)) else { return };
                let deed = format!("tells the server that it cannot reach {}", host_name(other));
                (&FAIR_COMPLAINT, deed, member.slow_load(&[other], verdicts))
            }
            Some(&ClientMessage::KickUserFromLobby { peer_id }) if !is_told_to(Act::Kick) => {
                let Some(other) = stay.fellows.get(&peer_id).and_then(|it| it.host) else { return };
                self.kicks_no_majority(member, peer_id, verdicts);
                let excuse = match stay.phase {
                    Phase::Playing => member.stall(verdicts),
                    _ if !facts.is_honest(other) => {
                        Ok(format!("{} is dishonest", host_name(other)))
                    }
                    Phase::Loading | Phase::Loaded => member.slow_load(&[other], verdicts),
                    phase => Err(format!("nobody can hold it up {phase}")),
                };
                (&FAIR_KICK, format!("kicks {}", host_name(other)), excuse)
            }
            Some(ClientMessage::LeaveLobby) | None if !is_told_to(Act::Leave) => {
                let excuse = match stay.phase {
                    Phase::Gathering | Phase::Reported => return,
                    // A forfeit is its program's decision, and so is a second game in one lobby.
                    _ if facts.game_of(host).is_some_and(|it| it.has_forfeited(host)) => return,
                    Phase::Loading | Phase::Loaded if stay.game.is_some() => return,
                    _ if stay.fellows.is_empty() => return,
                    Phase::Playing => member.stall(verdicts),
                    _ if verdicts.local(host) - stay.load_began.local > LONG_LOAD => return,
                    _ => member.slow_load(&Vec::from_iter(stay.others()), verdicts),
                };
                (&STAYS_ON, format!("leaves its lobby {}", stay.phase), excuse)
            }
            _ => return,
        };
        let name = host_name(host);
        let flaw = excuse.as_ref().err().map(|why| format!("{name} {deed}, though {why}"));
        verdicts.judge(rule, &[host], flaw);
        self.grounds.extend(excuse.ok().map(|ground| Ground {
            at: facts.now,
            host: name,
            deed,
            ground,
        }));
    }

    /// A creator that cannot hear most of its game may be the one who is cut off.
    fn kicks_no_majority(&mut self, member: Member<'_>, peer: PeerId, verdicts: &mut Verdicts) {
        let Member { host, stay, facts } = member;
        self.kicks.retain(|&kick| kick.2 >= stay.changed.at || kick.0 != host);
        self.kicks.retain(|kick| (kick.0, kick.1) != (host, peer));
        self.kicks.push((host, peer, facts.now));
        let kicked = self.kicks.iter().filter(|kick| kick.0 == host).count();
        verdicts.require(&SAVES_THE_MAJORITY, &[host], 2 * kicked <= stay.fellows.len(), || {
            format!("{} kicks {kicked} of the {} others", host_name(host), stay.fellows.len())
        });
    }

    /// A player that nothing has ever kept from the creator or the server cannot be what holds it up.
    fn has_tried_kicking(&self, Member { host, stay, facts }: Member<'_>, verdicts: &mut Verdicts) {
        let weather = &facts.weather;
        let is_sound = |it: HostId| {
            weather.slowed([it, SERVER]).is_none()
                && (it == host || weather.slowed([host, it]).is_none())
        };
        let is_fair = facts.game_of(host).is_some_and(|game| {
            game.players.iter().all(|it| facts.is_honest(it.host) && !verdicts.is_at_fault(it.host))
        });
        let has_kicked = self.kicks.iter().any(|kick| kick.0 == host && kick.2 >= stay.changed.at);
        if stay.is_creator && is_sound(host) && is_fair && !weather.has_had(Quirk::OF_PIECES) {
            let in_touch =
                facts.links.neighbours(host).filter(|(other, _)| is_sound(*other)).count();
            let cut_off = stay.fellows.len().saturating_sub(in_touch);
            let could_not = cut_off == 0 || 2 * cut_off > stay.fellows.len();
            verdicts.require(&SAVES_THE_MAJORITY, &[host], could_not || has_kicked, || {
                let name = host_name(host);
                format!(
                    "{name} gives its game up, and has not kicked the minority that holds it up"
                )
            });
        }
    }
}

#[derive(Clone, Copy)]
struct Member<'a> {
    host: HostId,
    stay: &'a Stay,
    facts: &'a Facts,
}

impl Member<'_> {
    fn lobby(self) -> Vec<HostId> {
        self.stay.others().chain([self.host]).collect()
    }

    /// Whether its lobby has been left in peace for longer than `usual` since `since`, and for how long.
    fn has_idled(self, since: Time, usual: Duration) -> Option<Duration> {
        let Facts { now, hindrances, weather, .. } = self.facts;
        let idle = *now - since.max(hindrances.lobby[self.host.0].clear_since);
        (idle > usual && idle > weather.allowance(usual, &self.lobby())).then_some(idle)
    }

    /// What follows from another's breach is not this member's doing.
    fn culprit(self, verdicts: &Verdicts) -> Option<String> {
        let players = self.facts.game_of(self.host).into_iter().flat_map(|game| &game.players);
        let mut others = self.stay.others().chain(players.map(|player| player.host));
        let culprit = others.find(|other| *other != self.host && verdicts.is_at_fault(*other))?;
        Some(format!("{} has broken a rule", host_name(culprit)))
    }

    /// The faults in its way since a time of its own clock, if they were more than `bearable`.
    fn faults(self, since: Time, bearable: Duration) -> Excuse {
        match self.facts.hindrances.lobby[self.host.0].since(since) {
            (hindered, Some(obstacle)) if hindered > bearable => {
                Ok(format!("{}, for {} s", obstacle.in_words(self.facts), hindered.as_secs()))
            }
            (hindered, _) => {
                Err(format!("faults stood in its way for only {:.1} s", hindered.as_secs_f64()))
            }
        }
    }

    fn slow_load(self, others: &[HostId], verdicts: &Verdicts) -> Excuse {
        if let Some(cheat) = others.iter().find(|other| !self.facts.is_honest(**other)) {
            return Ok(format!("{} is dishonest", host_name(*cheat)));
        }
        let began = self.stay.load_began;
        self.culprit(verdicts).map(Ok).unwrap_or_else(|| {
            match self.has_idled(began.at, TIME_TO_LOAD) {
                Some(idle) => Err(format!("nothing has been in its way for {} s", idle.as_secs())),
                None => self.faults(began.local, BEARABLE_IN_A_LOAD),
            }
        })
    }

    /// Faults count only since its game last made real headway. In a stall, a player signs no more than
    /// a lag's worth of rounds, and an acknowledgement for each round of the others.
    fn stall(self, verdicts: &Verdicts) -> Excuse {
        let Self { host, stay, facts } = self;
        let game = stay.game.map(|index| (&facts.games.all[index], &facts.rounds.games[index]));
        let (game, rounds) = game.ok_or("it is in no game")?;
        let sent = game.seat_on(host).map_or(&[][..], |seat| &rounds.first_sent[seat]);
        let headway = sent.iter().nth_back(LAG as usize * (game.players.len() + 1));
        let since =
            facts.hindrances.lobby[host.0].local_at(headway.map_or(stay.since.at, |at| *at));
        self.faults(since, BEARABLE_IN_A_GAME).or_else(|why| {
            let other = holdup::by_a_cheat(host, facts).or_else(|| self.culprit(verdicts));
            other.ok_or_else(|| format!("{why}: {}", explain::standstill(host, facts).1))
        })
    }

    /// Looks for a load or a game that should have moved on by now.
    fn goes_on(self, verdicts: &mut Verdicts) {
        let Self { host, stay, facts } = self;
        match stay.phase {
            Phase::Gathering | Phase::Reported => {}
            Phase::Loading => {
                if let Some(idle) = self.has_idled(stay.since.at, TIME_TO_LOAD)
                    && stay.others().all(|other| facts.is_honest(other))
                    && self.culprit(verdicts).is_none()
                {
                    let (name, idle) = (host_name(host), idle.as_secs());
                    let flaw = format!(
                        "{name} has not answered LOAD_GAME for {idle} s, with nothing in the way"
                    );
                    verdicts.judge(&ANSWERS_LOAD, &[host], Some(flaw));
                }
            }
            Phase::Loaded => {
                let flaw = self.has_idled(stay.load_began.at, LONGEST_LOAD).map(|idle| {
                    let (lobby, idle, name) = (stay.lobby, idle.as_secs(), host_name(host));
                    format!("lobby {lobby} has been loading for {idle} s with no fault on it, and {name} still waits for BEGIN_GAME")
                });
                verdicts.judge(&LOAD_ADVANCES, &[SERVER, host], flaw);
            }
            Phase::Playing => self.plays_on(verdicts),
        }
    }

    fn plays_on(self, verdicts: &mut Verdicts) {
        let (Self { host, stay, facts }, Some(index)) = (self, self.stay.game) else { return };
        let (game, rounds) = (&facts.games.all[index], &facts.rounds.games[index]);
        // Once one player has its result, no further round brings the others closer to theirs.
        let moved = game.decided.unwrap_or(rounds.moved).max(stay.changed.at);
        let played = facts.now - stay.since.at;
        let is_slow = || {
            let hindered = facts.hindrances.lobby[host.0].since(stay.since.local).0;
            played > SLOWEST_ROUND * game.rounds_sent + TIME_TO_SPARE + hindered
                && facts.weather.flight * game.players.len() as u32 <= FAST_TOUR
                && game.decided.is_none()
                && game.players.iter().all(|it| facts.is_honest(it.host) && it.left.is_none())
                && facts.weather.touching(&self.lobby()).next().is_none()
        };
        let (rule, what) = match self.has_idled(moved, LONGEST_STANDSTILL) {
            Some(idle) => (&GAME_ADVANCES, format!("has stood still for {} s", idle.as_secs())),
            None if is_slow() => (
                &GAME_KEEPS_PACE,
                format!("has come to only round {} in {} s", game.rounds_sent, played.as_secs()),
            ),
            None if facts.weather.has_had_faults() => return,
            None => {
                verdicts.judge(&GAME_KEEPS_PACE, &[host], None);
                return;
            }
        };
        let is_explained = verdicts.is_at_fault(host) || self.culprit(verdicts).is_some();
        if !is_explained && holdup::by_a_cheat(host, facts).is_none() {
            let (culprit, why) = explain::standstill(host, facts);
            let flaw =
                format!("the game in lobby {} {what}, with nothing in the way: {why}", stay.lobby);
            verdicts.judge(rule, &[culprit, host], Some(flaw));
        }
    }
}
