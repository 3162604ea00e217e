//! What only an honest peer's notes can show: that it takes no link, line or move that it should not.
//!
//! `rounds` has the part that shows in frames. 1.1.0.1 promises neither who is at the other end of
//! a link, nor which lobby a line was said in.

use std::collections::BTreeMap;

use crate::dgmt::judge::facts::games::GameRecord;
use crate::dgmt::judge::facts::ledger::Ledger;
use crate::dgmt::judge::facts::replay::Table;
use crate::dgmt::judge::rules::{
    ACCEPTS_GENUINE, CHAT_GENUINE, CHAT_HEARD, FAIR_ACCUSATION, FOULS_NEVER_COUNT, LINK_PROVED,
};
use crate::dgmt::judge::{Check, Event, Facts};
use crate::dgmt::names::host::host_name;
use crate::dgmt::names::note::BotNote;
use crate::dgmt::wire::{LobbyId, PeerId, RoundHash, SessionId};
use crate::sim::{HostId, Verdicts};
use crate::tetris::{Exit, Round};

/// What one peer has made of one player in one game.
#[derive(Clone, Copy, Default)]
struct Taken {
    rounds: u32,
    cut: Option<u32>,
    foul: Option<Round>,
}

/// The game that a peer is in, and what it has taken from each seat.
#[derive(Clone, Default)]
struct Teller {
    game: usize,
    taken: Vec<Taken>,
}

#[derive(Default)]
pub(crate) struct Authenticity {
    tellers: Vec<Teller>,
    heard: BTreeMap<(HostId, SessionId, PeerId, PeerId, String), usize>,
    links: BTreeMap<(HostId, LobbyId, PeerId), usize>,
}

impl Check for Authenticity {
    #[inline(always)]
    fn on(&mut self, event: Event<'_>, facts: &Facts, verdicts: &mut Verdicts) {
        if let Event::BotSays(host, note) = event
            && facts.is_honest(host)
        {
            self.says(host, note, facts, verdicts);
        }
    }

    fn finish(&mut self, facts: &Facts, verdicts: &mut Verdicts) {
        let is_silent = |it: &HostId| !facts.tells_notes[it.0] && facts.stays.latest(*it).is_some();
        let rules = [
            &LINK_PROVED,
            &CHAT_GENUINE,
            &CHAT_HEARD,
            &ACCEPTS_GENUINE,
            &FOULS_NEVER_COUNT,
            &FAIR_ACCUSATION,
        ];
        for host in facts.honest_players().filter(is_silent) {
            for rule in rules {
                verdicts.unknown(rule, host, "no frame shows it, and the host tells no notes");
            }
        }
    }
}

impl Authenticity {
    fn says(
        &mut self,
        host: HostId,
        note: &BotNote,
        facts: &Facts,
        verdicts: &mut Verdicts,
    ) -> Option<bool> {
        let (stay, revision) = (facts.stays.latest(host)?, facts.settings.revision);
        let (rule, flaw) = match (note, stay.game) {
            (BotNote::Linked { peer_id }, _) if revision.authenticates_links() => {
                let links = self.links.entry((host, stay.lobby, *peer_id)).or_default();
                *links += 1;
                let is_unproved = *links > facts.authorship.proofs(host, stay.lobby, *peer_id);
                let flaw = || {
                    format!(
                        "takes a link to be from peer {peer_id}, who signed no handshake for it"
                    )
                };
                (&LINK_PROVED, is_unproved.then(flaw))
            }
            (BotNote::HeardChat { peer_id, text }, _) => {
                let line = |id: PeerId| (host, stay.session, stay.me, id, text.clone());
                *self.heard.entry(line(*peer_id)).or_default() += 1;
                let (authorship, own) = (&facts.authorship, self.heard[&line(*peer_id)]);
                let (mut heard, mut said) =
                    (own, authorship.times_said(stay.session, *peer_id, text));
                if !revision.binds_chat() {
                    said = authorship.times_ever_said(stay.session, *peer_id, text);
                } else if heard > said {
                    // A line names no peer, so it passes under any id that its author has had.
                    let ids = authorship.aliases(stay.session, *peer_id);
                    heard = ids.iter().filter_map(|id| self.heard.get(&line(*id))).sum();
                    said =
                        ids.iter().map(|id| authorship.times_said(stay.session, *id, text)).sum();
                }
                let flaw = || {
                    format!(
                        "hears {text:?} from peer {peer_id} {heard} times, but it was said {said} times"
                    )
                };
                (&CHAT_GENUINE, (heard > said).then(flaw))
            }
            (_, Some(index)) => {
                let (game, ledger) = (&facts.games.all[index], &facts.rounds.games[index].ledger);
                self.tellers.resize_with(facts.hosts(), Teller::default);
                let teller = &mut self.tellers[host.0];
                if std::mem::replace(&mut teller.game, index) != index || teller.taken.is_empty() {
                    teller.taken = vec![Taken::default(); game.players.len()];
                }
                match *note {
                    BotNote::AcceptedRound { peer_id, round, hash } => {
                        (&ACCEPTS_GENUINE, teller.accepts(peer_id, round, hash, game, ledger))
                    }
                    BotNote::Reported { rounds, .. }
                        if game.players.iter().any(|it| !facts.is_honest(it.host)) =>
                    {
                        (&FOULS_NEVER_COUNT, teller.overlooked_foul(rounds, game, ledger, facts))
                    }
                    BotNote::SettledLeaver { peer_id, rounds } => {
                        teller.taken[game.seat_of(peer_id)?].cut = Some(rounds);
                        return None;
                    }
                    BotNote::PlayerOut { peer_id, round, exit: Exit::Foul } => {
                        teller.taken[game.seat_of(peer_id)?].foul = Some(round);
                        return None;
                    }
                    _ => return None,
                }
            }
            (BotNote::AcceptedRound { .. }, None) => {
                (&ACCEPTS_GENUINE, Some("accepts a round outside any game".to_owned()))
            }
            _ => return None,
        };
        Some(verdicts.judge(rule, &[host], flaw.map(|flaw| format!("{} {flaw}", host_name(host)))))
    }
}

impl Teller {
    fn accepts(
        &mut self,
        author: PeerId,
        round: Round,
        hash: RoundHash,
        game: &GameRecord,
        ledger: &Ledger,
    ) -> Option<String> {
        let signer =
            game.seat_of(author).filter(|&seat| ledger.find(seat, hash, round.0).is_some());
        let Some(seat) = signer else {
            let author = game.name(author);
            return Some(format!("accepts a round {round} that {author} never sent in this game"));
        };
        let expected = std::mem::replace(&mut self.taken[seat].rounds, round.0 + 1);
        (round.0 != expected).then(|| {
            format!("accepts round {round} of {} in place of round {expected}", game.name(author))
        })
    }

    /// Plays the rounds that the peer counted again, up to any that was told in two versions. A foul
    /// need not change a rank, so the audit of its report may not show this.
    fn overlooked_foul(
        &self,
        rounds: Round,
        game: &GameRecord,
        ledger: &Ledger,
        facts: &Facts,
    ) -> Option<String> {
        let mut table = Table::new(facts.settings.rules(), game);
        while table.round < rounds.0 && !table.is_over() {
            let round = table.round;
            let plays = |seat: usize| {
                table.players[seat].out.is_none()
                    && self.taken[seat].cut.is_none_or(|cut| round < cut)
            };
            let turn = |seat: usize| {
                if plays(seat) {
                    Some(Some(&ledger.chains[seat].only_version(round)?.moves[..]))
                } else {
                    Some(None)
                }
            };
            let turns: Vec<_> = (0..self.taken.len()).map(turn).collect::<Option<_>>()?;
            table.play(game, |seat| turns[seat]);
            for (seat, player) in
                table.players.iter().enumerate().filter(|(_, player)| player.out == Some(round))
            {
                if let Some((piece, why)) =
                    player.foul.filter(|_| self.taken[seat].foul != Some(Round(round)))
                {
                    return Some(format!(
                        "counts piece {piece} of {} in round {round}, though {why}",
                        game.name(game.players[seat].peer_id)
                    ));
                }
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dgmt::Dgmt;
    use crate::dgmt::wire::Revision;
    use crate::node::{Input, Node, Output, Outputs, Waiting};
    use crate::sim::{CryptoMode, Preset, Scenario};
    use crate::time::Time;

    /// A bot that adds a false note after each link that it makes.
    struct Credulous(Box<dyn Node>, BotNote);

    impl Node for Credulous {
        fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
            self.0.handle(now, input, out);
            for output in std::iter::from_fn(|| out.pop()).collect::<Vec<_>>() {
                let is_link = matches!(&output, Output::Note(note) if note.name() == "linked");
                out.push(output);
                if is_link {
                    out.note(self.1.clone());
                }
            }
        }

        fn deadline(&self) -> Option<Time> {
            self.0.deadline()
        }

        fn waiting_for(&self) -> Option<Waiting<'_>> {
            self.0.waiting_for()
        }
    }

    fn violations(revision: Revision, note: BotNote) -> Vec<&'static str> {
        let settings =
            Dgmt::default().revision(revision).sudden_death(Some(0)).bots(&["bcts"]).unwrap();
        let settings = settings
            .seat("credulous", move |seat| Box::new(Credulous(seat.into_bot(), note.clone())));
        let report =
            Scenario::new(settings).faults(Preset::None).crypto(CryptoMode::Model).run().unwrap();
        report.violations.iter().map(|violation| violation.invariant).collect()
    }

    #[test]
    fn only_the_later_revision_promises_who_is_on_a_link() {
        let unproved = BotNote::Linked { peer_id: PeerId(0) };
        assert_eq!(violations(Revision::V1_2_0_1, unproved.clone()), ["authenticity"]);
        assert_eq!(violations(Revision::V1_1_0_1, unproved), [""; 0]);
    }

    #[test]
    fn no_revision_allows_a_line_that_was_never_said() {
        for &revision in Revision::ALL {
            let invented = BotNote::HeardChat { peer_id: PeerId(0), text: "I resign".to_owned() };
            assert_eq!(violations(revision, invented), ["authenticity"]);
        }
    }
}
