//! A member's duties: to load, to play on, to finish with every rank, and to stay until it may go.

use std::time::Duration;

use super::{Duties, Facts, fail, holdup};
use crate::dgmt::Topology;
use crate::dgmt::client::Act;
use crate::dgmt::judge::conditions::{LATENESS, Need};
use crate::dgmt::judge::rule::{Basis, Verdict};
use crate::dgmt::judge::stays::{Phase, Stay};
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::names::quirk::Quirk;
use crate::dgmt::wire::{ClientMessage, LoadAnswer, PeerId};
use crate::sim::HostId;
use crate::time::Time;

/// Delays of no more than this cost no rank in a game, and no seat in a load.
const BEARABLE_IN_A_GAME: Duration = Duration::from_secs(45);
const BEARABLE_IN_A_LOAD: Duration = Duration::from_secs(15);
/// Time enough to give the topology up, dial, and have the slowest helper relay.
const LONGEST_STANDSTILL: Duration = Duration::from_secs(35);

const STALL_PATIENCE: Duration = Duration::from_secs(90);
const KICK_PATIENCE: Duration = Duration::from_secs(70);
const LOAD_PATIENCE: Duration = Duration::from_secs(25);
const MEMBER_PATIENCE: Duration = Duration::from_secs(120);
const LINGER: Duration = Duration::from_secs(60);

impl Duties {
    /// An honest member sends the server a message.
    pub(in crate::dgmt::judge) fn member_sends(
        &mut self,
        host: HostId,
        message: &ClientMessage,
        facts: Facts<'_>,
    ) -> Verdict {
        let Some(stay) = facts.history.stays.of(host) else { return Ok(()) };
        let acts = |act: Act| facts.history.conditions.acts(host, act, facts.now);
        let is_ours = facts.history.is_ours(host);
        match message {
            ClientMessage::GameEnd { results } if results.iter().any(|result| result.rank == 0) => {
                let ground = self.ground_for_a_stall(host, facts).and_then(|ground| {
                    has_waited(STALL_PATIENCE, host, stay, facts).map(|()| ground)
                });
                self.account_for(facts.now, host, "reports a rank as unknown".to_owned(), ground)?;
                has_tried_kicking(host, stay, facts)
            }
            ClientMessage::LoadedGame { answer: LoadAnswer::Unreachable(peers) } => {
                self.complains(host, stay, peers, facts)
            }
            ClientMessage::KickUserFromLobby { peer_id } if is_ours && !acts(Act::Kick) => {
                self.kicks(host, stay, *peer_id, facts)
            }
            ClientMessage::LeaveLobby if !acts(Act::Leave) => self.walks_out(host, facts),
            _ => Ok(()),
        }
    }

    /// It leaves its lobby, or hangs up on the server, of its own accord.
    pub(in crate::dgmt::judge) fn walks_out(&mut self, host: HostId, facts: Facts<'_>) -> Verdict {
        let Some(stay) = facts.history.stays.of(host) else { return Ok(()) };
        let (waited, game) = (waited(host, stay, facts), facts.history.game_of(host));
        let may_go = match stay.phase {
            // It may be a forfeit, which its program decides.
            Phase::Playing => game.is_some_and(|it| {
                it.seat_on(host).is_some_and(|seat| it.players[seat].tape.forfeit().is_some())
            }),
            _ if !facts.history.is_ours(host) => true,
            Phase::Gathering => stay.fellows.is_empty() || waited >= MEMBER_PATIENCE,
            Phase::Loading => self.careers[host.0].has_played_enough(facts),
            Phase::Loaded => waited >= MEMBER_PATIENCE,
            Phase::Reported => waited >= LINGER || self.careers[host.0].left_ranks_unknown,
        };
        if may_go {
            return Ok(());
        }
        fail(
            Basis::Ours,
            host,
            format_args!(
                "leaves its lobby {}, after {:.1} s and with no ground",
                stay.phase,
                waited.as_secs_f64()
            ),
        )
    }

    fn complains(
        &mut self,
        host: HostId,
        stay: &Stay,
        peers: &[PeerId],
        facts: Facts<'_>,
    ) -> Verdict {
        let named: Vec<HostId> =
            peers.iter().filter_map(|peer| stay.fellows.get(peer)?.host).collect();
        let Some(&first) = named.iter().find(|it| facts.history.is_honest(**it)).or(named.first())
        else {
            return Ok(());
        };
        let ground = if facts
            .links
            .neighbours(host)
            .any(|(_, other, _)| other == first && facts.history.is_honest(other))
        {
            Err("it has a link to it".to_owned())
        } else if let Some(ground) = is_marooned(first, host, facts) {
            Ok(ground)
        } else if facts.history.is_honest(first) {
            self.ground_in_faults(host, stay.since, BEARABLE_IN_A_LOAD, facts)
        } else {
            Ok(format!("{} is dishonest", host_name(first)))
        };
        self.account_for(
            facts.now,
            host,
            format!("tells the server that it cannot reach {}", host_name(first)),
            ground,
        )
    }

    fn kicks(&mut self, host: HostId, stay: &Stay, peer: PeerId, facts: Facts<'_>) -> Verdict {
        if std::mem::replace(&mut self.kicks.0, facts.now) != facts.now {
            self.kicks.1.clear();
        }
        self.kicks.1.push(host);
        let ground = match stay.phase {
            _ if 2 * self.kicks.1.iter().filter(|by| **by == host).count() > stay.fellows.len() => {
                Err("it thereby kicks a majority".to_owned())
            }
            Phase::Playing => self
                .ground_for_a_stall(host, facts)
                .and_then(|ground| has_waited(KICK_PATIENCE, host, stay, facts).map(|()| ground)),
            phase => Err(format!("nobody can hold it up {phase}")),
        };
        let kicked = stay
            .fellows
            .get(&peer)
            .and_then(|fellow| fellow.host)
            .map_or_else(|| format!("peer {peer}"), host_name);
        self.account_for(facts.now, host, format!("kicks {kicked}"), ground)
    }

    fn ground_for_a_stall(&mut self, host: HostId, facts: Facts<'_>) -> Result<String, String> {
        let Some(index) = facts.history.membership(host).and_then(|member| member.game) else {
            return Err("it is in no game".to_owned());
        };
        let (game, rounds) = (&facts.history.games.all[index], &facts.rounds.games[index]);
        let since = Time::ZERO
            + (facts.history.conditions.local(host, facts.now) - (Time::ZERO + STALL_PATIENCE));
        let in_faults = self.ground_in_faults(host, since, BEARABLE_IN_A_GAME, facts);
        in_faults.or_else(|why| {
            holdup::by_a_cheat(host, game, rounds, facts)
                .ok_or_else(|| format!("{why}: {}", self.losses.explain(game, rounds, facts)))
        })
    }

    fn ground_in_faults(
        &mut self,
        host: HostId,
        since: Time,
        bearable: Duration,
        facts: Facts<'_>,
    ) -> Result<String, String> {
        self.hindrances.sweep(facts.now, facts.history, facts.links);
        match self.hindrances.lobby[host.0].since(since) {
            (hindered, Some(obstacle)) if hindered > bearable => {
                Ok(format!("{}, for {} s", obstacle.in_words(facts.history), hindered.as_secs()))
            }
            (hindered, _) => {
                Err(format!("faults stood in its way for only {:.1} s", hindered.as_secs_f64()))
            }
        }
    }

    /// Looks for a member that should have moved on by now.
    pub(super) fn goes_on(&self, host: HostId, facts: Facts<'_>) -> Verdict {
        let (history, Some(stay)) = (facts.history, facts.history.stays.of(host)) else {
            return Ok(());
        };
        let patience = match stay.phase {
            Phase::Playing => return self.plays_on(host, stay, facts),
            Phase::Gathering | Phase::Loaded => MEMBER_PATIENCE,
            Phase::Loading => LOAD_PATIENCE,
            Phase::Reported => LINGER,
        };
        if history.is_ours(host)
            && history.conditions.awake_for(host, stay.since, facts.now) > patience + LATENESS
        {
            return fail(
                Basis::Ours,
                host,
                format_args!("waits for more than {} s {}", patience.as_secs(), stay.phase),
            );
        }
        Ok(())
    }

    fn plays_on(&self, host: HostId, stay: &Stay, facts: Facts<'_>) -> Verdict {
        let Some(index) = facts.history.membership(host).and_then(|member| member.game) else {
            return Ok(());
        };
        let (history, game, rounds) =
            (facts.history, &facts.history.games.all[index], &facts.rounds.games[index]);
        let still = facts.now
            - rounds.moved.max(stay.changed.0).max(self.hindrances.lobby[host.0].clear_since);
        if still < LONGEST_STANDSTILL
            || still < history.conditions.allowance(LONGEST_STANDSTILL)
            || holdup::by_a_cheat(host, game, rounds, facts).is_some()
        {
            return Ok(());
        }
        let gap = self.losses.explain(game, rounds, facts);
        fail(
            Basis::Spec("4.3"),
            host,
            format_args!(
                "has stood still in its game for {} s, with nothing in the way: {gap}",
                still.as_secs()
            ),
        )
    }
}

/// A player that nothing has ever kept from the creator or the server cannot be what holds the creator up.
fn has_tried_kicking(host: HostId, stay: &Stay, facts: Facts<'_>) -> Verdict {
    let (history, conditions) = (facts.history, &facts.history.conditions);
    let is_sound = |it: HostId| {
        history.is_ours(it)
            && conditions.keeps_true_time(it)
            && conditions.slowed([it, SERVER]).is_none()
    };
    if !stay.is_creator
        || !is_sound(host)
        || history.has_cheats()
        || conditions.has_had(Quirk::OF_PIECES)
    {
        return Ok(());
    }
    let in_touch = facts
        .links
        .neighbours(host)
        .filter(|&(_, other, _)| is_sound(other) && conditions.slowed([host, other]).is_none());
    let (others, in_touch) = (stay.fellows.len(), in_touch.count());
    if in_touch < others && 2 * (others - in_touch) <= others {
        return fail(
            Basis::Ours,
            host,
            "gives its game up, and has not kicked the minority that holds it up",
        );
    }
    Ok(())
}

fn waited(host: HostId, stay: &Stay, facts: Facts<'_>) -> Duration {
    facts.history.conditions.local(host, facts.now) - stay.since
}

/// A departure may end a stall, so the wait starts anew with each. Proof of a cheat needs no wait.
fn has_waited(
    patience: Duration,
    host: HostId,
    stay: &Stay,
    facts: Facts<'_>,
) -> Result<(), String> {
    let waited = facts.history.conditions.local(host, facts.now) - stay.changed.1;
    if waited + LATENESS >= patience || facts.history.has_cheats() || !facts.history.is_ours(host) {
        return Ok(());
    }
    Err(format!("a member came or went only {:.1} s before", waited.as_secs_f64()))
}

/// Outside a mesh, a peer that has already loaded makes no new links. If faults cut all that it has, only
/// the complainer's own dial could reach it.
fn is_marooned(peer: HostId, complainer: HostId, facts: Facts<'_>) -> Option<String> {
    let (history, now) = (facts.history, facts.now);
    let is_sparse = history.settings.topology.unwrap_or_default() != Topology::Mesh;
    let has_loaded = history.stays.of(peer).is_some_and(|stay| stay.phase == Phase::Loaded);
    let is_cut_off = facts.links.neighbours(peer).all(|(_, other, _)| {
        history.conditions.separates([peer, other], Need::Talk, now).is_some()
    });
    let spell = history
        .conditions
        .separates([complainer, peer], Need::Meet, now)
        .filter(|_| is_sparse && has_loaded && is_cut_off)?;
    Some(format!(
        "{}, after {} had loaded",
        history.conditions.spell(spell).fault.headline(),
        host_name(peer)
    ))
}
